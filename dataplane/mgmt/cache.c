/* Each worker walks its own shard, a slice between two bursts, so forwarding goes on. */
#include "common/clock.h"
#include "common/json.h"
#include "dataplane/mgmt/operations.h"
#include "dataplane/service/warm_restart.h"

enum { SLICE = 256, SLICES_A_PAGE = 2048, NAMES_ROOM = 4 * PACKET_SIZE_LIMIT };

static const struct field erase_fields[] = {
    NAME_FIELD("prefix", struct page_arguments, prefix, "erase names under this", .required = true),
    {"cursor", FIELD_COUNT, offsetof(struct page_arguments, cursor),
     .help = "the `next` of the call before"},
    {0},
};

struct walk {
    struct name prefix;
    bool erase;
    uint64_t wanted;     /* rows that the page still has room for */
    uint32_t worker, id; /* the last entry looked at */
    bool shard_done;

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
        }
        walk->id++;
    }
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

/* Returns the cursor of what is left, or 0. With `rows` it lists, and without it erases. */
static uint64_t walk_page(struct router *router, const struct page_arguments *page, json_t **rows,
                          uint64_t *count)
{
    struct walk walk = {.prefix = page->prefix, .erase = !rows};
    if (walk.erase)
        warm_restart_forget(router);
    walk.worker = (uint32_t)(page->cursor >> 32);
    walk.id = (uint32_t)page->cursor;
    for (int slices = 0; walk.worker < router->plane.worker_count; slices++) {
        walk.wanted = (page->limit ? page->limit : UINT64_MAX) - *count;
        if (slices == SLICES_A_PAGE)
            return (uint64_t)walk.worker << 32 | walk.id;
        uint32_t before = walk.id;
        worker_call(router->workers[walk.worker], walk_slice, &walk);
        *count += walk.count;
        if (rows)
            *rows = add_found(*rows, &walk);
        if (walk.shard_done)
            walk.worker++, walk.id = 0;
        else if (walk.id == before) /* the page is full, and more matches */
            return (uint64_t)walk.worker << 32 | walk.id;
    }
    return 0;
}

static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    json_t *rows = json_array();
    uint64_t count = 0, next = walk_page(router, &arguments->page, &rows, &count);
    return operations_page("entries", rows, next);
}

static json_t *erase(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    uint64_t count = 0, next = walk_page(router, &arguments->page, NULL, &count);
    return operations_page("erased", json_integer((json_int_t)count), next);
}

uint64_t operations_erase(struct router *router, struct name prefix, uint64_t most)
{
    struct page_arguments page = {prefix, most, 0};
    uint64_t count = 0;
    while ((page.cursor = walk_page(router, &page, NULL, &count)) && count < most)
        ;
    return count;
}

const struct operation cache_list_operation = {"cache.list", page_fields, list};
const struct operation cache_erase_operation = {"cache.erase", erase_fields, erase};
