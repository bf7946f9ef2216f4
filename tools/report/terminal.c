#include "tools/report/terminal.h"

#include <ctype.h>
#include <string.h>

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/units.h"
#include "tools/report/rows.h"

#define RUN_KEYS "strategy", "eviction", "cache", "zipf", "seed"
enum { RUN_KEY_COUNT = 5 };

/* Settings that only some runs have. Their columns come first. */
static const struct {
    const char *key, *title;
} optional_settings[] = {{"chunking", "CHUNKING"}, {"forwarding", "FORWARDING"}};

static const char *const columns[][20] = {
    [ROWS_RUNS] = {RUN_KEYS, "run", "requests", "unanswered", "hit_ratio", "footprint_reduction",
                   "mean_latency_ms"},
    [ROWS_ROUTERS] = {RUN_KEYS, "node", "capacity", "requests", "hit_ratio", "mean_latency_ms",
                      "interests", "cache_hits", "evictions", "bytes_sent"},
    [ROWS_LINKS] = {RUN_KEYS, "from", "to", "packets", "bytes", "load_mbps", "utilisation",
                    "drops"},
};

static const char *text_of(const json_t *row, const char *key)
{
    const char *text = json_text_at(row, key);
    return text ? text : "-";
}

static struct label format_cache(const json_t *row)
{
    uint64_t amount = json_count_at(row, "cache");
    return strcmp(text_of(row, "cache_unit"), "bytes") ? format_count(amount) : format_size(amount);
}

static bool print_run(const json_t *run, FILE *out, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "METRIC|>VALUE");
    table_cell(&table, "strategy, eviction");
    table_cell(&table, "%s, %s", text_of(run, "strategy"), text_of(run, "eviction"));
    if (json_object_get(run, "forwarding")) {
        table_cell(&table, "forwarding");
        table_cell(&table, "%s", text_of(run, "forwarding"));
    }
    table_cell(&table, "cache");
    table_cell(&table, "%s", format_cache(run).text);
    for (const struct result_metric *metric = metrics; metric->key; metric++) {
        const json_t *value = json_object_get(run, metric->key);
        if (!value || (json_is_null(value) && !json_integer_at(run, "requests")))
            continue;
        table_cell(&table, "%s", metric->title);
        table_cell(&table, "%s", results_format(value, metric->decimals).text);
    }
    return table_print(&table, out, error);
}

/* Chunks change what a request is, so only bytes compare. */
static bool is_headline(const struct result_metric *metric, const json_t *row)
{
    if (json_object_get(row, "chunking") && strstr(metric->key, "hit_ratio"))
        return !metric->headline;
    return json_object_get(row, metric->key) &&
           (metric->headline || !strcmp(metric->key, "plan_error"));
}

static void add_summary_row(struct table *table, const json_t *row)
{
    for (size_t i = 0; i < COUNT_OF(optional_settings); i++)
        if (json_object_get(row, optional_settings[i].key))
            table_cell(table, "%s", text_of(row, optional_settings[i].key));
    table_cell(table, "%s", text_of(row, "strategy"));
    table_cell(table, "%s", text_of(row, "eviction"));
    table_cell(table, "%s", format_cache(row).text);
    const json_t *zipf = json_object_get(row, "zipf");
    table_cell(table, json_is_number(zipf) ? "%g" : "-", json_number_value(zipf));
    table_cell(table, "%s", results_format(json_object_get(row, "runs"), 0).text);
    for (const struct result_metric *metric = metrics; metric->key; metric++) {
        char key[64];
        snprintf(key, sizeof key, "%s_ci95", metric->key);
        const json_t *interval = json_object_get(row, key);
        if (is_headline(metric, row))
            table_cell(table, json_is_number(interval) ? "%s ±%s" : "%s",
                       results_format(json_object_get(row, metric->key), metric->decimals).text,
                       results_format(interval, metric->decimals).text);
    }
}

static bool print_summary(const json_t *summary, FILE *out, struct error *error)
{
    struct table table = {0};
    const json_t *first = json_array_get(summary, 0);
    for (size_t i = 0; i < COUNT_OF(optional_settings); i++)
        if (json_object_get(first, optional_settings[i].key))
            table_column(&table, optional_settings[i].title);
    table_columns(&table, "STRATEGY|EVICTION|>CACHE|>ZIPF|>RUNS");
    for (const struct result_metric *metric = metrics; metric->key; metric++) {
        char title[64] = ">";
        for (size_t i = 0; metric->title[i]; i++)
            title[i + 1] = (char)toupper((unsigned char)metric->title[i]);
        if (is_headline(metric, first))
            table_column(&table, title);
    }
    for (size_t i = 0; i < json_array_size(summary); i++)
        add_summary_row(&table, json_array_get(summary, i));
    return table_print(&table, out, error);
}

bool terminal_print(json_t *results, enum row_kind kind, FILE *out, struct error *error)
{
    bool sweep = json_true_at(results, "sweep");
    if (kind == ROWS_DEFAULT && !sweep)
        return print_run(json_array_get(json_object_get(results, "runs"), 0), out, error);
    if (kind == ROWS_DEFAULT || kind == ROWS_SUMMARY)
        return print_summary(json_object_get(results, "summary"), out, error);
    json_t *rows = allocated(results_rows(results, kind), error);
    const char *keys[TABLE_COLUMN_LIMIT] = {0};
    const json_t *first = json_array_get(rows, 0);
    size_t count = 0;
    for (size_t i = 0; sweep && i < COUNT_OF(optional_settings); i++)
        if (json_object_get(first, optional_settings[i].key))
            keys[count++] = optional_settings[i].key;
    for (const char *const *key = columns[kind] + (sweep ? 0 : RUN_KEY_COUNT); *key; key++)
        keys[count++] = *key;
    if (json_object_get(first, "planned_mbps"))
        keys[count++] = "planned_mbps", keys[count++] = "simulated_mbps";
    bool printed = rows && rows_print_table(rows, keys, out, error);
    json_decref(rows);
    return printed;
}
