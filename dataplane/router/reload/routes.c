#include "dataplane/router/reload/steps.h"

#include "dataplane/router/long_jobs.h"

#define NO_ROUTE UINT64_MAX /* in place of a cost */

bool routes_collect(struct route_set *set, const struct list *routes, const struct face_move *move,
                    struct error *error)
{
    if (!route_set_reserve(set, routes->count, error))
        return false;
    for (size_t i = 0; i < routes->count; i++) {
        const struct route_config *route = (const struct route_config *)routes->items + i;
        long_job_pause();
        const struct face *face = move->faces[dictionary_find(&move->names, route->face)].face;
        if (!route_set_add(set, route->prefix, face->id, route->cost, error))
            return false;
    }
    return true;
}

/* An application's static route does not count, so that the file's takes its place. */
static uint64_t cost_of(const struct router *router, const struct kept_route *route)
{
    struct route own[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(&router->rib, kept_route_prefix(route), own);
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
        return router_drop_route(router, kept_route_prefix(route), route->face, ORIGIN_STATIC,
                                 error);
    return router_put_route(router, kept_route_prefix(route), plain, error);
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

void routes_drop_others(struct route_set *kept, const struct route_set *old, struct router *router,
                        struct tally *tally)
{
    struct error error;
    route_set_sort(kept);
    for (size_t i = 0; i < old->count; i++) {
        const struct kept_route *route = &old->routes[i];
        long_job_pause();
        if (route_set_has(kept, route) || cost_of(router, route) == NO_ROUTE)
            continue;
        if (set_cost(router, route, NO_ROUTE, &error))
            tally->removed++;
        else
            reload_note_failure(&error);
    }
}
