#include "cli/command.h"

#include <string.h>

#include "common/json.h"

/* The `format` and `version` of a command's result, where that is no file with its own. */
static json_t *heading(const struct usage *usage)
{
    char format[64];
    snprintf(format, sizeof format, "%s", usage->command);
    for (char *blank = format; (blank = strchr(blank, ' '));)
        *blank = '-';
    return json_pack("{ss si}", "format", format, "version", 1);
}

bool command_print_json(struct invocation *call, json_t *document)
{
    document = json_merged(heading(call->usage), document);
    if (!document)
        return fail_memory(call->error);
    json_print(document, stdout);
    json_decref(document);
    return true;
}

bool command_print(struct invocation *call, json_t *document, bool json, command_print_fn *print)
{
    if (!document)
        return false;
    if (json)
        return command_print_json(call, document);
    bool printed = print(document, call->error);
    json_decref(document);
    return printed;
}

bool command_check_conflicts(const struct invocation *call, const char *const pairs[][2],
                             size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct node *first = node_member(call->flags, pairs[i][0]);
        const struct node *second = node_member(call->flags, pairs[i][1]);
        if (first && second)
            return fail_input(call->error, "%s cannot go with %s; give one of them", second->key,
                              first->key);
    }
    return true;
}
