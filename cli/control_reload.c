#include "cli/remote.h"
#include "common/json.h"

static const struct field fields[] = {CONTROLLER_FLAGS, {0}};

static bool print(json_t *result, struct error *error)
{
    remote_print_reload(result, (const char *const[]){"routers", "links", NULL});
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(result, "changed"), index, key)
        printf("%s has changed, and is in force\n", json_string_value(key));
    return true;
}

static bool run(struct invocation *call)
{
    return remote_await(call, "control.reload", print);
}

const struct command control_reload_command = {
    {"cairn control reload",
     "Has a running controller read its file and its topology again.\n"
     "A bad file changes nothing. Keys that need a restart are named.",
     fields, "cairn control reload --socket controller.sock"},
    .run = run};
