#include "tools/gen/summary.h"

#include "common/text/table.h"
#include "common/text/units.h"

#define COUNT(value) ((json_int_t)(value))

/* A bucket's middle can lie outside what was seen. */
static double quantile(const struct consumer_counts *counts, double fraction)
{
    double value = histogram_quantile(&counts->latency, fraction);
    return MIN(MAX(value, (double)counts->latency_least), (double)counts->latency_most);
}

json_t *summary_latency_json(const struct consumer_counts *counts)
{
    if (!counts->answered)
        return json_null();
    double unit = MICROSECOND, mean = (double)counts->latency_sum / (double)counts->answered;
    return json_pack("{sf sf sf sf sf sf sf}", "min", (double)counts->latency_least / unit, "mean",
                     mean / unit, "p50", quantile(counts, 0.5) / unit, "p90",
                     quantile(counts, 0.9) / unit, "p99", quantile(counts, 0.99) / unit, "p999",
                     quantile(counts, 0.999) / unit, "max", (double)counts->latency_most / unit);
}

static json_t *channel_json(const struct channel_counts *counts)
{
    return json_pack("{sI sI sI sI}", "malformed", COUNT(counts->malformed), "overflows",
                     COUNT(counts->overflows), "unsent", COUNT(counts->unsent), "unreachable",
                     COUNT(counts->unreachable));
}

static double gigabits(uint64_t bytes, uint64_t time)
{
    return per_second(bytes, time) * 8 / 1e9;
}

static json_t *consumer_json(const struct gen_result *result)
{
    const struct consumer_counts *counts = &result->consumer;
    uint64_t time = counts->answering_time;
    // clang-format off
    return json_pack("{sf sI sI sI sI sI sI sI sI sI s{sI sI sI sI} sf sf sf sf sf so so}",
        "duration_s", (double)time / SECOND,
        "sent", COUNT(counts->sent),
        "coalesced", COUNT(counts->coalesced),
        "answered", COUNT(counts->answered),
        "wrong", COUNT(counts->wrong),
        "nacked", COUNT(counts->nacked),
        "lost", COUNT(counts->lost),
        "abandoned", COUNT(counts->abandoned),
        "unexpected", COUNT(counts->unexpected),
        "congestion_marks", COUNT(counts->marked),
        "nacks",
            "no_route", COUNT(counts->no_route),
            "congestion", COUNT(counts->congestion),
            "duplicate", COUNT(counts->duplicate),
            "other", COUNT(counts->nacked - counts->no_route - counts->congestion - counts->duplicate),
        "loss_ratio", gen_loss_ratio(result),
        "sent_per_s", per_second(counts->sent, counts->asking_time),
        "answered_per_s", per_second(counts->answered, time),
        "data_gbps", gigabits(counts->data_bytes, time),
        "goodput_gbps", gigabits(counts->content_bytes, time),
        "latency_us", summary_latency_json(counts),
        "frames", channel_json(&result->channels[CONSUMER]));
    // clang-format on
}

json_t *summary_producer_json(const struct producer_counts *counts, uint64_t time,
                              const struct channel_counts *channel)
{
    return json_pack("{sf sI sI sI sI so}", "duration_s", (double)time / SECOND, "interests",
                     COUNT(counts->interests), "answered", COUNT(counts->answered), "refused",
                     COUNT(counts->refused), "data_bytes", COUNT(counts->data_bytes), "frames",
                     channel_json(channel));
}

json_t *summary_json(const struct gen_result *result)
{
    const bool *ran = result->ran;
    return json_pack(
        "{so* so* so*}", "consumer", ran[CONSUMER] ? consumer_json(result) : NULL, "producer",
        ran[PRODUCER]
            ? summary_producer_json(&result->producer, result->time, &result->channels[PRODUCER])
            : NULL,
        "hit_ratio", ran[CONSUMER] && ran[PRODUCER] ? json_real(gen_hit_ratio(result)) : NULL);
}

static void add_count(struct table *table, const char *title, uint64_t count)
{
    table_cell(table, "%s", title);
    table_cell(table, "%s", format_count(count).text);
}

static void add_if_any(struct table *table, const char *title, uint64_t count)
{
    if (count)
        add_count(table, title, count);
}

static void add_real(struct table *table, const char *title, double value, const char *unit)
{
    table_cell(table, "%s", title);
    table_cell(table, "%.4g%s", value, unit);
}

static void add_time(struct table *table, const char *title, double time)
{
    table_cell(table, "%s", title);
    table_cell(table, "%s", format_duration((uint64_t)time).text);
}

static void add_consumer(struct table *table, const struct gen_result *result)
{
    const struct consumer_counts *counts = &result->consumer;
    uint64_t time = counts->answering_time;
    add_time(table, "time", (double)time);
    add_count(table, "Interests sent", counts->sent);
    add_count(table, "  answered", counts->answered);
    add_count(table, "  wrong Data", counts->wrong);
    add_count(table, "  nacked", counts->nacked);
    add_if_any(table, "    NoRoute", counts->no_route);
    add_if_any(table, "    Congestion", counts->congestion);
    add_if_any(table, "    Duplicate", counts->duplicate);
    add_count(table, "  lost", counts->lost);
    add_if_any(table, "  abandoned", counts->abandoned);
    add_if_any(table, "requests coalesced", counts->coalesced);
    add_if_any(table, "late or unasked answers", counts->unexpected);
    add_if_any(table, "congestion marks", counts->marked);
    add_real(table, "loss", 100 * gen_loss_ratio(result), "%");
    add_count(table, "Interests/s",
              (uint64_t)(per_second(counts->sent, counts->asking_time) + 0.5));
    add_count(table, "Data/s", (uint64_t)(per_second(counts->answered, time) + 0.5));
    add_real(table, "Data Gb/s", gigabits(counts->data_bytes, time), "");
    if (!counts->answered)
        return;
    add_time(table, "latency min", (double)counts->latency_least);
    add_time(table, "  p50", quantile(counts, 0.5));
    add_time(table, "  p90", quantile(counts, 0.9));
    add_time(table, "  p99", quantile(counts, 0.99));
    add_time(table, "  p99.9", quantile(counts, 0.999));
    add_time(table, "  max", (double)counts->latency_most);
}

bool summary_print(const struct gen_result *result, FILE *out, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "MEASURE|>VALUE");
    if (result->ran[CONSUMER])
        add_consumer(&table, result);
    if (result->ran[PRODUCER]) {
        add_count(&table, "producer answered", result->producer.answered);
        add_if_any(&table, "producer refused", result->producer.refused);
    }
    if (result->ran[CONSUMER] && result->ran[PRODUCER])
        add_real(&table, "hit ratio", 100 * gen_hit_ratio(result), "%");
    add_if_any(&table, "malformed frames",
               result->channels[CONSUMER].malformed + result->channels[PRODUCER].malformed);
    add_if_any(&table, "frames the generator dropped", gen_own_drops(result));
    return table_print(&table, out, error);
}
