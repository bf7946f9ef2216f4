#include "benches/throughput/summary.h"

#include <math.h>

#include "benches/throughput/hardware.h"
#include "common/json.h"
#include "common/log.h"
#include "strategies/registry.h"
#include "tools/report/statistics.h"

/* Fixed costs hide the memory of an entry in a store smaller than this. */
#define MEMORY_SHOWN_FROM (64 * MIB)

static json_t *describe_case(const struct bench_row *row)
{
    const struct bench_case *shape = &row->shape;
    const struct bench_result *result = &row->result;
    return json_pack(
        "{ss ss ss ss ss ss sI sI sI sI sI sb sb so so so so so so so so so so sI sI sI}", "name",
        bench_case_label(shape).text, "traffic", bench_traffic_names[shape->traffic], "link",
        bench_link_names[shape->link], "strategy", presets[shape->preset].name, "greedy",
        bench_greedy_name_at(NULL, shape->greedy), "forwarding",
        bench_forwarding_names[shape->forwarding], "payload", (json_int_t)shape->payload, "cache",
        (json_int_t)shape->store, "routes", (json_int_t)shape->routes, "workers",
        (json_int_t)shape->workers, "churn", (json_int_t)shape->churn, "steered", shape->steered,
        "hugepages", result->hugepages, "mpps", json_real_or_null(result->pps / 1e6), "mpps_on_cpu",
        json_real_or_null(result->cpu_pps / 1e6), "gbps", json_real_or_null(result->bps / 1e9),
        "cycles_per_packet", json_real_or_null(result->cycles), "latency_p50_us",
        json_real_or_null(result->latency_p50 / 1e3), "latency_p99_us",
        json_real_or_null(result->latency_p99 / 1e3), "bare_mpps",
        json_real_or_null(result->bare_pps ? result->bare_pps / 1e6 : NAN), "ratio_to_bare",
        json_real_or_null(result->pps / result->bare_pps), "hit_ratio",
        json_real_or_null(result->hit_ratio), "handed_off", json_real_or_null(result->handed_off),
        "packets", (json_int_t)result->packets, "lost", (json_int_t)result->lost,
        "contents_compared", (json_int_t)result->compared);
}

struct findings {
    const struct bench_row *rows;
    size_t count;
    json_t *list;
};

static void add(struct findings *findings, const char *kind, const struct bench_row *row,
                const struct bench_row *against, double value, const char *meaning)
{
    json_array_append_new(findings->list,
                          json_pack("{ss ss ss? so ss}", "kind", kind, "case",
                                    bench_case_label(&row->shape).text, "against",
                                    against ? bench_case_label(&against->shape).text : NULL,
                                    "value", json_real_or_null(value), "meaning", meaning));
}

static const struct bench_row *find(const struct findings *findings, struct bench_case shape)
{
    for (const struct bench_row *row = findings->rows; row < findings->rows + findings->count;
         row++)
        if (strcmp(bench_case_label(&row->shape).text, bench_case_label(&shape).text) == 0)
            return row;
    return NULL;
}

/* Cases of one round saw much the same machine, so they are compared round by round. */
static double ratio_of(const struct bench_row *row, const struct bench_row *other)
{
    double ratios[BENCH_ROUND_LIMIT];
    for (size_t round = 0; round < row->rounds; round++)
        ratios[round] = row->rates[round] / other->rates[round];
    return statistics_median(ratios, row->rounds);
}

static void compare(struct findings *findings, const char *kind, const struct bench_row *row,
                    struct bench_case shape, const char *meaning)
{
    const struct bench_row *other = find(findings, shape);
    if (other && other != row)
        add(findings, kind, row, other, ratio_of(row, other), meaning);
}

static void find_for(struct findings *findings, const struct bench_row *row)
{
    const struct bench_result *result = &row->result;
    struct bench_case smaller_store = row->shape, smaller_fib = row->shape, alone = row->shape,
                      steered = row->shape, plain = row->shape, by_fib = row->shape,
                      ether = row->shape, best_route = row->shape;
    if (row->shape.traffic == TRAFFIC_IDLE) {
        add(findings, "idle_cpu", row, NULL, 100 * result->cpu, "per cent of a core, when idle");
        return;
    }
    smaller_store.store = MAX(row->shape.store / 10, 1);
    smaller_fib.routes = MAX(row->shape.routes / 10, 1);
    alone.workers = 1, alone.steered = false;
    steered.steered = true;
    plain.preset = by_fib.greedy = 0;
    ether.link = LINK_ETHER;
    if (best_route.forwarding)
        best_route.forwarding = BENCH_BEST_ROUTE;
    compare(findings, "forwarding_cost", row, best_route, "of the rate of best route");
    compare(findings, "link_cost", row, ether, "of the rate of Ethernet faces");
    compare(findings, "greedy_cost", row, by_fib, "of the rate by the FIB");
    compare(findings, "strategy_cost", row, plain, "of the rate under lce");
    compare(findings, "cache_scaling", row, smaller_store, "of the rate with a tenth of the cache");
    compare(findings, "route_scaling", row, smaller_fib, "of the rate with a tenth of the routes");
    compare(findings, "worker_scaling", row, alone, "times the rate of one worker");

    const struct bench_row *unhanded = find(findings, steered);
    if (unhanded && unhanded != row && result->handed_off > 0)
        add(findings, "hand_off_cycles", row, unhanded,
            result->cycles * (1 - ratio_of(row, unhanded)) / result->handed_off,
            "cycles for each hand-off");
    if (row->shape.churn && result->unchurned_pps > 0) {
        add(findings, "churn_rate", row, NULL, result->churn_rate, "route updates a second");
        add(findings, "churn_scaling", row, NULL, result->pps / result->unchurned_pps,
            "of the rate without them");
    }
    if (row->shape.traffic == TRAFFIC_HIT && result->entry_memory > 0 &&
        row->shape.store * result->data_size >= MEMORY_SHOWN_FROM) {
        char meaning[64];
        snprintf(meaning, sizeof meaning, "bytes of memory for a packet of %lu", result->data_size);
        add(findings, "entry_memory", row, NULL, result->entry_memory, meaning);
    }
}

json_t *bench_summarise(const struct bench_row *rows, size_t count,
                        const struct bench_settings *settings)
{
    struct findings findings = {rows, count, json_array()};
    json_t *cases = json_array();
    for (const struct bench_row *row = rows; row < rows + count; row++) {
        if (row->shape.traffic != TRAFFIC_IDLE)
            json_array_append_new(cases, describe_case(row));
        find_for(&findings, row);
    }
    return json_pack("{ss si so s{sf sI sf ss ss} so so}", "format", "cairn-bench", "version",
                     BENCH_FORMAT_VERSION, "hardware", hardware_describe(), "settings",
                     "duration_s", (double)settings->duration / SECOND, "rounds",
                     (json_int_t)settings->rounds, "zipf", settings->zipf, "eviction",
                     eviction_policies[MAX(settings->eviction, 0)]->name, "hugepages",
                     hugepage_mode_names[settings->hugepages], "cases", cases, "findings",
                     findings.list);
}

static const char *text_of(json_t *object, const char *key)
{
    const char *text = json_text_at(object, key);
    return text ? text : "";
}

void bench_text_cell(struct table *table, json_t *object, const char *key)
{
    table_cell(table, "%s", text_of(object, key));
}

void bench_number_cell(struct table *table, json_t *object, const char *key, int decimals)
{
    const json_t *value = json_object_get(object, key);
    if (json_is_number(value))
        table_cell(table, "%.*f", decimals, json_number_value(value));
    else
        table_cell(table, "-");
}

void bench_print_hardware(json_t *hardware, FILE *out)
{
    fprintf(out, "%s, %lld cores%s; Linux %s; %s; cairn %s, %s build\n\n", text_of(hardware, "cpu"),
            json_integer_at(hardware, "cores"),
            json_true_at(hardware, "virtual") ? " (virtual)" : "", text_of(hardware, "kernel"),
            text_of(hardware, "dpdk"), text_of(hardware, "release"),
            text_of(hardware, "instructions"));
}

void bench_note_units(void)
{
    log_note("a miss counts as two packets, the Interest and its Data");
    log_note("Gb/s is the speed of memory here, since a virtual port sends nothing over a wire");
}

bool bench_print(json_t *summary, struct error *error)
{
    static const struct {
        const char *title, *key;
        int decimals;
    } columns[] = {
        {">MPPS", "mpps", 2},
        {">GBIT/S", "gbps", 1},
        {">CYCLES", "cycles_per_packet", 0},
        {">P50 US", "latency_p50_us", 1},
        {">P99 US", "latency_p99_us", 1},
        {">BARE", "bare_mpps", 1},
        {">RATIO", "ratio_to_bare", 2},
        {">HITS", "hit_ratio", 2},
        {">LOST", "lost", 0},
    };
    bench_note_units();
    bench_print_hardware(json_object_get(summary, "hardware"), stdout);
    struct table table = {0};
    size_t index;
    json_t *row;
    table_column(&table, "TRAFFIC-PAYLOAD-CACHE-ROUTES-WORKERS");
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        table_column(&table, columns[i].title);
    json_array_foreach (json_object_get(summary, "cases"), index, row) {
        bench_text_cell(&table, row, "name");
        for (size_t i = 0; i < COUNT_OF(columns); i++)
            bench_number_cell(&table, row, columns[i].key, columns[i].decimals);
    }
    if (!table_print(&table, stdout, error))
        return false;

    json_array_foreach (json_object_get(summary, "findings"), index, row) {
        if (!index)
            fputc('\n', stdout), table_columns(&table, "CASE|>FINDING|");
        bench_text_cell(&table, row, "case");
        bench_number_cell(&table, row, "value", json_number_at(row, "value") < 10 ? 2 : 0);
        bench_text_cell(&table, row, "meaning");
    }
    return table_print(&table, stdout, error);
}
