/* Each worker walks its own shard, a slice between two bursts, so forwarding goes on. */
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "dataplane/mgmt/json/operations.h"

enum { SLICE = 256, SLICES_A_PAGE = 2048, NAMES_ROOM = 4 * PACKET_SIZE_LIMIT };

#define PAGE_LASTS (250 * MILLISECOND)

/* A cursor is a worker and an id; or, with this added, an offset in the saved cache. */
#define CURSOR_IN_FILE (UINT64_C(1) << 48)

static const struct field erase_fields[] = {
    NAME_FIELD("prefix", struct page_arguments, prefix, "erase names under this", .required = true),
    {"cursor", FIELD_COUNT, offsetof(struct page_arguments, cursor),
     .help = "the `next` of the call before"},
    {0},
};

struct walk {
    struct name prefix;
    bool erase;
    uint64_t page_lasts; /* or less, once it has had SLICES_A_PAGE */
    uint64_t wanted;     /* rows that the page still has room for */
    uint32_t worker, id; /* the last entry looked at */
    bool shard_done;
    uint64_t saved;      /* entries passed that came from the saved cache */
    uint64_t name_bytes; /* of the page's rows */

    size_t count; /* found in this slice */
    struct found {
        struct name name;
        uint64_t fresh_until;
        uint16_t size;
    } found[SLICE];
    uint8_t names[NAMES_ROOM];
};

static void walk_slice(struct engine *engine, void *context)
{
    struct walk *walk = context;
    struct store *store = engine_store(engine);
    uint8_t *out = walk->names;
    walk->count = 0;
    for (int step = 0; step < SLICE && walk->id < store->highest_id; step++) {
        struct stored *stored = store_entry(store, walk->id + 1);
        if (stored && name_starts_with(stored_name(stored), walk->prefix)) {
            struct name name = stored_name(stored);
            if (walk->erase && walk->count < walk->wanted) {
                store_erase(store, stored);
            } else if (walk->count < walk->wanted && out + name.size <= walk->names + NAMES_ROOM) {
                walk->found[walk->count] =
                    (struct found){{out, name.size}, stored->fresh_until, stored->size};
                out = mempcpy(out, name.bytes, name.size);
            } else {
                break;
            }
            walk->count++;
        } else if (stored) {
            walk->saved += store->slots[stored->id].saved;
        }
        walk->id++;
    }
    walk->name_bytes += (uint64_t)(out - walk->names);
    walk->shard_done = walk->id >= store->highest_id;
}

static json_t *add_found(json_t *rows, const struct walk *walk)
{
    char uri[NAME_URI_ROOM];
    uint64_t now = clock_now();
    for (const struct found *found = walk->found; found < walk->found + walk->count; found++)
        rows = json_appended(
            rows,
            json_pack("{ss si sI si}", "name", name_to_uri(found->name, uri), "bytes", found->size,
                      "fresh_ms", (json_int_t)((MAX(found->fresh_until, now) - now) / MILLISECOND),
                      "worker", walk->worker));
    return rows;
}

/* Returns the cursor of what is left, or 0. A walk that erases has no `rows`. */
static uint64_t walk_page(struct router *router, struct walk *walk,
                          const struct page_arguments *page, json_t **rows, uint64_t *count)
{
    walk->prefix = page->prefix;
    walk->worker = (uint32_t)(page->cursor >> 32);
    walk->id = (uint32_t)page->cursor;
    uint64_t end = clock_now() + walk->page_lasts;
    for (int slices = 0; walk->worker < router->plane.worker_count; slices++) {
        walk->wanted = (page->limit ? page->limit : UINT64_MAX) - *count;
        if (slices == SLICES_A_PAGE || walk->name_bytes >= PAGE_NAME_BYTES ||
            (slices && clock_now() > end))
            return (uint64_t)walk->worker << 32 | walk->id;
        uint32_t before = walk->id;
        worker_call(router->workers[walk->worker], walk_slice, walk);
        *count += walk->count;
        if (rows)
            *rows = add_found(*rows, walk);
        if (walk->shard_done)
            walk->worker++, walk->id = 0;
        else if (walk->id == before) /* the page is full, and more matches */
            return (uint64_t)walk->worker << 32 | walk->id;
    }
    return 0;
}

static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    json_t *rows = json_array();
    struct walk walk = {.page_lasts = PAGE_LASTS};
    uint64_t count = 0, next = walk_page(router, &walk, &arguments->page, &rows, &count);
    return operations_page("entries", rows, next);
}

/* An erase whose pages alternate with another's loses its tally, and then reads the file. */
static void add_to_tally(struct saved_tally *tally, const struct page_arguments *page,
                         uint64_t entries, uint64_t next)
{
    uint64_t hash = name_hash(page->prefix, 0);
    if (page->cursor && page->cursor == tally->cursor && hash == tally->prefix_hash)
        entries += tally->entries;
    *tally = (struct saved_tally){.prefix_hash = hash, .cursor = next, .entries = entries};
}

static void erase_in_memory(struct router *router, struct erase *erase)
{
    struct saved_cache *saved = &router->saved;
    struct page_arguments page = {erase->prefix, erase->most, erase->cursor};
    struct walk walk = {.erase = true, .page_lasts = erase->page_lasts};
    uint64_t before = erase->count;
    erase->cursor = walk_page(router, &walk, &page, NULL, &erase->count);
    add_to_tally(&saved->tally, &page, walk.saved, erase->cursor);
    saved->condemned |= erase->count > before;

    bool has_seen_the_file = saved->loaded && saved->tally.entries == saved->packets;
    if (erase->most && erase->count == erase->most)
        erase->cursor = 0;
    else if (!erase->cursor && !saved->condemned && !has_seen_the_file)
        erase->cursor = CURSOR_IN_FILE;
}

bool operations_erase(struct router *router, struct erase *erase, struct error *error)
{
    if (erase->cursor < CURSOR_IN_FILE)
        erase_in_memory(router, erase);
    if (erase->cursor >= CURSOR_IN_FILE) {
        uint64_t offset = erase->cursor - CURSOR_IN_FILE;
        bool more = saved_cache_search(router, erase->prefix, &offset);
        erase->cursor = more ? CURSOR_IN_FILE + offset : 0;
    }
    if (saved_cache_settle(router, error) || erase->cursor)
        return true;
    error_wrap(error, "the Data is erased from memory, but a crash would bring it back");
    error_append(error, "; mend that, and erase again");
    log_note("%s", error->text);
    return false;
}

static json_t *erase(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    struct erase erase = {.prefix = arguments->page.prefix,
                          .page_lasts = PAGE_LASTS,
                          .cursor = arguments->page.cursor};
    struct error cause;
    if (operations_erase(router, &erase, &cause))
        return operations_page("erased", json_integer((json_int_t)erase.count), erase.cursor);
    *error = cause;
    return NULL;
}

const struct operation cache_list_operation = {"cache.list", page_fields, list};
const struct operation cache_erase_operation = {"cache.erase", erase_fields, erase};
