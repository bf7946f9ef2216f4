#include "cli/command.h"

bool command_print_json(struct invocation *call, json_t *document)
{
    if (!document)
        return fail_memory(call->error);
    json_dumpf(document, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(document);
    return true;
}
