#include "cli/command.h"
#include "common/json.h"
#include "tools/report/results.h"
#include "tools/report/rows.h"
#include "tools/report/similarity.h"

struct options {
    const char *first, *second;
    struct list runs;
    bool csv, json;
};

static const struct field fields[] = {
    {"first", FIELD_PATH, offsetof(struct options, first), "the JSON of 'cairn sim --contents'",
     .required = true, .positional = true},
    {"second", FIELD_PATH, offsetof(struct options, second),
     "another; else the first holds both runs", .positional = true},
    {"runs", FIELD_LIST, offsetof(struct options, runs), "which two, of sweeps; see --rows runs",
     .most = 2, LIST_OF(uint64_t, .type = FIELD_COUNT), .value_name = "N,N"},
    {"csv", FIELD_BOOL, offsetof(struct options, csv), .help = "print the routers as CSV"},
    JSON_FLAG(struct options),
    {0},
};

/* A new reference to the run on one side of the comparison. */
static json_t *read_run(const struct options *options, size_t side, struct error *error)
{
    const char *path = side && options->second ? options->second : options->first;
    json_t *runs = results_read_runs(path, error), *chosen = NULL;
    size_t count = json_array_size(runs);
    if (options->runs.count == 2) {
        json_int_t wanted = (json_int_t)((uint64_t *)options->runs.items)[side];
        for (size_t i = 0; i < count; i++)
            if (json_integer_at(json_array_get(runs, i), "run") == wanted)
                chosen = json_array_get(runs, i);
        if (runs && !chosen)
            error_set(error, ERROR_INPUT, "%s has no run %lld", path, wanted);
    } else if (!options->runs.count && count == (options->second ? 1 : 2)) {
        chosen = json_array_get(runs, options->second ? 0 : side);
    } else if (runs) {
        error_set(error, ERROR_INPUT,
                  "%s holds %zu run%s; give two files of one, or choose with --runs N,N", path,
                  count, count == 1 ? "" : "s");
    }
    json_incref(chosen);
    json_decref(runs);
    return chosen;
}

static void print_measure(const char *title, const json_t *value)
{
    if (json_is_number(value))
        printf("%s %.4f\n", title, json_number_value(value));
    else
        printf("%s -\n", title);
}

static bool print(struct invocation *call, const struct options *options, json_t *similarity)
{
    json_t *routers = json_object_get(similarity, "routers");
    if (options->json)
        return command_print_json(call, json_incref(similarity));
    if (options->csv) {
        rows_print_csv(routers, stdout);
        return true;
    }
    print_measure("Jaccard, router by router:", json_object_get(similarity, "jaccard"));
    print_measure("Jaccard, at any router:   ", json_object_get(similarity, "jaccard_any_router"));
    putchar('\n');
    return rows_print_table(routers, NULL, stdout, call->error);
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    json_t *first = NULL, *second = NULL, *similarity = NULL;
    bool done = command_bind(call, &options) && (first = read_run(&options, 0, call->error)) &&
                (second = read_run(&options, 1, call->error)) &&
                (similarity = similarity_of(first, second, call->error)) &&
                print(call, &options, similarity);
    json_decref(first);
    json_decref(second);
    json_decref(similarity);
    return done;
}

const struct command sim_compare_command = {{"cairn sim compare",
                                             "Measures how alike two runs left their caches.",
                                             fields, "cairn sim compare lce.json lcd.json"},
                                            .run = run};
