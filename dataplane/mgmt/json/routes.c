#include "dataplane/mgmt/json/operations.h"

#include "common/json.h"

static const struct field key_fields[] = {ROUTE_KEY_FIELDS(false), {0}};
static const struct field add_fields[] = {ROUTE_FIELDS(false), {0}};
static const struct field load_fields[] = {
    {"routes", FIELD_LIST, 0, "the routes to add", .required = true, .item = &route_item,
     .item_size = sizeof(struct route_config)},
    {0},
};

static json_t *describe(struct name prefix, const struct face *face, uint64_t cost)
{
    char uri[NAME_URI_ROOM];
    return json_pack("{ss ss sI sI}", "prefix", name_to_uri(prefix, uri), "face",
                     face_label(face).text, "face_id", (json_int_t)face->id, "cost",
                     (json_int_t)cost);
}

static json_t *origin_name(uint16_t origin)
{
    static const char *const names[] = {[ORIGIN_APP] = "app",
                                        [ORIGIN_AUTOREG] = "autoreg",
                                        [ORIGIN_CLIENT] = "client",
                                        [ORIGIN_AUTOCONF] = "autoconf",
                                        [ORIGIN_NLSR] = "nlsr",
                                        [ORIGIN_PREFIXANN] = "prefixann",
                                        [ORIGIN_CONTROLLER] = "controller"};
    return origin < COUNT_OF(names) && names[origin] ? json_string(names[origin])
                                                     : json_sprintf("%u", origin);
}

static json_t *with_origin(json_t *route, json_t *origin)
{
    return json_merged(route, json_pack("{so}", "origin", origin));
}

/* A row for each route, in the order of the next hops; and one for a next hop that is inherited. */
static json_t *append_prefix(json_t *rows, const struct router *router, const struct name_row *row)
{
    struct name prefix = name_row_name(row);
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(router_rib(router), prefix, routes);
    struct next_hops hops = fib_next_hops(row);
    for (const struct next_hop *hop = hops.hops; hop < hops.hops + hops.count; hop++) {
        const struct face *face = face_table_get(router_faces(router), hop->face);
        bool inherited = true;
        for (const struct route *route = routes; face && route < routes + count; route++) {
            if (route->face != hop->face)
                continue;
            json_t *own = describe(prefix, face, route->cost);
            rows = json_appended(rows, route->origin == ORIGIN_STATIC
                                           ? own
                                           : with_origin(own, origin_name(route->origin)));
            inherited = false;
        }
        if (face && inherited)
            rows = json_appended(
                rows, with_origin(describe(prefix, face, hop->cost), json_string("inherited")));
    }
    return rows;
}

/* A prefix's next hops are never split between pages, so a page can pass its limit. */
static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct name_table *fib = router_rib(router)->fib;
    json_t *rows = json_array();
    uint64_t cursor = arguments->page.cursor, before = cursor;
    size_t read = 0, bytes = 0;
    for (const struct name_row *row; rows && (row = name_table_next(fib, &cursor));
         before = cursor) {
        if (read++ == PAGE_ROWS_READ)
            return operations_page("routes", rows, before);
        if (!name_starts_with(name_row_name(row), arguments->page.prefix))
            continue;
        if (json_array_size(rows) >= arguments->page.limit || bytes >= PAGE_NAME_BYTES)
            return operations_page("routes", rows, before);
        bytes += row->name_size * fib_next_hops(row).count;
        rows = append_prefix(rows, router, row);
    }
    return operations_page("routes", rows, 0);
}

static json_t *add(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct route_config *route = &arguments->route;
    if (!router_add_route(router, route, error))
        return NULL;
    return describe(route->prefix, face_table_find_named(router_faces(router), route->face, error),
                    route->cost);
}

static json_t *remove_route(struct router *router, const union operation_arguments *arguments,
                            struct error *error)
{
    const struct route_config *route = &arguments->route;
    if (!router_remove_route(router, route, error))
        return NULL;
    json_t *removed =
        describe(route->prefix, face_table_find_named(router_faces(router), route->face, error), 0);
    json_object_del(removed, "cost");
    return removed;
}

/* An unknown face changes nothing; only a full table, or a face that ends, stops it part way. */
static json_t *load(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct route_config *routes = arguments->routes.items;
    for (size_t i = 0; i < arguments->routes.count; i++) {
        long_job_pause();
        if (!face_table_find_named(router_faces(router), routes[i].face, error))
            return NULL;
    }
    for (size_t i = 0; i < arguments->routes.count; i++) {
        long_job_pause();
        if (!router_add_route(router, &routes[i], error)) {
            error_append(error, "; %zu of the request's routes were added", i);
            return NULL;
        }
    }
    return json_pack("{sI}", "added", (json_int_t)arguments->routes.count);
}

const struct operation route_list_operation = {"route.list", page_fields, list,
                                               .kind = REQUEST_READS};
const struct operation route_add_operation = {"route.add", add_fields, add,
                                              .kind = REQUEST_CHANGES};
const struct operation route_remove_operation = {"route.remove", key_fields, remove_route,
                                                 .kind = REQUEST_CHANGES};
const struct operation route_load_operation = {"route.load", load_fields, load,
                                               .kind = REQUEST_IS_LONG};
