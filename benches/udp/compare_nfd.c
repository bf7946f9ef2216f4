#include "benches/udp/compare_nfd.h"

#include <stdlib.h>

#include "benches/ndr/ndr.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "common/sort.h"
#include "common/text/table.h"
#include "common/text/units.h"
#include "ndn/name_uri.h"
#include "tools/gen/summary.h"

#define PREFIX "/cairn/gen"

struct comparison {
    const struct compare_nfd_options *options;
    struct gen_load load;
    size_t entrants;
    struct forwarder forwarders[FORWARDER_KINDS];
};

static bool measure(struct comparison *comparison, enum forwarder_kind kind,
                    enum traffic_kind traffic, json_t *rounds, struct error *error)
{
    struct forwarder *forwarder = &comparison->forwarders[kind];
    const struct tester *tester = &forwarder->tester;
    struct request_source requests;
    struct gen_result result;
    bool sound =
        traffic_open(&requests, traffic, &comparison->load, comparison->options->objects, error) &&
        gen_prepare(tester, &comparison->load, &requests, error);
    uint64_t cpu = child_cpu_time(&forwarder->child);
    sound = sound && gen_run(tester, &comparison->load, &requests, &result, error) &&
            gen_verify(tester, &result, error);
    cpu = child_cpu_time(&forwarder->child) - cpu;
    requests_close(&requests);
    if (!forwarder_check(forwarder, error) || !sound)
        return fail_within(error, "%s", forwarder_names[kind]);
    if (interrupted())
        return true;

    const struct consumer_counts *counts = &result.consumer;
    double rate = per_second(counts->answered, counts->answering_time);
    log_note("%s, round %zu: %s answered %s/s", traffic_names[traffic], json_array_size(rounds) + 1,
             forwarder_names[kind], format_count((uint64_t)rate).text);
    json_t *round =
        json_pack("{sf sf sf sf so}", "answered_per_s", rate, "loss_ratio", gen_loss_ratio(&result),
                  "hit_ratio", gen_hit_ratio(&result), "cpu_us_per_interest",
                  (double)cpu / MICROSECOND / (double)counts->sent, "latency_us",
                  summary_latency_json(counts));
    return json_array_append_new(rounds, round) == 0 || fail_memory(error);
}

static int by_rate(const void *a, const void *b)
{
    double left = json_number_at(*(json_t *const *)a, "answered_per_s");
    double right = json_number_at(*(json_t *const *)b, "answered_per_s");
    return COMPARE(left, right);
}

/* The round of the median rate, with all the rounds as one more member; NULL without any. */
static json_t *median_round(json_t *rounds)
{
    json_t *sorted[COMPARE_NFD_ROUND_LIMIT];
    size_t count = json_array_size(rounds);
    if (!count)
        return NULL;
    for (size_t i = 0; i < count; i++)
        sorted[i] = json_array_get(rounds, i);
    qsort(sorted, count, sizeof *sorted, by_rate);
    json_t *median = json_copy(sorted[(count - 1) / 2]);
    json_object_set(median, "rounds", rounds);
    return median;
}

static bool compare(struct comparison *comparison, enum traffic_kind traffic, json_t *results,
                    struct error *error)
{
    json_t *rounds[FORWARDER_KINDS] = {json_array(), json_array()};
    bool sound = true;
    for (size_t turn = 0;
         sound && !interrupted() && turn < comparison->options->rounds * comparison->entrants;
         turn++) {
        enum forwarder_kind kind = turn % comparison->entrants;
        sound = measure(comparison, kind, traffic, rounds[kind], error);
    }
    json_t *cairn = median_round(rounds[FORWARDER_CAIRN]),
           *nfd = median_round(rounds[FORWARDER_NFD]);
    double theirs = json_number_at(nfd, "answered_per_s");
    json_t *row = json_pack(
        "{ss so? so? so?}", "traffic", traffic_names[traffic], "cairn", cairn, "nfd", nfd, "ratio",
        theirs > 0 ? json_real(json_number_at(cairn, "answered_per_s") / theirs) : NULL);
    json_decref(rounds[FORWARDER_CAIRN]);
    json_decref(rounds[FORWARDER_NFD]);
    return (json_array_append_new(results, row) == 0 || fail_memory(error)) && sound;
}

static json_t *describe(const struct comparison *comparison, json_t *results)
{
    const struct compare_nfd_options *options = comparison->options;
    return json_pack(
        "{sb sI sI sI sf s{ss ss?} sO}", "interrupted", interrupted(), "payload",
        (json_int_t)options->payload, "window", (json_int_t)options->window, "objects",
        (json_int_t)options->objects, "round_s", (double)options->duration / SECOND, "versions",
        "cairn", comparison->forwarders[FORWARDER_CAIRN].version.text, "nfd",
        comparison->entrants > 1 ? comparison->forwarders[FORWARDER_NFD].version.text : NULL,
        "results", results);
}

json_t *compare_nfd_run(const struct compare_nfd_options *options, struct error *error)
{
    uint8_t room[PACKET_SIZE_LIMIT];
    struct name prefix;
    if (!name_from_uri(PREFIX, room, &prefix, error))
        return NULL;
    struct comparison comparison = {
        options,
        {.consumer = {prefix, .window = options->window, .duration = options->duration,
                      .lifetime = SECOND},
         .producer = {prefix, .payload = options->payload},
         .quiet = true},
        .entrants = options->programs[FORWARDER_NFD] ? 2 : 1};
    json_t *results = json_array();
    bool sound = gen_check(&comparison.load, (bool[]){true, true}, error);
    for (enum forwarder_kind kind = 0; sound && kind < comparison.entrants; kind++)
        sound = forwarder_start(&comparison.forwarders[kind], kind, options->programs[kind], PREFIX,
                                error);
    for (enum traffic_kind traffic = 0; sound && !interrupted() && traffic < TRAFFIC_BOTH;
         traffic++)
        sound = compare(&comparison, traffic, results, error);
    json_t *document = sound ? allocated(describe(&comparison, results), error) : NULL;
    json_decref(results);
    for (enum forwarder_kind kind = 0; kind < FORWARDER_KINDS; kind++)
        forwarder_stop(&comparison.forwarders[kind]);
    return document;
}

static void add_row(struct table *table, const json_t *result, enum forwarder_kind kind)
{
    const json_t *round = json_object_get(result, forwarder_names[kind]);
    if (!json_is_object(round))
        return;
    const json_t *latency = json_object_get(round, "latency_us");
    table_cell(table, "%s", json_text_at(result, "traffic"));
    table_cell(table, "%s", forwarder_names[kind]);
    table_cell(table, "%s", format_count((uint64_t)json_number_at(round, "answered_per_s")).text);
    if (kind == FORWARDER_CAIRN && json_number_at(result, "ratio") > 0)
        table_cell(table, "%.1f", json_number_at(result, "ratio"));
    else
        table_cell(table, "-");
    table_cell(table, "%.2f us", json_number_at(round, "cpu_us_per_interest"));
    table_cell(table, "%.0f us", json_number_at(latency, "p50"));
    table_cell(table, "%.0f us", json_number_at(latency, "p99"));
    table_cell(table, "%.1f%%", 100 * json_number_at(round, "hit_ratio"));
    table_cell(table, "%.3g%%", 100 * json_number_at(round, "loss_ratio"));
}

bool compare_nfd_print(json_t *document, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "TRAFFIC|FORWARDER|>DATA/S|>TIMES NFD|>CPU EACH|>P50|>P99|>HITS|>LOSS");
    const json_t *results = json_object_get(document, "results");
    for (size_t i = 0; i < json_array_size(results); i++)
        for (enum forwarder_kind kind = 0; kind < FORWARDER_KINDS; kind++)
            add_row(&table, json_array_get(results, i), kind);
    return table_print(&table, stdout, error);
}
