#include "lookup/index/name_table.h"

#include "common/text/units.h"

enum { FEWEST_SLOTS = 16, MEAN_ROW_SIZE = 256, SHORT_ROW_SIZE = 96, COUNTERS_A_ROW = 8 };

/* Open addressing. A slot is one word, so that readers see it whole: the top half of the row's
 * hash over its slab reference. */
#define EMPTY UINT64_C(0)
#define REMOVED (UINT64_C(1) << 32)

struct name_slots {
    uint64_t count; /* a power of two */
    uint64_t words[];
};

static size_t slots_size(uint64_t count)
{
    return sizeof(struct name_slots) + count * sizeof(uint64_t);
}

static struct name_slots *new_slots(const struct name_table *table, uint64_t count)
{
    const struct memory_source *memory = table->options.memory;
    struct name_slots *slots = memory->reserve(memory, slots_size(count));
    if (slots)
        slots->count = count;
    return slots;
}

static void free_slots(void *owner, void *slots)
{
    const struct memory_source *memory = ((struct name_table *)owner)->options.memory;
    memory->release(memory, slots, slots_size(((struct name_slots *)slots)->count));
}

static size_t row_size(size_t name_size, size_t value_size)
{
    return sizeof(struct name_row) + name_size + value_size;
}

static void free_row(void *owner, void *item)
{
    struct name_table *table = owner;
    const struct name_row *row = item;
    table->row_bytes -= row_size(row->name_size, row->value_size);
    slab_free(&table->slab, slab_ref(&table->slab, row));
}

bool name_table_init(struct name_table *table, const struct name_table_options *options,
                     struct error *error)
{
    *table = (struct name_table){.options = *options, .regions.source = options->memory};
    table->slots = new_slots(table, FEWEST_SLOTS);
    table->filter.seed = options->seed;
    table->filter.size =
        (uint32_t)MIN((uint64_t)options->row_limit * COUNTERS_A_ROW + 1, PREFIX_FILTER_LIMIT);
    table->filter.counts = regions_reserve(&table->regions, table->filter.size);
    uint64_t bytes = (uint64_t)options->row_limit * MEAN_ROW_SIZE + options->spare_bytes;
    return (table->slots && table->filter.counts &&
            slab_init(&table->slab, options->row_limit, bytes, &table->regions)) ||
           fail_memory(error);
}

void name_table_destroy(struct name_table *table)
{
    if (table->slots)
        free_slots(table, table->slots);
    table->slots = NULL;
    regions_release(&table->regions);
}

static size_t home_of(const struct name_slots *slots, uint64_t hash)
{
    return hash >> 32 & (slots->count - 1);
}

static size_t after(const struct name_slots *slots, size_t at)
{
    return (at + 1) & (slots->count - 1);
}

static struct name_row *row_of(const struct name_table *table, uint64_t word)
{
    return (uint32_t)word ? slab_at(&table->slab, (uint32_t)word) : NULL;
}

/* The next row from *at on with the hash's top half, leaving *at on it; NULL at an empty slot. */
static ALWAYS_INLINE struct name_row *next_candidate(const struct name_table *table,
                                                     const struct name_slots *slots, uint64_t hash,
                                                     size_t *at)
{
    for (uint64_t word; (word = READ_PUBLISHED(slots->words[*at])) != EMPTY;
         *at = after(slots, *at))
        if ((word ^ hash) >> 32 == 0 && word != REMOVED)
            return row_of(table, word);
    return NULL;
}

static ALWAYS_INLINE struct name_row *find(const struct name_table *table, struct name name,
                                           uint64_t hash, size_t *at)
{
    const struct name_slots *slots = READ_PUBLISHED(table->slots);
    struct name_row *row;
    for (*at = home_of(slots, hash); (row = next_candidate(table, slots, hash, at));
         *at = after(slots, *at))
        if (LIKELY(name_equal(name_row_name(row), name)))
            break;
    return row;
}

const struct name_row *name_table_find(const struct name_table *table, struct name name)
{
    size_t at;
    return find(table, name, name_hash(name, table->options.seed), &at);
}

/* A row can be replaced by a longer or shorter one while a search is between the two. The search
 * then sees neither, and finds nothing or a shorter prefix, such as the default route. So it is
 * repeated if a removal followed an addition meanwhile; a long run of removals alone repeats none.
 *
 * The fence keeps the search's own reads, of shapes too, ahead of this one. */
static bool removed_since(const struct name_table *table, uint32_t removals)
{
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return removals != READ_ONCE(table->removals);
}

/* A walk over those prefixes of a name that both the shapes and the filter allow. */
struct sifting {
    struct prefixes at;
    uint64_t fingerprint;
};

static struct sifting sifting_of(const struct name_table *table, struct name name)
{
    return (struct sifting){.at = prefixes_of(name), .fingerprint = table->filter.seed};
}

static ALWAYS_INLINE void sifting_next(struct sifting *walk)
{
    prefixes_next(&walk->at);
    walk->fingerprint = prefix_fingerprint(walk->fingerprint, walk->at.prefix);
}

static ALWAYS_INLINE bool sifting_seek(const struct name_table *table, struct sifting *walk)
{
    const struct prefix_shapes *shapes = &table->shapes;
    for (uint32_t deepest = READ_ONCE(shapes->deepest); walk->at.valid && walk->at.depth <= deepest;
         sifting_next(walk))
        if (READ_ONCE(*prefix_filter_count(&table->filter, walk->fingerprint)) &&
            READ_ONCE(shapes->count[prefix_shape(walk->at.prefix.size, walk->at.depth)]))
            return true;
    return false;
}

/* Beyond this the filter lets too much through to repay its cost. Applications' routes of many
 * lengths can then cost a search 33 probes, one for each depth that they may have. */
static bool filter_is_useful(const struct name_table *table)
{
    return name_table_count(table) < table->filter.size;
}

static ALWAYS_INLINE const struct name_row *
find_prefix(const struct name_table *table, struct prefix_hasher *hasher, struct name prefix)
{
    size_t slot;
    return find(table, prefix, prefix_hash(hasher, prefix, table->options.seed), &slot);
}

/* Visits the rows of those prefixes that have `least` bytes or more. */
static __attribute__((noinline)) void visit_sifted(const struct name_table *table, struct name name,
                                                   size_t least, name_visit_fn *visit,
                                                   void *context)
{
    struct prefix_hasher hasher;
    hasher.hashed = 0;
    for (struct sifting walk = sifting_of(table, name); sifting_seek(table, &walk);
         sifting_next(&walk)) {
        const struct name_row *row =
            walk.at.prefix.size < least ? NULL : find_prefix(table, &hasher, walk.at.prefix);
        if (row)
            visit(context, row);
    }
}

static ALWAYS_INLINE bool visit_prefixes(const struct name_table *table, struct name name,
                                         name_visit_fn *visit, void *context)
{
    uint32_t removals = READ_PUBLISHED(table->removals);
    struct prefix_hasher hasher;
    hasher.hashed = 0;
    uint32_t tried = 0;
    for (struct prefixes at = prefixes_of(name); prefix_shapes_seek(&table->shapes, &at);
         prefixes_next(&at)) {
        if (UNLIKELY(tried++ == NAME_SEARCH_WIDTH / 2) && filter_is_useful(table)) {
            visit_sifted(table, name, at.prefix.size, visit, context);
            break;
        }
        const struct name_row *row = find_prefix(table, &hasher, at.prefix);
        if (row)
            visit(context, row);
    }
    return !removed_since(table, removals);
}

bool name_table_visit(const struct name_table *table, struct name name, name_visit_fn *visit,
                      void *context)
{
    return visit_prefixes(table, name, visit, context);
}

static void keep_latest(void *longest, const struct name_row *row)
{
    *(const struct name_row **)longest = row;
}

const struct name_row *name_table_longest(const struct name_table *table, struct name name)
{
    for (;;) {
        const struct name_row *longest = NULL;
        if (visit_prefixes(table, name, keep_latest, &longest))
            return longest;
    }
}

static __attribute__((noinline)) uint32_t note_sifted(const struct name_table *table,
                                                      struct name name, struct name_search *search)
{
    uint32_t count = 0;
    for (struct sifting walk = sifting_of(table, name); sifting_seek(table, &walk);
         sifting_next(&walk))
        search->sizes[count++ % NAME_SEARCH_WIDTH] = (uint16_t)walk.at.prefix.size;
    return count;
}

void name_search_start(const struct name_table *table, struct name name, struct name_search *search)
{
    uint32_t count = 0;
    search->removals = READ_PUBLISHED(table->removals);
    for (struct prefixes at = prefixes_of(name); prefix_shapes_seek(&table->shapes, &at);
         prefixes_next(&at)) {
        if (UNLIKELY(count == NAME_SEARCH_WIDTH) && filter_is_useful(table)) {
            count = note_sifted(table, name, search);
            break;
        }
        search->sizes[count++ % NAME_SEARCH_WIDTH] = (uint16_t)at.prefix.size;
    }
    search->count = count;
    search->likely = NULL;

    const struct name_slots *slots = READ_PUBLISHED(table->slots);
    for (uint32_t i = 0; i < MIN(count, NAME_SEARCH_WIDTH); i++) {
        uint64_t hash = name_hash((struct name){name.bytes, search->sizes[i]}, table->options.seed);
        search->hashes[i] = hash;
        __builtin_prefetch(&slots->words[home_of(slots, hash)]);
    }
}

/* Where the search keeps its `rank`th longest prefix, from 0. */
static uint32_t place_of(const struct name_search *search, uint32_t rank)
{
    return (search->count - 1 - rank) % NAME_SEARCH_WIDTH;
}

void name_search_prefetch(const struct name_table *table, struct name_search *search)
{
    const struct name_slots *slots = READ_PUBLISHED(table->slots);
    for (uint32_t rank = 0; rank < MIN(search->count, NAME_SEARCH_WIDTH); rank++) {
        uint32_t place = place_of(search, rank);
        size_t at = home_of(slots, search->hashes[place]);
        const struct name_row *row = next_candidate(table, slots, search->hashes[place], &at);
        if (row) {
            __builtin_prefetch(row);
            __builtin_prefetch(row->value + 8 + search->sizes[place]);
            search->likely = row;
            search->likely_size = search->sizes[place];
            return;
        }
    }
}

static ALWAYS_INLINE const struct name_row *
longest_noted(const struct name_table *table, struct name name, const struct name_search *search)
{
    /* Were it another prefix of the name whose hash happened to match, it would not be the longest.
     */
    const struct name_row *likely = search->likely;
    if (LIKELY(likely && likely->name_size == search->likely_size &&
               name_starts_with(name, name_row_name(likely))))
        return likely;
    for (uint32_t rank = 0; rank < MIN(search->count, NAME_SEARCH_WIDTH); rank++) {
        size_t at;
        uint32_t place = place_of(search, rank);
        const struct name_row *row = find(table, (struct name){name.bytes, search->sizes[place]},
                                          search->hashes[place], &at);
        if (row)
            return row;
    }
    if (search->count <= NAME_SEARCH_WIDTH)
        return NULL;
    /* One byte short of the shortest prefix tried, which leaves only those before it. */
    size_t untried = search->sizes[place_of(search, NAME_SEARCH_WIDTH - 1)] - (size_t)1;
    return name_table_longest(table, (struct name){name.bytes, untried});
}

const struct name_row *name_search_finish(const struct name_table *table, struct name name,
                                          const struct name_search *search)
{
    const struct name_row *row = longest_noted(table, name, search);
    return UNLIKELY(removed_since(table, search->removals)) ? name_table_longest(table, name) : row;
}

static size_t vacant_slot(const struct name_slots *slots, uint64_t hash)
{
    size_t at = home_of(slots, hash);
    while ((uint32_t)slots->words[at])
        at = after(slots, at);
    return at;
}

/* Copies the rows to new slots, at most two fifths full, and drops the marks of removed ones. */
static bool rebuild(struct name_table *table)
{
    uint64_t wanted = MAX(FEWEST_SLOTS, (table->shapes.total + UINT64_C(1)) * 5 / 2);
    struct name_slots *old = table->slots, *slots = new_slots(table, power_of_two_above(wanted));
    if (!slots)
        return false;
    for (size_t at = 0; at < old->count; at++)
        if ((uint32_t)old->words[at])
            slots->words[vacant_slot(slots, old->words[at])] = old->words[at];
    table->slots_taken = table->shapes.total;
    table->rebuilds++;
    PUBLISH(table->slots, slots);
    retired_add(table->options.retired, free_slots, table, old);
    return true;
}

bool name_table_put(struct name_table *table, struct name name, const void *value, size_t size,
                    struct error *error)
{
    size_t at;
    uint64_t hash = name_hash(name, table->options.seed);
    struct name_row *old = find(table, name, hash, &at);
    if (!old && table->shapes.total == table->options.row_limit)
        return fail_input(error, "the table is at its limit of %s prefixes",
                          format_count(table->options.row_limit).text);
    if (!retired_reserve(table->options.retired, 1) ||
        (!old && table->slots_taken >= table->slots->count / 2 && !rebuild(table)))
        return fail_memory(error);
    uint32_t ref = slab_alloc(&table->slab, row_size(name.size, size));
    if (!ref)
        return fail_input(error, "the table is full: its prefixes average over %d bytes",
                          MEAN_ROW_SIZE);

    struct name_row *row = slab_at(&table->slab, ref);
    *row = (struct name_row){(uint32_t)name.size, (uint32_t)size};
    memcpy(mempcpy(row->value, value, size), name.bytes, name.size);
    table->row_bytes += row_size(name.size, size);
    if (!old) {
        table->added = true;
        at = vacant_slot(table->slots, hash);
        table->slots_taken += table->slots->words[at] == EMPTY;
        prefix_shapes_add(&table->shapes, name);
        prefix_filter_change(&table->filter, name, 1);
    }
    PUBLISH(table->slots->words[at], (hash >> 32 << 32) | ref);
    PUBLISH(table->puts, table->puts + 1);
    if (old)
        retired_add(table->options.retired, free_row, table, old);
    return true;
}

bool name_table_remove(struct name_table *table, struct name name, struct error *error)
{
    size_t at;
    struct name_row *row = find(table, name, name_hash(name, table->options.seed), &at);
    if (!row)
        return true;
    if (!retired_reserve(table->options.retired, 1))
        return fail_memory(error);
    /* Counted first: a reader that misses the row then also sees the count. */
    if (table->added)
        PUBLISH(table->removals, table->removals + 1);
    table->added = false;
    __atomic_thread_fence(__ATOMIC_RELEASE);
    bool ends_run = table->slots->words[after(table->slots, at)] == EMPTY;
    PUBLISH(table->slots->words[at], ends_run ? EMPTY : REMOVED);
    table->slots_taken -= ends_run;
    prefix_shapes_remove(&table->shapes, name);
    prefix_filter_change(&table->filter, name, -1);
    retired_add(table->options.retired, free_row, table, row);
    return true;
}

bool name_table_would_waste(const struct name_table *table, struct name name, size_t size)
{
    if (row_size(name.size, size) <= SHORT_ROW_SIZE)
        return false;
    uint64_t unused = (uint64_t)table->slab.pages_in_use * SLAB_PAGE_SIZE - table->row_bytes;
    return unused > NAME_TABLE_WASTE_LIMIT + table->row_bytes / 4 &&
           !slab_has_slot(&table->slab, row_size(name.size, size));
}

void name_table_trim(struct name_table *table)
{
    bool sparse = table->slots->count / 16 > table->shapes.total + FEWEST_SLOTS;
    if (sparse && retired_reserve(table->options.retired, 1))
        rebuild(table); /* without memory for that, the slots stay as they are */
    slab_trim(&table->slab);
}

const struct name_row *name_table_next(const struct name_table *table, uint64_t *cursor)
{
    const struct name_slots *slots = READ_PUBLISHED(table->slots);
    while (*cursor < slots->count) {
        const struct name_row *row = row_of(table, READ_PUBLISHED(slots->words[(*cursor)++]));
        if (row)
            return row;
    }
    return NULL;
}
