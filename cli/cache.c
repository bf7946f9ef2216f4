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
    return remote_print_rows(json_object_get(result, "entries"), "NAME|>BYTES|>FRESH (MS)|>WORKER",
                             "name|bytes|fresh_ms|worker", error);
}

static bool print_erased(json_t *result, struct error *error)
{
    printf("packets erased: %s\n", remote_text(result, "erased").text);
    return true;
}

static bool list(struct invocation *call)
{
    return remote_run_pages(call, "cache.list", "entries", "name", print_list);
}

static bool erase(struct invocation *call)
{
    return remote_run_pages(call, "cache.erase", "erased", NULL, print_erased);
}

static bool print_state(json_t *result, struct error *error)
{
    printf("limit: %s packets; admits: %s; serves: %s\n", remote_text(result, "limit").text,
           remote_text(result, "admit").text, remote_text(result, "serve").text);
    return true;
}

static bool set(struct invocation *call)
{
    return remote_run(call, "cache.set", print_state);
}

const struct command cache_set_command = {{"cairn cache set",
                                           "Bounds the cache, or stops it admitting or "
                                           "serving.\nWith no flag it shows how these are set.",
                                           set_fields, "cairn cache set --limit 1000 --admit off"},
                                          set};
const struct command cache_list_command = {
    {"cairn cache list", "Lists cached Data.", list_fields, "cairn cache list /video --limit 20"},
    list};
const struct command cache_erase_command = {
    {"cairn cache erase",
     "Erases the cached Data under a prefix.\nA saved cache that holds any is removed.",
     erase_fields, "cairn cache erase /video"},
    erase};
