#include "cli/remote.h"

static const struct field list_fields[] = {LISTING_FLAGS("1000"), {0}};
static const struct field add_fields[] = {ROUTE_FIELDS(true), REMOTE_FLAGS, {0}};
static const struct field key_fields[] = {ROUTE_KEY_FIELDS(true), REMOTE_FLAGS, {0}};

static bool print_list(json_t *result, struct error *error)
{
    json_t *routes = json_object_get(result, "routes"), *route;
    size_t index, statics = 0;
    json_array_foreach (routes, index, route)
        if (!json_object_get(route, "origin"))
            statics += json_object_set_new(route, "origin", json_string("static")) == 0;
    return statics == json_array_size(routes)
               ? result_print_rows(routes, "PREFIX|FACE|>COST", "prefix|face|cost", error)
               : result_print_rows(routes, "PREFIX|FACE|>COST|ORIGIN", "prefix|face|cost|origin",
                                   error);
}

static bool print_added(json_t *route, struct error *error)
{
    printf("%s goes to face %s at cost %s\n", result_prefix(route), result_text(route, "face").text,
           result_text(route, "cost").text);
    return true;
}

static bool print_removed(json_t *route, struct error *error)
{
    printf("%s no longer goes to face %s\n", result_prefix(route), result_text(route, "face").text);
    return true;
}

const struct command route_list_command = {
    {"cairn route list", "Lists routes.", list_fields, "cairn route list /video"},
    .operation = "route.list",
    .print = print_list,
    .paged = "routes",
    .sorted_by = "prefix"};
const struct command route_add_command = {{"cairn route add",
                                           "Adds a next hop for a prefix, or changes its cost.",
                                           add_fields, "cairn route add /video east --cost 10"},
                                          .operation = "route.add",
                                          .print = print_added};
const struct command route_remove_command = {
    {"cairn route remove", "Removes a next hop.", key_fields, "cairn route remove /video east"},
    .operation = "route.remove",
    .print = print_removed};
