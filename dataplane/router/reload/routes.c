#include "common/sort.h"
#include "dataplane/router/reload/steps.h"

#include "dataplane/router/long_jobs.h"

struct kept_route {
    const uint8_t *prefix;
    uint32_t prefix_size, face;
};

#define NO_ROUTE UINT64_MAX /* in place of a cost */

static struct name prefix_of(const struct kept_route *route)
{
    return (struct name){route->prefix, route->prefix_size};
}

bool routes_collect(struct route_set *set, const struct list *routes, const struct face_move *move,
                    struct error *error)
{
    if (!(set->routes = arena_alloc(&set->arena, routes->count * sizeof *set->routes)))
        return fail_memory(error);
    for (size_t i = 0; i < routes->count; i++) {
        const struct route_config *route = (const struct route_config *)routes->items + i;
        long_job_pause();
        const void *prefix = arena_copy(&set->arena, route->prefix.bytes, route->prefix.size);
        if (!prefix)
            return fail_memory(error);
        const struct face *face = move->faces[dictionary_find(&move->names, route->face)].face;
        set->routes[set->count++] =
            (struct kept_route){prefix, (uint32_t)route->prefix.size, face->id};
    }
    return true;
}

/* An application's static route does not count, so that the file's takes its place. */
static uint64_t cost_of(const struct router *router, const struct kept_route *route)
{
    struct route own[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(&router->rib, prefix_of(route), own);
    for (size_t i = 0; i < count; i++)
        if (own[i].face == route->face && own[i].origin == ORIGIN_STATIC && !own[i].owner)
            return own[i].cost;
    return NO_ROUTE;
}

static bool set_cost(struct router *router, const struct kept_route *route, uint64_t cost,
                     struct error *error)
{
    struct route plain = {
        .face = route->face, .cost = (uint32_t)cost, .origin = ORIGIN_STATIC, .flags = ROUTE_PLAIN};
    long_job_pause();
    if (cost == NO_ROUTE)
        return router_drop_route(router, prefix_of(route), route->face, ORIGIN_STATIC, error);
    return router_put_route(router, prefix_of(route), plain, error);
}

bool routes_put(const struct route_set *set, const struct list *routes, struct router *router,
                struct tally *tally, struct error *error)
{
    const struct route_config *configs = routes->items;
    uint64_t *before = allocated(calloc(set->count + 1, sizeof *before), error);
    if (!before)
        return false;
    size_t done = 0;
    for (; done < set->count; done++) {
        long_job_pause();
        before[done] = cost_of(router, &set->routes[done]);
        if (before[done] == configs[done].cost)
            continue;
        if (!set_cost(router, &set->routes[done], configs[done].cost, error))
            break;
        ++*(before[done] == NO_ROUTE ? &tally->added : &tally->changed);
    }
    bool whole = done == set->count || node_blame(configs[done].origin, "prefix", error);
    struct error cause;
    while (!whole && done--)
        if (!set_cost(router, &set->routes[done], before[done], &cause))
            reload_note_failure(&cause);
    free(before);
    return whole;
}

static int compare(const void *left, const void *right)
{
    const struct kept_route *a = left, *b = right;
    if (a->face != b->face)
        return COMPARE(a->face, b->face);
    int order = memcmp(a->prefix, b->prefix, MIN(a->prefix_size, b->prefix_size));
    return compare_then(order, COMPARE(a->prefix_size, b->prefix_size));
}

void routes_drop_others(struct route_set *kept, const struct route_set *old, struct router *router,
                        struct tally *tally)
{
    struct error error;
    long_job_leave();
    qsort(kept->routes, kept->count, sizeof *kept->routes, compare);
    long_job_return();
    for (size_t i = 0; i < old->count; i++) {
        const struct kept_route *route = &old->routes[i];
        long_job_pause();
        if (bsearch(route, kept->routes, kept->count, sizeof *route, compare) ||
            cost_of(router, route) == NO_ROUTE)
            continue;
        if (set_cost(router, route, NO_ROUTE, &error))
            tally->removed++;
        else
            reload_note_failure(&error);
    }
}
