#include "cli/remote.h"

static const struct field list_fields[] = {LISTING_FLAGS("1000"), {0}};
static const struct field set_fields[] = {
    PREFIX_FIELDS(.fallback = "/", .positional = true), REMOTE_FLAGS, {0}};
static const struct field key_fields[] = {
    PREFIX_KEY_FIELDS(.fallback = "/", .positional = true), REMOTE_FLAGS, {0}};

static bool print_list(json_t *result, struct error *error)
{
    return result_print_rows(json_object_get(result, "prefixes"),
                             "PREFIX|FORWARDING|ADMISSION|SEARCH|EVICTION",
                             "prefix|forwarding|admission|search|eviction", error);
}

static bool print_prefix(json_t *row, struct error *error)
{
    printf("%s has forwarding %s, admission %s, search %s, eviction %s\n", result_prefix(row),
           result_text(row, "forwarding").text, result_text(row, "admission").text,
           result_text(row, "search").text, result_eviction(row).text);
    return true;
}

const struct command policy_list_command = {
    {"cairn policy list", "Lists strategies by prefix.", list_fields, "cairn policy list"},
    .run = remote_run,
    .operation = "policy.list",
    .print = print_list,
    .paged = "prefixes",
    .sorted_by = "prefix"};
const struct command policy_set_command = {
    {"cairn policy set",
     "Gives a prefix, or the whole router, its own strategy.\nWhat is not given is as in the "
     "router's file. Only / can change the eviction policy.",
     set_fields, "cairn policy set /sync --forwarding multicast --strategy none"},
    .run = remote_run,
    .operation = "policy.set",
    .print = print_prefix};
const struct command policy_unset_command = {{"cairn policy unset",
                                              "Takes a prefix's own strategy away.", key_fields,
                                              "cairn policy unset /sync"},
                                             .run = remote_run,
                                             .operation = "policy.unset",
                                             .print = print_prefix};
