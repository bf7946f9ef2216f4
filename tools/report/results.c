#include "tools/report/results.h"

#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/text/text_file.h"
#include "tools/report/statistics.h"

#define RESULTS_FILE_LIMIT (2 * GIB)

const struct result_metric metrics[] = {
    {"requests", "requests", 0, false},
    {"unanswered", "unanswered", 0, true},
    {"hits", "hits", 0, false},
    {"hit_ratio", "hit ratio", 4, true},
    {"byte_hit_ratio", "byte hit ratio", 4, false},
    {"hops", "hops", 0, false},
    {"mean_hops", "mean hops", 3, false},
    {"footprint_reduction", "footprint reduction", 4, true},
    {"path_stretch", "path stretch", 3, false},
    {"mean_latency_ms", "mean latency, ms", 2, true},
    {"p50_latency_ms", "median latency, ms", 2, false},
    {"p99_latency_ms", "99% latency, ms", 2, false},
    {"origin_load", "origin load", 4, false},
    {"mean_link_load_mbps", "mean link load, Mb/s", 3, false},
    {"max_link_load_mbps", "greatest link load, Mb/s", 3, false},
    {"evictions", "evictions", 0, false},
    {"control_bytes", "control bytes", 0, false},
    {"retransmissions", "retransmissions", 0, false},
    {"forwarded_interests", "Interests forwarded", 0, true},
    {"routes_learned", "routes learned", 0, false},
    {"routes_forgotten", "routes forgotten", 0, false},
    {"coupling_factor", "coupling factor", 3, false},
    {"plan_excess", "load over the plan's", 4, false},
    {"plan_error", "link loads' error", 4, false},
    {"plan_worst_error", "worst link's error", 4, false},
    {"handoffs", "hand-offs", 0, false},
    {"handoffs_completed", "hand-offs completed", 0, false},
    {"handoff_delay_ms", "hand-off delay, ms", 1, true},
    {"max_handoff_delay_ms", "longest hand-off delay, ms", 1, false},
    {"handoff_loss", "lost a hand-off", 2, true},
    {"mobile_loss_ratio", "mobile loss ratio", 4, false},
    {"mobile_unanswered", "mobile unanswered", 0, false},
    {"mobile_stretch", "mobile stretch", 3, true},
    {0},
};

const char *const point_keys[] = {"strategy",   "eviction", "forwarding", "cache",
                                  "cache_unit", "zipf",     "chunking",   NULL};

struct label results_format(const json_t *value, int decimals)
{
    struct label label = {"-"};
    if (json_is_number(value) && !decimals)
        return format_count((uint64_t)llround(json_number_value(value)));
    if (json_is_number(value))
        snprintf(label.text, sizeof label.text, "%.*f", decimals, json_number_value(value));
    return label;
}

static json_t *point_of(const json_t *run)
{
    json_t *point = json_object();
    for (const char *const *key = point_keys; *key; key++)
        json_object_set(point, *key, json_object_get(run, *key));
    return point;
}

static bool is_at(const json_t *run, const json_t *point)
{
    for (const char *const *key = point_keys; *key; key++)
        if (json_object_get(run, *key) &&
            !json_equal(json_object_get(run, *key), json_object_get(point, *key)))
            return false;
    return true;
}

/* The summary of the consecutive runs at one point, from *next on, which it moves past them. */
static json_t *summarise_point(const json_t *runs, size_t *next)
{
    size_t first = *next;
    json_t *row = point_of(json_array_get(runs, first));
    while (++*next < json_array_size(runs) && is_at(json_array_get(runs, *next), row))
        continue;
    json_object_set_new(row, "runs", json_integer((json_int_t)(*next - first)));
    for (const struct result_metric *metric = metrics; metric->key; metric++) {
        if (!json_object_get(json_array_get(runs, first), metric->key))
            continue;
        struct sample sample = {0};
        for (size_t i = first; i < *next; i++) {
            const json_t *value = json_object_get(json_array_get(runs, i), metric->key);
            if (json_is_number(value))
                sample_add(&sample, json_number_value(value));
        }
        char key[64];
        snprintf(key, sizeof key, "%s_ci95", metric->key);
        json_object_set_new(row, metric->key, json_real_or_null(sample.count ? sample.mean : NAN));
        json_object_set_new(row, key, json_real_or_null(sample_ci95(&sample)));
    }
    return row;
}

json_t *results_create(json_t *description, json_t *runs)
{
    json_t *present = json_array(), *summary = json_array(), *run;
    size_t index;
    bool whole = true;
    json_array_foreach (runs, index, run)
        whole &= !json_is_object(run) || json_array_append(present, run) == 0;
    for (size_t next = 0; next < json_array_size(present);)
        whole &= json_array_append_new(summary, summarise_point(present, &next)) == 0;
    json_t *results =
        json_pack("{sO? sO* sb so so}", "scenario", json_object_get(description, "scenario"), "map",
                  json_object_get(description, "map"), "sweep", json_array_size(runs) > 1,
                  "summary", summary, "runs", present);
    return json_if_whole(results, whole);
}

json_t *results_document(json_t *results)
{
    json_t *runs = json_object_get(results, "runs");
    json_t *document =
        json_pack("{ss si ss sO}", "format", RESULTS_FORMAT, "version", RESULTS_VERSION, "release",
                  CAIRN_VERSION, "scenario", json_object_get(results, "scenario"));
    if (!json_true_at(results, "sweep"))
        return json_merged(document, json_incref(json_array_get(runs, 0)));
    return json_merged(document, json_pack("{sO sO}", "summary",
                                           json_object_get(results, "summary"), "runs", runs));
}

json_t *results_read_runs(const char *path, struct error *error)
{
    size_t size;
    char *text = text_file_read(path, RESULTS_FILE_LIMIT, &size, error);
    if (!text)
        return NULL;
    json_error_t fault;
    json_t *document = json_loadb(text, size, 0, &fault), *runs = NULL;
    const char *format = json_text_at(document, "format");
    free(text);
    if (!document)
        error_set(error, ERROR_INPUT, "%s:%d: %s; expected the output of 'cairn sim --json'", path,
                  fault.line, fault.text);
    else if (!format || strcmp(format, RESULTS_FORMAT) != 0)
        error_set(error, ERROR_INPUT, "%s is not the output of 'cairn sim --json'", path);
    else if (json_integer_at(document, "version") != RESULTS_VERSION)
        error_set(error, ERROR_INPUT, "%s: this cairn reads results of version %d only", path,
                  RESULTS_VERSION);
    else if (!(runs = json_incref(json_object_get(document, "runs"))))
        runs = allocated(json_pack("[O]", document), error);
    json_decref(document);
    return runs;
}

/* Each item of a run's array, behind the settings of the run. */
static bool add_details(json_t *rows, const json_t *run, const char *array)
{
    size_t index;
    json_t *item;
    json_array_foreach (json_object_get(run, array), index, item) {
        json_t *row = point_of(run);
        json_object_set(row, "seed", json_object_get(run, "seed"));
        json_object_update(row, item);
        if (json_array_append_new(rows, row) != 0)
            return false;
    }
    return true;
}

json_t *results_rows(json_t *results, enum row_kind kind)
{
    if (kind == ROWS_DEFAULT)
        kind = json_true_at(results, "sweep") ? ROWS_SUMMARY : ROWS_RUNS;
    if (kind == ROWS_SUMMARY || kind == ROWS_RUNS)
        return json_incref(json_object_get(results, row_kind_names[kind]));
    json_t *rows = json_array(), *run;
    size_t index;
    json_array_foreach (json_object_get(results, "runs"), index, run) {
        if (!add_details(rows, run, row_kind_names[kind])) {
            json_decref(rows);
            return NULL;
        }
    }
    return rows;
}
