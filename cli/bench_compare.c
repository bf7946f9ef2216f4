#include <unistd.h>

#include "benches/regression/gate.h"
#include "cli/command.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "dataplane/engine/tables.h"
#include "tools/report/rows.h"

struct options {
    struct baseline baseline;
    const char *path, *build;
    double tolerance;
    uint64_t rounds;
    bool json;
};

// clang-format off
#define AT(member) offsetof(struct options, member)
#define MEASURING_FLAGS \
    {"metric", FIELD_CHOICE, AT(baseline.trial.metric), \
     "the packet rate, or instructions for each packet as Valgrind counts them", "rate", \
     .choices = gate_metric_names}, \
    {"duration", FIELD_DURATION, AT(baseline.trial.duration), "of each rate's measurement", "400ms", \
     .least = 20 * MILLISECOND, .most = 600 * SECOND}, \
    {"payload", FIELD_SIZE, AT(baseline.shape.payload), "bytes of content", "100", \
     .most = BENCH_PAYLOAD_LIMIT}, \
    {"cache", FIELD_COUNT, AT(baseline.shape.store), "packets in the cache", "100k", .least = 1000, \
     .most = 4e8}, \
    {"routes", FIELD_COUNT, AT(baseline.shape.routes), "prefixes in the FIB", "1k", .least = 1, \
     .most = 1e8}, \
    {"workers", FIELD_COUNT, AT(baseline.shape.workers), "forwarding threads", "1", .least = 1, \
     .most = WORKER_LIMIT}
// clang-format on

static const struct field measuring_fields[] = {MEASURING_FLAGS, {0}};

static const struct field compare_fields[] = {
    {"baseline", FIELD_PATH, AT(path),
     "a `cairn`, its build folder, or a file from `cairn bench baseline`", .required = true,
     .positional = true},
    {"candidate", FIELD_PATH, AT(build), "a `cairn` or its build folder; this one when absent",
     .positional = true},
    {"tolerance", FIELD_REAL, AT(tolerance), "by which the candidate may be slower", "5",
     .most = 99, .percent = true},
    {"rounds", FIELD_COUNT, AT(rounds), "at the most; a clear case stops sooner", "40",
     .least = GATE_FEWEST_ROUNDS, .most = GATE_ROUND_LIMIT},
    MEASURING_FLAGS,
    JSON_FLAG(struct options),
    {0},
};

static const struct field baseline_fields[] = {
    {"file", FIELD_PATH, AT(path), "where to save it", .required = true, .positional = true},
    {"build", FIELD_PATH, AT(build), "a `cairn` or its build folder; this one when absent",
     .positional = true},
    {"rounds", FIELD_COUNT, AT(rounds), "measurements of each rate", "20",
     .least = GATE_FEWEST_ROUNDS, .most = GATE_ROUND_LIMIT},
    MEASURING_FLAGS,
    JSON_FLAG(struct options),
    {0},
};

static bool load(struct invocation *call, const char *path, struct baseline *baseline)
{
    for (const struct field *field = measuring_fields; field->key; field++)
        if (node_member(call->flags, field->key))
            return fail_input(call->error, "--%s comes from the saved baseline; leave it out",
                              field->key);
    return baseline_load(baseline, path, call->error);
}

static bool print(json_t *result, struct error *error)
{
    bool printed = rows_print_table(json_object_get(result, "cases"), NULL, stdout, error);
    printf(
        "\nBASELINE and CANDIDATE are in %s. SPEED is the candidate's share of the baseline's.\n",
        json_text_at(result, "unit"));
    return printed;
}

static bool compare(struct invocation *call)
{
    struct options options = {0};
    char other[PATH_MAX], candidate[PATH_MAX];
    if (!command_bind(call, &options) || !trial_find_program(options.build, candidate, call->error))
        return false;
    bool saved = baseline_is_file(options.path);
    struct gate gate = {options.baseline, saved ? NULL : other, candidate, options.tolerance / 100,
                        .most_rounds = options.rounds};
    if (!(saved ? load(call, options.path, &gate.baseline)
                : trial_find_program(options.path, other, call->error)) ||
        !gate_run(&gate, call->error) ||
        !command_print(call, allocated(gate_describe(&gate), call->error), options.json, print))
        return false;
    fflush(stdout);
    for (int i = 0; i < GATE_CASES; i++)
        if (gate.cases[i].verdict == VERDICT_UNCLEAR)
            log_note(
                "%s: too noisy to tell, so it passes; raise --rounds, or use --metric instructions",
                bench_traffic_names[i]);
    for (int i = 0; i < GATE_CASES; i++)
        if (gate.cases[i].verdict == VERDICT_SLOWER)
            return fail_system(call->error, "the candidate is %.1f%% slower on %s traffic",
                               100 * (1 - gate.cases[i].speed.ratio), bench_traffic_names[i]);
    return true;
}

static bool save(struct invocation *call)
{
    struct options options = {.baseline.trial.relative = true};
    char program[PATH_MAX];
    if (!command_bind(call, &options) || !trial_find_program(options.build, program, call->error))
        return false;
    if (access(options.path, F_OK) == 0 && !baseline_is_file(options.path))
        return fail_input(call->error, "%s is a program or a folder; the file to save comes first",
                          options.path);
    if (!new_file_check(options.path, call->error) ||
        !gate_record(&options.baseline, program, options.rounds, call->error) ||
        !baseline_save(&options.baseline, options.path, call->error))
        return false;
    if (options.json)
        return command_print_json(call, json_load_file(options.path, 0, NULL));
    log_note("saved %s", options.path);
    return true;
}

const struct command bench_compare_command = {
    {"cairn bench compare",
     "Fails if a build is slower than another, or than a saved baseline.\n"
     "Two builds take turns on the same cores, until the difference is clear of the noise.",
     compare_fields, "cairn bench compare ../main/build build"},
    .run = compare};

const struct command bench_baseline_command = {
    {"cairn bench baseline", "Saves a build's figures for `cairn bench compare`.", baseline_fields,
     "cairn bench baseline baseline.json --metric instructions"},
    .run = save};
