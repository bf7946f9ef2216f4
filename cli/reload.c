#include "cli/remote.h"

static const struct field fields[] = {REMOTE_FLAGS, {0}};

static bool print(json_t *result, struct error *error)
{
    remote_print_reload(result, (const char *const[]){"faces", "routes", "strategies", NULL});
    return true;
}

const struct command reload_command = {
    {"cairn reload",
     "Has a router read its file again, and apply its faces, routes and strategies.\n"
     "A bad file changes nothing. Other keys that changed are named, and wait for a restart.",
     fields, "cairn reload --socket ./cairn.sock"},
    .operation = "reload",
    .print = print};
