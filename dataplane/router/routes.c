#include "dataplane/router/routes.h"

#include <malloc.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/sort.h"
#include "dataplane/router/internal.h"

#define SLICE_LASTS MILLISECOND
#define TRIM_INTERVAL (500 * MILLISECOND)
#define WORTH_TRIMMING MIB
#define LONGEST_UNTRIMMED (10 * SECOND) /* for what is not counted here, such as send queues */

enum { STEPS_A_LOOK = 16 }; /* at the clock */

const struct rib *router_rib(const struct router *router)
{
    return &router->rib;
}

void router_observe_routes(struct router *router, rib_observe_fn *observe, void *observer)
{
    router->rib.observe = observe;
    router->rib.observer = observer;
}

const struct registration_rules *router_registration_rules(const struct router *router)
{
    return &router->registration;
}

bool router_put_route(struct router *router, struct name prefix, struct route route,
                      struct error *error)
{
    struct face *face = face_table_get(&router->plane.faces, route.face);
    if (!face)
        return fail_input(error, "no face has the id %u; see `cairn face list`", route.face);
    face->routed |= route_is_plain(&route);
    face->registered |= !route_is_plain(&route);
    router_reclaim_routes(router);
    return rib_add(&router->rib, prefix, route, error);
}

bool router_drop_route(struct router *router, struct name prefix, uint32_t face, uint16_t origin,
                       struct error *error)
{
    router_reclaim_routes(router);
    return rib_remove(&router->rib, prefix, face, origin, error);
}

bool router_add_route(struct router *router, const struct route_config *route, struct error *error)
{
    struct face *face = face_table_find_named(&router->plane.faces, route->face, error);
    if (!face)
        return node_blame(route->origin, "face", error);
    struct route plain = {.face = face->id,
                          .cost = (uint32_t)route->cost,
                          .origin = ORIGIN_STATIC,
                          .flags = ROUTE_PLAIN};
    return router_put_route(router, route->prefix, plain, error) ||
           node_blame(route->origin, "prefix", error);
}

bool router_remove_route(struct router *router, const struct route_config *route,
                         struct error *error)
{
    char uri[NAME_URI_ROOM];
    struct face *face = face_table_find_named(&router->plane.faces, route->face, error);
    if (!face)
        return node_blame(route->origin, "face", error);
    if (!rib_has(&router->rib, route->prefix, face->id, ORIGIN_STATIC))
        return fail_input(error, "%.200s has no route to face %s%s",
                          name_to_uri(route->prefix, uri), face_label(face).text,
                          fib_has(&router->plane.tables.fib, route->prefix, face->id)
                              ? " that is static; `cairn route list` shows its origin"
                              : "");
    return router_drop_route(router, route->prefix, face->id, ORIGIN_STATIC, error);
}

struct kept_prefix {
    uint16_t size;
    uint8_t bytes[];
};

struct name kept_route_prefix(const struct kept_route *route)
{
    return (struct name){route->prefix->bytes, route->prefix->size};
}

bool route_set_reserve(struct route_set *set, size_t room, struct error *error)
{
    set->routes = arena_alloc(&set->arena, room * sizeof *set->routes);
    return allocated(set->routes, error);
}

bool route_set_add(struct route_set *set, struct name prefix, uint32_t face, uint64_t cost,
                   struct error *error)
{
    struct kept_prefix *copy = arena_alloc(&set->arena, sizeof *copy + prefix.size);
    if (!copy)
        return fail_memory(error);
    copy->size = (uint16_t)prefix.size;
    memcpy(copy->bytes, prefix.bytes, prefix.size);
    set->routes[set->count++] =
        (struct kept_route){.prefix = copy, .face = face, .cost = (uint32_t)cost};
    return true;
}

static int compare_routes(const void *left, const void *right)
{
    const struct kept_route *a = left, *b = right;
    int order = COMPARE(a->prefix->size, b->prefix->size);
    if (!order)
        order = memcmp(a->prefix->bytes, b->prefix->bytes, a->prefix->size);
    return compare_then(order, COMPARE(a->face, b->face));
}

void route_set_sort(struct route_set *set)
{
    long_job_leave();
    qsort(set->routes, set->count, sizeof *set->routes, compare_routes);
    long_job_return();
}

bool route_set_has(const struct route_set *set, const struct kept_route *route)
{
    return set->count && bsearch(route, set->routes, set->count, sizeof *route, compare_routes);
}

void router_reclaim_routes(struct router *router)
{
    plane_reclaim_list(&router->plane, &router->retired_routes, &router->routes_grace_token);
}

bool router_settle_routes(struct router *router)
{
    uint64_t start = clock_now();
    bool more = true;
    while (more && clock_now() - start < SLICE_LASTS)
        for (int step = 0; more && step < STEPS_A_LOOK; step++)
            more = rib_step(&router->rib, start);
    router_reclaim_routes(router);
    /* An Interest may wait for a new route at a worker that sleeps. */
    if (router->route_puts_seen != router->plane.tables.fib.puts)
        plane_wake_workers(&router->plane);
    router->route_puts_seen = router->plane.tables.fib.puts;
    return more;
}

/* Neither malloc nor a table's pages give memory back unasked. */
static void trim(struct router *router, uint64_t now)
{
    struct tables *tables = &router->plane.tables;
    const struct rib *rib = &router->rib;
    uint64_t bytes = tables->fib.row_bytes + tables->strategies.row_bytes + rib->used.bytes +
                     READ_ONCE(router->plane.main_queue.request_bytes);
    router->peak_bytes = MAX(router->peak_bytes, bytes);
    bool routes_shrank = router->peak_bytes - bytes + router->freed_bytes >= WORTH_TRIMMING;
    uint64_t interval = routes_shrank ? TRIM_INTERVAL : LONGEST_UNTRIMMED;
    if (now - router->trimmed_at < interval || rib_is_removing(rib))
        return;
    if (routes_shrank) {
        name_table_trim(&tables->fib);
        name_table_trim(&tables->strategies);
        router->peak_bytes = bytes;
        router->freed_bytes = 0;
    }
    malloc_trim(0);
    router->trimmed_at = now;
}

void router_tick_routes(struct router *router, uint64_t now)
{
    trim(router, now);
    router_settle_routes(router);
}

void router_note_freed(struct router *router, uint64_t bytes)
{
    router->freed_bytes += bytes;
}
