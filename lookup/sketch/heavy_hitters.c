#include "lookup/sketch/heavy_hitters.h"

#include <math.h>

#include "common/random.h"

/* A name's counters all lie in one cache line of the sketch, one in each quarter of it. */
enum { DEPTH = 4, LINE_COUNTERS = 16, LINES_A_SET = 4 };
enum { FACE_SHARE = HITTER_WAYS / 2 }; /* of a set */

#define NO_SLOT UINT32_MAX
#define FADED 0.5           /* requests; a row that has aged below this is anyone's to take */
#define WEIGHT_LIMIT 0x1p60 /* leaves a float room for 2^60 requests */

static size_t counter_count(const struct heavy_hitters *table)
{
    return (size_t)table->sets * LINES_A_SET * LINE_COUNTERS;
}

bool heavy_hitters_init(struct heavy_hitters *table, uint32_t names, struct regions *regions)
{
    *table = (struct heavy_hitters){.sets = (names + HITTER_WAYS - 1) / HITTER_WAYS, .weight = 1};
    size_t slots = heavy_hitters_slots(table), sketch_size = counter_count(table) * sizeof(float);
    table->sketch =
        regions_reserve(regions, sketch_size + slots * (sizeof(uint64_t) + sizeof(struct hitter)));
    if (!table->sketch)
        return false;
    table->hashes = (uint64_t *)(table->sketch + counter_count(table));
    table->hitters = (struct hitter *)(table->hashes + slots);
    return slab_init(&table->names, slots, slots * HITTER_NAME_LIMIT, regions);
}

static COLD void rescale(struct heavy_hitters *table)
{
    double scale = 1 / table->weight; /* 0 after a silence long enough to overflow */
    for (uint32_t slot = 0; slot < heavy_hitters_slots(table); slot++)
        table->hitters[slot].count *= scale;
    for (size_t i = 0; i < counter_count(table); i++)
        table->sketch[i] = (float)(table->sketch[i] * scale);
    table->total *= scale;
    table->weight = 1;
}

void heavy_hitters_age(struct heavy_hitters *table, uint64_t now, uint64_t half_life)
{
    if (now <= table->time)
        return;
    if (table->total > 0)
        table->weight *= exp2((double)(now - table->time) / (double)half_life);
    table->time = now;
    if (table->weight > WEIGHT_LIMIT)
        rescale(table);
}

static uint32_t first_slot(const struct heavy_hitters *table, uint64_t hash)
{
    return scale_to((uint32_t)(hash >> 32), table->sets) * HITTER_WAYS;
}

static float *counter_of(const struct heavy_hitters *table, uint64_t hash, unsigned row)
{
    size_t line = scale_to((uint32_t)(hash >> 32), table->sets * LINES_A_SET);
    return &table->sketch[line * LINE_COUNTERS + row * DEPTH + (hash >> (1 + 2 * row)) % DEPTH];
}

/* The conservative update: no counter rises above the name's own estimate. */
static void raise_to(struct heavy_hitters *table, uint64_t hash, double count)
{
    for (unsigned row = 0; row < DEPTH; row++)
        *counter_of(table, hash, row) = MAX(*counter_of(table, hash, row), (float)count);
}

static double estimate(const struct heavy_hitters *table, uint64_t hash)
{
    float least = *counter_of(table, hash, 0);
    for (unsigned row = 1; row < DEPTH; row++)
        least = MIN(least, *counter_of(table, hash, row));
    return least;
}

static uint32_t slot_of(const struct heavy_hitters *table, uint64_t hash)
{
    uint32_t first = first_slot(table, hash);
    for (uint32_t slot = first; slot < first + HITTER_WAYS; slot++)
        if (table->hashes[slot] == (hash | 1))
            return slot;
    return NO_SLOT;
}

struct hitter *heavy_hitters_find(const struct heavy_hitters *table, uint64_t hash)
{
    uint32_t slot = slot_of(table, hash);
    return slot == NO_SLOT ? NULL : &table->hitters[slot];
}

/* Sparse pages can use up the room for names. In a random set, rows that count no more than a new
 * one would then give theirs back. */
static COLD void drop_faded_rows(struct heavy_hitters *table, uint64_t hash, double weight)
{
    uint32_t first = first_slot(table, random_mix(hash + (uint64_t)(table->total / table->weight)));
    for (uint32_t slot = first; slot < first + HITTER_WAYS; slot++) {
        if (!table->hashes[slot] || table->hitters[slot].count > weight)
            continue;
        slab_free(&table->names, table->hitters[slot].name_ref);
        table->hashes[slot] = 0;
        table->hitters[slot] = (struct hitter){0};
    }
}

static unsigned rows_of(const struct hitter *set, uint32_t face)
{
    unsigned rows = 0;
    for (unsigned way = 0; way < HITTER_WAYS; way++)
        rows += set[way].face == face;
    return rows;
}

static unsigned least_row(const struct hitter *set)
{
    unsigned least = 0;
    for (unsigned way = 1; way < HITTER_WAYS; way++)
        if (set[way].count < set[least].count)
            least = way;
    return least;
}

/* The face must have a row in the set. */
static unsigned least_row_of(const struct hitter *set, uint32_t face)
{
    unsigned least = HITTER_WAYS;
    for (unsigned way = 0; way < HITTER_WAYS; way++)
        if (set[way].face == face && (least == HITTER_WAYS || set[way].count < set[least].count))
            least = way;
    return least;
}

struct victim {
    unsigned way;
    bool over_share; /* it goes whatever its count */
};

/* The row that a face's new name competes with. A free one has a count of 0. */
static struct victim choose_victim(const struct heavy_hitters *table, const struct hitter *set,
                                   uint32_t face)
{
    unsigned least = least_row(set);
    if (set[least].count < FADED * table->weight)
        return (struct victim){.way = least};
    if (rows_of(set, face) >= FACE_SHARE)
        return (struct victim){.way = least_row_of(set, face)};
    for (unsigned way = 0; way < HITTER_WAYS - FACE_SHARE; way++)
        if (set[way].face != HITTER_SHARED && rows_of(set, set[way].face) > FACE_SHARE)
            return (struct victim){.way = least_row_of(set, set[way].face), .over_share = true};
    return (struct victim){.way = least};
}

/* The sketch overrates rare names. So it only decides who gets a row, and the row then counts from
 * nothing: a flood of names that come once is never reported as more than that. */
static struct hitter *take_row(struct heavy_hitters *table, struct name name, uint64_t hash,
                               uint32_t face, double weight)
{
    if (name.size > HITTER_NAME_LIMIT)
        return NULL;
    uint32_t first = first_slot(table, hash);
    struct victim victim = choose_victim(table, &table->hitters[first], face);
    uint32_t slot = first + victim.way;
    struct hitter *hitter = &table->hitters[slot];
    if (table->hashes[slot] && !victim.over_share) {
        /* What a counter that is surely another name's shows is the noise in the estimate. */
        double count = estimate(table, hash) + weight, noise = estimate(table, hash ^ 0x1fe);
        raise_to(table, hash, count);
        if (count - noise <= hitter->count)
            return NULL;
    }
    uint32_t ref = slab_alloc(&table->names, MAX(name.size, 1));
    if (!ref) {
        drop_faded_rows(table, hash, weight);
        return NULL;
    }
    if (table->hashes[slot]) {
        raise_to(table, table->hashes[slot], hitter->count);
        slab_free(&table->names, hitter->name_ref);
    }
    memcpy(slab_at(&table->names, ref), name.bytes, name.size);
    table->hashes[slot] = hash | 1;
    *hitter = (struct hitter){.name_ref = ref, .face = face, .name_size = (uint16_t)name.size};
    return hitter;
}

struct hitter *heavy_hitters_add(struct heavy_hitters *table, struct name name, uint64_t hash,
                                 uint32_t face, uint32_t requests)
{
    double weight = requests * table->weight;
    table->total += weight;
    uint32_t slot = slot_of(table, hash);
    struct hitter *hitter =
        slot == NO_SLOT ? take_row(table, name, hash, face, weight) : &table->hitters[slot];
    if (!hitter || !name_equal(hitter_name(table, hitter), name))
        return NULL;
    hitter->count += weight;
    if (hitter->face != face)
        hitter->face = HITTER_SHARED;
    return hitter;
}
