#include "cli/remote.h"

static const struct field list_fields[] = {LISTING_FLAGS("1000"), {0}};
static const struct field erase_fields[] = {
    NAME_FIELD("prefix", struct page_arguments, prefix, "erase names under this; / for all",
               .required = true, .positional = true),
    REMOTE_FLAGS,
    {0},
};

static const struct field set_fields[] = {CACHE_SET_FIELDS, REMOTE_FLAGS, {0}};

static bool print_list(json_t *result, struct error *error)
{
    return result_print_rows(json_object_get(result, "entries"),
                             "NAME|>BYTES|>FRESH (MS)|>WORKER|ON DISK|PINNED",
                             "name|bytes|fresh_ms|worker|on_disk|pinned", error);
}

static bool print_erased(json_t *result, struct error *error)
{
    printf("packets erased: %s\n", result_text(result, "erased").text);
    return true;
}

static bool print_state(json_t *result, struct error *error)
{
    printf("limit: %s packets; admits: %s; serves: %s\n", result_text(result, "limit").text,
           result_text(result, "admit").text, result_text(result, "serve").text);
    return true;
}

const struct command cache_set_command = {{"cairn cache set",
                                           "Bounds the cache, or stops it admitting or "
                                           "serving.\nWith no flag it shows how these are set.",
                                           set_fields, "cairn cache set --limit 1000 --admit off"},
                                          .operation = "cache.set",
                                          .print = print_state};
const struct command cache_list_command = {
    {"cairn cache list", "Lists cached Data.", list_fields, "cairn cache list /video --limit 20"},
    .operation = "cache.list",
    .print = print_list,
    .paged = "entries",
    .sorted_by = "name"};
const struct command cache_erase_command = {
    {"cairn cache erase",
     "Erases the cached Data under a prefix, in memory and on the disk.\nA saved cache that holds "
     "any is removed.",
     erase_fields, "cairn cache erase /video"},
    .operation = "cache.erase",
    .print = print_erased,
    .paged = "erased"};
