#include "cli/command.h"

struct options {
    bool json;
};

static const struct field fields[] = {JSON_FLAG(struct options), {0}};

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    if (options.json)
        return command_print_json(call, json_pack("{ss}", "release", CAIRN_VERSION));
    puts("cairn " CAIRN_VERSION);
    return true;
}

const struct command version_command = {
    {"cairn version", "Prints the version.", fields, "cairn version"}, .run = run};
