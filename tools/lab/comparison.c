#include "tools/lab/comparison.h"

#include "common/json.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "common/text/table.h"
#include "tools/lab/drive.h"
#include "tools/lab/fleet.h"
#include "tools/report/results.h"
#include "tools/sim/sim.h"

#define LEAST_INTERVAL (100 * MILLISECOND)
enum { NOTABLE_LAG_MS = 100, ROUNDS_A_RUN = 40 /* as in the simulator */ };

static bool go_on(void *context, uint64_t requests, struct error *error)
{
    return !interrupted() || fail_system(error, "interrupted");
}

static json_t *compare(const struct lab *lab, struct design *design, size_t index, bool as_is,
                       struct error *error)
{
    json_t *simulated =
        design_choose(design, index, error)
            ? sim_run(&design->experiment, index, (struct sim_watcher){go_on, NULL}, error)
            : NULL;
    double duration = json_number_at(simulated, "duration_s") * SECOND;
    design->interval = MAX((uint64_t)(duration / ROUNDS_A_RUN), LEAST_INTERVAL);
    json_t *real = simulated && (as_is || fleet_renew(lab, design, error))
                       ? drive_run(lab, design, error)
                       : NULL;
    if (!real) {
        json_decref(simulated);
        return NULL;
    }
    double lag = json_number_at(real, "most_lag_ms");
    if (lag > NOTABLE_LAG_MS)
        log_note(
            "the clients fell %.0f ms behind their times, which latencies include; lower --rate",
            lag);
    json_t *run = json_pack("{sO}", "seed", json_object_get(simulated, "seed"));
    for (const char *const *key = point_keys; *key; key++)
        json_object_set(run, *key, json_object_get(simulated, *key));
    return allocated(json_merged(run, json_pack("{so so}", "lab", real, "sim", simulated)), error);
}

json_t *comparison_run(const struct lab *lab, struct design *design, bool as_is,
                       struct error *error)
{
    if (as_is && design->experiment.run_count > 1) {
        error_set(error, ERROR_INPUT, "--as-is takes one run, and these settings make %zu",
                  design->experiment.run_count);
        return NULL;
    }
    json_t *runs = json_array(), *run;
    for (size_t index = 0; index < design->experiment.run_count; index++) {
        if ((run = compare(lab, design, index, as_is, error))) {
            json_array_append_new(runs, run);
        } else if (index && interrupted()) {
            break;
        } else {
            json_decref(runs);
            return NULL;
        }
    }
    return allocated(json_pack("{ss si ss sb so so}", "format", LAB_FORMAT "-run", "version",
                               LAB_VERSION, "name", lab->name, "interrupted",
                               json_array_size(runs) < design->experiment.run_count, "scenario",
                               scenario_json(&design->scenario), "runs", runs),
                     error);
}

static void add_row(struct table *table, const json_t *run, const struct result_metric *metric)
{
    const json_t *real = json_object_get(json_object_get(run, "lab"), metric->key);
    const json_t *simulated = json_object_get(json_object_get(run, "sim"), metric->key);
    if (!real)
        return;
    table_cell(table, "%s", metric->title);
    table_cell(table, "%s", results_format(real, metric->decimals).text);
    table_cell(table, "%s", results_format(simulated, metric->decimals).text);
    if (json_is_number(real) && json_is_number(simulated))
        table_cell(table, "%+.*f", metric->decimals,
                   json_number_value(real) - json_number_value(simulated));
    else
        table_cell(table, "-");
}

static bool print_run(json_t *run, FILE *out, struct error *error)
{
    fprintf(out, "%s, %s, cache of %lld %s", json_text_at(run, "strategy"),
            json_text_at(run, "eviction"), json_integer_at(run, "cache"),
            json_text_at(run, "cache_unit"));
    if (json_is_number(json_object_get(run, "zipf")))
        fprintf(out, ", Zipf %g", json_number_at(run, "zipf"));
    fprintf(out, ", seed %lld\n", json_integer_at(run, "seed"));

    struct table table = {0};
    table_columns(&table, "METRIC|>LAB|>SIMULATOR|>DIFFERENCE");
    for (const struct result_metric *metric = metrics; metric->key; metric++)
        add_row(&table, run, metric);
    json_t *real = json_object_get(run, "lab"), *count;
    if (json_integer_at(real, "detours")) {
        add_row(&table, run, &(struct result_metric){.key = "detours", "detours"});
        add_row(&table, run, &(struct result_metric){.key = "detour_hits", "detour hits"});
    }
    if (!table_print(&table, out, error))
        return false;
    const char *reason;
    json_object_foreach (json_object_get(real, "drops"), reason, count)
        fprintf(out, "dropped by the routers, %s: %s\n", reason,
                format_count((uint64_t)json_integer_value(count)).text);
    return true;
}

bool comparison_print(json_t *document, FILE *out, struct error *error)
{
    json_t *run;
    size_t index;
    json_array_foreach (json_object_get(document, "runs"), index, run)
        if ((index && fputc('\n', out) == EOF) || !print_run(run, out, error))
            return fail_system(error, "cannot write the result");
    return true;
}

bool comparison_is_sound(json_t *document, struct error *error)
{
    json_t *run;
    size_t index;
    json_array_foreach (json_object_get(document, "runs"), index, run)
        if (json_integer_at(json_object_get(run, "lab"), "wrong"))
            return fail_system(error, "the routers delivered Data with the wrong content");
    return !json_true_at(document, "interrupted") || fail_system(error, "interrupted");
}
