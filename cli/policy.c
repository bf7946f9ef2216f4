#include "cli/remote.h"

static const struct field list_fields[] = {LISTING_FLAGS("1000"), {0}};
static const struct field set_fields[] = {
    PREFIX_FIELDS(.fallback = "/", .positional = true), REMOTE_FLAGS, {0}};
static const struct field key_fields[] = {
    PREFIX_KEY_FIELDS(.fallback = "/", .positional = true), REMOTE_FLAGS, {0}};

/* Puts a row's parameters after the name of its forwarding strategy. */
static bool join_parameters(json_t *row, struct error *error)
{
    const json_t *parameters = json_object_get(row, "parameters");
    for (size_t i = 0; i < json_array_size(parameters); i++) {
        const char *text = json_string_value(json_array_get(parameters, i));
        json_t *joined =
            json_sprintf("%s%s%s%s", result_text(row, "forwarding").text, i ? ", " : " (",
                         text ? text : "", i + 1 == json_array_size(parameters) ? ")" : "");
        if (json_object_set_new(row, "forwarding", joined) != 0)
            return fail_memory(error);
    }
    return true;
}

static bool print_list(json_t *result, struct error *error)
{
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(result, "prefixes"), index, row)
        if (!join_parameters(row, error))
            return false;
    return result_print_rows(json_object_get(result, "prefixes"),
                             "PREFIX|FORWARDING|ADMISSION|SEARCH|EVICTION",
                             "prefix|forwarding|admission|search|eviction", error);
}

static bool print_prefix(json_t *row, struct error *error)
{
    if (!join_parameters(row, error))
        return false;
    printf("%s has forwarding %s, admission %s, search %s, eviction %s\n", result_prefix(row),
           result_text(row, "forwarding").text, result_text(row, "admission").text,
           result_text(row, "search").text, result_eviction(row).text);
    return true;
}

const struct command policy_list_command = {
    {"cairn policy list", "Lists strategies by prefix.", list_fields, "cairn policy list"},
    .operation = "policy.list",
    .print = print_list,
    .paged = "prefixes",
    .sorted_by = "prefix"};
const struct command policy_set_command = {
    {"cairn policy set",
     "Gives a prefix, or the whole router, its own strategy.\nWhat is not given is inherited from "
     "a shorter prefix, or else from the router. Only / can change the eviction policy.",
     set_fields, "cairn policy set /sync --forwarding multicast --strategy none"},
    .operation = "policy.set",
    .print = print_prefix};
const struct command policy_unset_command = {{"cairn policy unset",
                                              "Takes a prefix's own strategy away.", key_fields,
                                              "cairn policy unset /sync"},
                                             .operation = "policy.unset",
                                             .print = print_prefix};
