#include "cli/command.h"
#include "tools/sim/sweep/sweep.h"

struct options {
    struct list journals;
    bool partial;
    struct outputs outputs;
};

static const struct field fields[] = {
    {"journal", FIELD_LIST, offsetof(struct options, journals), "those of the shards",
     .required = true, LIST_OF(const char *, .type = FIELD_PATH), .positional = true},
    {"partial", FIELD_BOOL, offsetof(struct options, partial),
     .help = "report what there is, though runs are missing"},
    OUTPUT_FIELDS(offsetof(struct options, outputs)),
    {0},
};

static bool run(struct invocation *call)
{
    struct options options = {0};
    return command_bind(call, &options) &&
           sweep_merge(options.journals, options.partial, &options.outputs, call->error);
}

const struct command sim_merge_command = {
    {"cairn sim merge", "Gives a sweep's results from the journals of its shards.", fields,
     "cairn sim merge shard-*.jsonl -o report.html"},
    .run = run};
