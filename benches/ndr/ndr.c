#include "benches/ndr/ndr.h"

#include "benches/ndr/search.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "common/text/table.h"
#include "common/text/units.h"
#include "tools/gen/summary.h"

/* Header, check sequence, preamble and the gap between frames. */
enum { ETHERNET_OVERHEAD = 14 + 4 + 8 + 12 };

/* A trial of hits that sends more to the producer measures something else. */
#define HIT_RATIO_LEAST 0.99

const char *const traffic_names[] = {"hit", "miss", "both", NULL};
static const char *const verdict_names[] = {"pass", "router", "generator"};

struct hunt {
    const struct tester *tester;
    const struct ndr_options *options;
    enum traffic_kind traffic;
    struct request_source requests;
    struct rate_search search;
    size_t data_size;
    bool at_line_rate; /* search.most is */
    json_t *trials;
    json_t *best; /* among them */
};

bool traffic_open(struct request_source *requests, enum traffic_kind traffic,
                  const struct gen_load *load, uint64_t objects, struct error *error)
{
    struct request_options options = {traffic == TRAFFIC_HITS ? ORDER_CYCLE : ORDER_UNIQUE, objects,
                                      .first = gen_first_object(load)};
    return requests_open(requests, &options, error);
}

/* Data a second that a link carries, without link headers; 0 where its speed is unknown. */
static uint64_t line_rate(struct channel *channel, size_t data_size)
{
    size_t frames = (data_size + channel->mtu - 1) / channel->mtu;
    uint64_t speed = channel->driver->bits_a_second ? channel->driver->bits_a_second(channel) : 0;
    return speed / (8 * (data_size + frames * ETHERNET_OVERHEAD));
}

static void choose_range(struct hunt *hunt)
{
    const struct ndr_options *options = hunt->options;
    uint64_t line = line_rate(hunt->tester->channels[CONSUMER], hunt->data_size);
    uint64_t upstream = line_rate(hunt->tester->channels[PRODUCER], hunt->data_size);
    if (hunt->traffic == TRAFFIC_MISSES && upstream && (!line || upstream < line))
        line = upstream;
    hunt->at_line_rate = line && !options->max_rate;
    uint64_t most = options->max_rate ? options->max_rate : line ? line : NDR_RATE_CEILING;
    hunt->search = (struct rate_search){MIN(options->min_rate, most), most,
                                        options->resolution / 100, .confirms = options->confirm};
}

static bool record(struct hunt *hunt, struct search_step step, const struct gen_result *result,
                   struct error *error)
{
    const struct consumer_counts *counts = &result->consumer;
    struct trial_counts trial = {(double)step.rate, per_second(counts->sent, counts->asking_time),
                                 counts->sent, counts->lost + counts->nacked,
                                 gen_own_drops(result)};
    enum rate_verdict verdict = search_judge(&trial, hunt->options->loss / 100);
    double hit_ratio = gen_hit_ratio(result);
    if (hunt->traffic == TRAFFIC_HITS && counts->answered && !trial.unanswered &&
        hit_ratio < HIT_RATIO_LEAST)
        return fail_system(error,
                           "only %.1f%% of the Interests hit the router's cache; enlarge it, or "
                           "lower --objects from %s",
                           100 * hit_ratio, format_count(hunt->options->objects).text);
    search_record(&hunt->search, step, verdict);
    log_note("%s, %s B, %s/s for %s: sent %s/s, %s unanswered, %s dropped here: %s%s",
             traffic_names[hunt->traffic], format_count(hunt->options->load.producer.payload).text,
             format_count(step.rate).text,
             format_duration(step.confirming ? hunt->options->confirm : hunt->options->trial).text,
             format_count((uint64_t)trial.achieved).text, format_count(trial.unanswered).text,
             format_count(trial.own_drops).text, verdict ? "too much for the " : "",
             verdict_names[verdict]);
    json_t *row =
        json_pack("{sI sb ss sf sf sI sI sI sI sI sf so}", "rate", (json_int_t)step.rate,
                  "confirming", step.confirming, "verdict", verdict_names[verdict], "duration_s",
                  (double)counts->asking_time / SECOND, "sent_per_s", trial.achieved, "sent",
                  (json_int_t)counts->sent, "coalesced", (json_int_t)counts->coalesced, "lost",
                  (json_int_t)counts->lost, "nacked", (json_int_t)counts->nacked, "generator_drops",
                  (json_int_t)trial.own_drops, "hit_ratio", hit_ratio, "latency_us",
                  summary_latency_json(counts));
    hunt->best = verdict == VERDICT_PASS ? row : hunt->search.passed ? hunt->best : NULL;
    return json_array_append_new(hunt->trials, row) == 0 || fail_memory(error);
}

static bool run_trial(struct hunt *hunt, struct search_step step, struct error *error)
{
    struct gen_load load = hunt->options->load;
    struct gen_result result;
    load.consumer.rate = step.rate;
    load.consumer.duration = step.confirming ? hunt->options->confirm : hunt->options->trial;
    /* Before each trial, since the last may have flooded the router or stopped it. */
    if (!gen_prepare(hunt->tester, &load, &hunt->requests, error) ||
        !gen_run(hunt->tester, &load, &hunt->requests, &result, error) ||
        (result.consumer.wrong && !gen_verify(hunt->tester, &result, error)))
        return false;
    return interrupted() || record(hunt, step, &result, error);
}

static json_t *describe(const struct hunt *hunt)
{
    const struct rate_search *search = &hunt->search;
    const char *limit = search_next(search).rate ? "interrupted"
                        : search->failed         ? verdict_names[search->limit]
                        : hunt->at_line_rate     ? "line_rate"
                                                 : "max_rate";
    return json_pack("{ss sI sI sI sf ss sb sO? sO}", "traffic", traffic_names[hunt->traffic],
                     "payload", (json_int_t)hunt->options->load.producer.payload, "data_size",
                     (json_int_t)hunt->data_size, "rate", (json_int_t)search->passed, "data_gbps",
                     (double)search->passed * (double)hunt->data_size * 8 / 1e9, "limit", limit,
                     "confirmed", search->confirmed, "latency_us",
                     json_object_get(hunt->best, "latency_us"), "trials", hunt->trials);
}

static bool find_rate(const struct tester *tester, const struct ndr_options *options,
                      enum traffic_kind traffic, json_t *rows, struct error *error)
{
    const struct gen_load *load = &options->load;
    struct hunt hunt = {tester, options, traffic, .trials = json_array(),
                        .data_size = producer_data_size(
                            &load->producer, consumer_name_size(&load->consumer, error))};
    choose_range(&hunt);
    bool sound = traffic_open(&hunt.requests, traffic, load, options->objects, error);
    for (struct search_step step;
         sound && !interrupted() && (step = search_next(&hunt.search)).rate;)
        sound = run_trial(&hunt, step, error);
    sound = sound && (json_array_append_new(rows, describe(&hunt)) == 0 || fail_memory(error));
    requests_close(&hunt.requests);
    json_decref(hunt.trials);
    return sound;
}

bool ndr_run(const struct tester *tester, const struct ndr_options *options, json_t *rows,
             struct error *error)
{
    for (enum traffic_kind traffic = 0; traffic < TRAFFIC_BOTH && !interrupted(); traffic++)
        if ((options->traffic == traffic || options->traffic == TRAFFIC_BOTH) &&
            !find_rate(tester, options, traffic, rows, error))
            return false;
    return true;
}

static struct label count_of(const json_t *row, const char *key)
{
    return format_count(json_count_at(row, key));
}

static struct label latency_of(const json_t *row, const char *key)
{
    const json_t *value = json_object_get(json_object_get(row, "latency_us"), key);
    return value ? format_duration((uint64_t)(json_real_value(value) * MICROSECOND))
                 : (struct label){"-"};
}

bool ndr_print(const json_t *rows, FILE *out, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "TRAFFIC|>PAYLOAD|>INTERESTS/S|>DATA GB/S|>P50|>P99|LIMIT");
    bool generator = false;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        table_cell(&table, "%s", json_text_at(row, "traffic"));
        table_cell(&table, "%s", count_of(row, "payload").text);
        table_cell(&table, "%s", count_of(row, "rate").text);
        table_cell(&table, "%.3f", json_real_value(json_object_get(row, "data_gbps")));
        table_cell(&table, "%s", latency_of(row, "p50").text);
        table_cell(&table, "%s", latency_of(row, "p99").text);
        table_cell(&table, "%s", json_text_at(row, "limit"));
        generator |= strcmp(json_text_at(row, "limit"), verdict_names[VERDICT_GENERATOR]) == 0;
    }
    if (!table_print(&table, out, error))
        return false;
    if (generator)
        fputs("\nWhere the limit is the generator, the router may be faster than this. Give each "
              "side\nan idle core with --cores.\n",
              out);
    return true;
}
