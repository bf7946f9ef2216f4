#include "cli/remote.h"

static const struct field fields[] = {REMOTE_FLAGS, {0}};

static bool print(json_t *result, struct error *error)
{
    static const char *const parts[] = {"faces", "routes", "strategies"};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        json_t *tally = json_object_get(result, parts[i]);
        printf("%-11s%s added, %s changed, %s removed\n", parts[i],
               result_text(tally, "added").text, result_text(tally, "changed").text,
               result_text(tally, "removed").text);
    }
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(result, "needs_restart"), index, key)
        printf("%s has changed, and needs a restart\n", json_string_value(key));
    return true;
}

const struct command reload_command = {
    {"cairn reload",
     "Has a router read its file again, and apply its faces, routes and strategies.\n"
     "A bad file changes nothing. Other keys that changed are named, and wait for a restart.",
     fields, "cairn reload --socket ./cairn.sock"},
    .operation = "reload",
    .print = print};
