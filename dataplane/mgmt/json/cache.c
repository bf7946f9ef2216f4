#include "common/clock.h"
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"

#define PAGE_LASTS (250 * MILLISECOND)

const char *const switch_names[] = {"off", "on", NULL};

static const struct field set_fields[] = {CACHE_SET_FIELDS, {0}};
static const struct field erase_fields[] = {
    NAME_FIELD("prefix", struct page_arguments, prefix, "erase names under this", .required = true),
    {"cursor", FIELD_COUNT, offsetof(struct page_arguments, cursor),
     .help = "the `next` of the call before"},
    {0},
};

static struct cache_walk walk_of(const struct page_arguments *page)
{
    return (struct cache_walk){.prefix = page->prefix,
                               .most = page->limit,
                               .page_lasts = PAGE_LASTS,
                               .cursor = page->cursor};
}

static void add_row(void *context, const struct cached_data *data)
{
    json_t **rows = context;
    char uri[NAME_URI_ROOM];
    uint64_t now = clock_now(), fresh_for = MAX(data->fresh_until, now) - now;
    *rows = json_appended(
        *rows, json_pack("{ss si sI si sb sb}", "name", name_to_uri(data->name, uri), "bytes",
                         data->size, "fresh_ms", (json_int_t)(fresh_for / MILLISECOND), "worker",
                         data->worker, "on_disk", data->on_disk, "pinned", data->pinned));
}

static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    json_t *rows = json_array();
    struct cache_walk walk = walk_of(&arguments->page);
    bool listed = router_list_cache(router, &walk, add_row, &rows, error);
    return json_if_whole(operations_page("entries", rows, walk.cursor), listed);
}

static json_t *erase(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    struct cache_walk walk = walk_of(&arguments->page);
    struct error cause;
    if (router_erase_cache(router, &walk, &cause))
        return operations_page("erased", json_integer((json_int_t)walk.count), walk.cursor);
    *error = cause;
    return NULL;
}

static json_t *set(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct cache_arguments *given = &arguments->cache;
    struct cache_state state = router_cache_state(router);
    state.limit = given->origin && node_member(given->origin, "limit") ? given->limit : state.limit;
    state.admit = given->admit < 0 ? state.admit : given->admit;
    state.serve = given->serve < 0 ? state.serve : given->serve;
    if (!router_set_cache(router, state, error))
        return NULL;
    state = router_cache_state(router);
    return json_pack("{sI sb sb}", "limit", (json_int_t)state.limit, "admit", state.admit, "serve",
                     state.serve);
}

const struct operation cache_list_operation = {"cache.list", page_fields, list,
                                               .kind = REQUEST_READS};
const struct operation cache_erase_operation = {"cache.erase", erase_fields, erase,
                                                .kind = REQUEST_CHANGES};
const struct operation cache_set_operation = {"cache.set", set_fields, set,
                                              .kind = REQUEST_IS_LONG};
