#include "lookup/route_hops.h"

bool route_hops_gather(struct route_hops *row, const struct route *routes, size_t count,
                       uint8_t needed, size_t most)
{
    size_t nearer = row->count;
    bool captures = false;
    for (const struct route *route = routes; route < routes + count; route++) {
        captures |= route->flags & ROUTE_CAPTURE;
        size_t at = 0;
        while (at < row->count && row->hops[at].face != route->face)
            at++;
        if ((route->flags & needed) != needed || at < nearer)
            continue;
        if (at < row->count)
            row->hops[at].cost = MIN(row->hops[at].cost, route->cost);
        else if (at < most)
            row->hops[row->count++] = (struct next_hop){route->face, route->cost};
    }
    return captures;
}

/* Copies the operator's routes to the front of `sorted`, and the others after them. Returns how
 * many are the operator's. */
static size_t operator_first(const struct route *routes, size_t count, struct route *sorted)
{
    size_t operators = 0;
    for (size_t i = 0; i < count; i++)
        if (!routes[i].owner)
            sorted[operators++] = routes[i];
    for (size_t i = 0, at = operators; i < count; i++)
        if (routes[i].owner)
            sorted[at++] = routes[i];
    return operators;
}

bool route_hops_of_routes(struct route_hops *row, const struct route *routes, size_t count)
{
    row->count = 0;
    bool captures = route_hops_gather(row, routes, count, 0, RIB_ROUTE_LIMIT);
    if (row->count <= NEXT_HOP_LIMIT)
        return captures;
    struct route sorted[RIB_ROUTE_LIMIT];
    operator_first(routes, count, sorted);
    row->count = 0;
    return route_hops_gather(row, sorted, count, 0, NEXT_HOP_LIMIT);
}

static size_t count_faces(const struct route *routes, size_t count)
{
    struct route_hops row;
    row.count = 0;
    route_hops_gather(&row, routes, count, 0, RIB_ROUTE_LIMIT);
    return row.count;
}

bool route_hops_check_places(const struct route *routes, size_t count, const struct route *added,
                             struct error *error)
{
    struct route sorted[RIB_ROUTE_LIMIT + 1];
    size_t operators = operator_first(routes, count, sorted);
    if (operators > RIB_OPERATOR_ROUTES)
        return fail_input(error, "a prefix can have at most %d routes", RIB_OPERATOR_ROUTES);
    if (count_faces(sorted, added->owner ? count : operators) > NEXT_HOP_LIMIT)
        return fail_input(error, "a prefix can have at most %d next hops", NEXT_HOP_LIMIT);
    if (!added->owner)
        return true;

    size_t owned = 0, origins = 0;
    for (size_t i = operators; i < count; i++) {
        owned += sorted[i].owner == added->owner;
        origins += sorted[i].face == added->face;
    }
    size_t faces = count_faces(sorted + operators, count - operators);
    if (owned > RIB_OWNER_ROUTES)
        return fail_input(error, "one face can register at most %d routes for a prefix",
                          RIB_OWNER_ROUTES);
    if (faces > RIB_APP_NEXT_HOPS)
        return fail_input(error, "applications can give a prefix at most %d next hops",
                          RIB_APP_NEXT_HOPS);
    if (origins > RIB_APP_ORIGINS || count - operators - faces > RIB_APP_REPEATS)
        return fail_input(error, "the prefix has too many routes that differ only in their origin");
    return true;
}
