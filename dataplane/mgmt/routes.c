#include "dataplane/mgmt/operations.h"

static const struct field key_fields[] = {ROUTE_KEY_FIELDS(false), {0}};
static const struct field add_fields[] = {ROUTE_FIELDS(false), {0}};
static const struct field load_fields[] = {
    {"routes", FIELD_LIST, 0, "the routes to add", .required = true, .item = &route_item,
     .item_size = sizeof(struct route_config)},
    {0},
};

static json_t *describe(struct name prefix, const struct link *link, uint64_t cost)
{
    char uri[NAME_URI_ROOM];
    return json_pack("{ss ss sI sI}", "prefix", name_to_uri(prefix, uri), "face",
                     link_label(link).text, "face_id", (json_int_t)link->face.id, "cost",
                     (json_int_t)cost);
}

/* A prefix's next hops are never split between pages, so a page can pass its limit. */
static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct plane *plane = &router->plane;
    json_t *rows = json_array();
    uint64_t cursor = arguments->page.cursor, before = cursor;
    for (const struct name_row *row; rows && (row = name_table_next(&plane->tables.fib, &cursor));
         before = cursor) {
        if (!name_starts_with(name_row_name(row), arguments->page.prefix))
            continue;
        if (json_array_size(rows) >= arguments->page.limit)
            return operations_page("routes", rows, before);
        struct next_hops hops = fib_next_hops(row);
        for (size_t i = 0; i < hops.count; i++) {
            const struct link *link = links_get(&plane->links, hops.hops[i].face);
            if (link)
                rows =
                    operations_append(rows, describe(name_row_name(row), link, hops.hops[i].cost));
        }
    }
    return operations_page("routes", rows, 0);
}

static json_t *add(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct route_config *route = &arguments->route;
    if (!router_add_route(router, route, error))
        return NULL;
    return describe(route->prefix, links_find_named(&router->plane.links, route->face, error),
                    route->cost);
}

static json_t *remove_route(struct router *router, const union operation_arguments *arguments,
                            struct error *error)
{
    const struct route_config *route = &arguments->route;
    if (!router_remove_route(router, route, error))
        return NULL;
    json_t *removed =
        describe(route->prefix, links_find_named(&router->plane.links, route->face, error), 0);
    json_object_del(removed, "cost");
    return removed;
}

/* An unknown face changes nothing; only a full table stops it part way. */
static json_t *load(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct route_config *routes = arguments->routes.items;
    for (size_t i = 0; i < arguments->routes.count; i++)
        if (!links_find_named(&router->plane.links, routes[i].face, error))
            return NULL;
    for (size_t i = 0; i < arguments->routes.count; i++) {
        if (!router_add_route(router, &routes[i], error)) {
            error_append(error, "; %zu of the request's routes were added", i);
            return NULL;
        }
    }
    return json_pack("{sI}", "added", (json_int_t)arguments->routes.count);
}

const struct operation route_list_operation = {"route.list", page_fields, list};
const struct operation route_add_operation = {"route.add", add_fields, add};
const struct operation route_remove_operation = {"route.remove", key_fields, remove_route};
const struct operation route_load_operation = {"route.load", load_fields, load};
