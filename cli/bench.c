#include "benches/throughput/measure.h"
#include "benches/throughput/summary.h"
#include "cli/command.h"
#include "common/log.h"
#include "dataplane/engine/tables.h"
#include "strategies/registry.h"

enum { CASE_LIMIT = 1000 };

struct options {
    struct list traffic, payload, cache, routes, workers, churn, presets, greedy, links,
        forwardings;
    struct bench_settings settings;
    bool steered, quick, json;
};

// clang-format off
#define AXIS(name, kind, help, low, high) \
    {#name, FIELD_LIST, offsetof(struct options, name), help, .value_name = "N,...", \
     LIST_OF(uint64_t, .type = (kind), .least = (low), .most = (high))}
// clang-format on
#define SETTING(name) offsetof(struct options, settings.name)

static const struct field fields[] = {
    {"traffic", FIELD_LIST, offsetof(struct options, traffic), "kinds of traffic",
     .value_name = "NAME,...", LIST_OF(int, .type = FIELD_CHOICE, .choices = bench_traffic_names)},
    AXIS(payload, FIELD_SIZE, "bytes of content (usually 100)", 0, BENCH_PAYLOAD_LIMIT),
    AXIS(cache, FIELD_COUNT, "packets in the cache (usually 100k)", 1000, 4e8),
    AXIS(routes, FIELD_COUNT, "prefixes in the FIB (usually 1k)", 1, 1e8),
    AXIS(workers, FIELD_COUNT, "workers, each with a queue and a core (usually 1)", 1,
         WORKER_LIMIT),
    AXIS(churn, FIELD_COUNT, "route updates a second (usually none)", 0, 1e6),
    {"strategy", FIELD_LIST, offsetof(struct options, presets), "presets (usually lce)",
     .value_name = "NAME,...", LIST_OF(int, .type = FIELD_CHOICE, .name_at = preset_name_at)},
    {"greedy", FIELD_LIST, offsetof(struct options, greedy),
     "embeddings that forward all names, to as many destinations as routes (usually none)",
     .value_name = "NAME,...", LIST_OF(int, .type = FIELD_CHOICE, .name_at = bench_greedy_name_at)},
    {"forwarding", FIELD_LIST, offsetof(struct options, forwardings),
     "strategies that choose between two next hops (usually one-hop)", .value_name = "NAME,...",
     LIST_OF(int, .type = FIELD_CHOICE, .choices = bench_forwarding_names)},
    {"link", FIELD_LIST, offsetof(struct options, links), "kinds of face (usually ether)",
     .value_name = "NAME,...", LIST_OF(int, .type = FIELD_CHOICE, .choices = bench_link_names)},
    {"steered", FIELD_BOOL, offsetof(struct options, steered),
     .help = "send each hit to the worker that owns it, so that none is handed off"},
    {"quick", FIELD_BOOL, offsetof(struct options, quick),
     .help = "only hits, misses and Zipf in the usual shape"},
    {"duration", FIELD_DURATION, SETTING(duration), "of each case's measurement", "1s",
     .least = 20 * MILLISECOND, .most = 3600 * SECOND},
    {"rounds", FIELD_COUNT, SETTING(rounds),
     "go through the cases this often, and keep each one's median", "1", .least = 1,
     .most = BENCH_ROUND_LIMIT},
    {"packets", FIELD_COUNT, SETTING(packets),
     "in place of a duration: this many packets on one thread, for a profiler", .least = 1000,
     .most = 1e12},
    {"zipf", FIELD_REAL, SETTING(zipf), "the exponent of Zipf traffic", "0.9", .most = 20},
    {"eviction", FIELD_CHOICE, SETTING(eviction), "what goes when the cache is full",
     .optional = true, .name_at = eviction_name_at},
    {"hugepages", FIELD_CHOICE, SETTING(hugepages), "as in the configuration", "auto",
     .choices = hugepage_mode_names},
    JSON_FLAG(struct options),
    {0},
};

/* Takes the next digit of a case's number, in the base of one flag's list. */
static void pick(const struct list *values, size_t *number, uint64_t *value)
{
    if (!values->count)
        return;
    *value = ((const uint64_t *)values->items)[*number % values->count];
    *number /= values->count;
}

static void pick_row(const struct list *rows, size_t *number, uint8_t *row)
{
    if (!rows->count)
        return;
    *row = (uint8_t)((const int *)rows->items)[*number % rows->count];
    *number /= rows->count;
}

/* Fills the case with this number among all combinations of the flags; false past the last. */
static bool combine(const struct options *options, size_t number, struct bench_case *shape)
{
    *shape = (struct bench_case){BENCH_USUAL, .steered = options->steered};
    pick_row(&options->links, &number, &shape->link);
    pick_row(&options->forwardings, &number, &shape->forwarding);
    pick_row(&options->presets, &number, &shape->preset);
    pick_row(&options->greedy, &number, &shape->greedy);
    pick(&options->churn, &number, &shape->churn);
    pick(&options->workers, &number, &shape->workers);
    pick(&options->routes, &number, &shape->routes);
    pick(&options->cache, &number, &shape->store);
    pick(&options->payload, &number, &shape->payload);
    /* Hits need a store that one pass has filled, which not every strategy gives. */
    if (!options->traffic.count &&
        options->presets.count + options->greedy.count + options->forwardings.count)
        number += TRAFFIC_MISS;
    if (number >= (options->traffic.count ? options->traffic.count : TRAFFIC_IDLE))
        return false;
    shape->traffic =
        options->traffic.count ? ((const int *)options->traffic.items)[number] : (int)number;
    return true;
}

static bool choose_cases(const struct options *options, struct bench_row *rows, size_t *count,
                         struct error *error)
{
    if (!(options->traffic.count | options->payload.count | options->cache.count |
          options->routes.count | options->workers.count | options->churn.count |
          options->presets.count | options->greedy.count | options->links.count |
          options->forwardings.count | options->steered | options->quick)) {
        for (const struct bench_case *shape = bench_suite; shape->workers; shape++) {
            if (bench_case_fits(shape, error))
                rows[(*count)++].shape = *shape;
            else
                log_note("left out %s: %s", bench_case_label(shape).text, error->text);
        }
        for (uint8_t preset = 1; presets[preset].name; preset++)
            rows[(*count)++].shape =
                (struct bench_case){TRAFFIC_MISS, BENCH_USUAL, .preset = preset};
        return true;
    }
    for (struct bench_case shape; combine(options, *count, &shape);
         rows[(*count)++].shape = shape) {
        if (*count == CASE_LIMIT)
            return fail_input(error, "the flags make more than %d cases", CASE_LIMIT);
        if (shape.steered && shape.traffic != TRAFFIC_HIT)
            return fail_input(error, "--steered needs --traffic hit");
        if (shape.preset && shape.traffic == TRAFFIC_HIT)
            return fail_input(error, "--strategy %s needs --traffic miss or zipf",
                              presets[shape.preset].name);
        if (shape.link != LINK_ETHER && bench_case_has_coordinates(&shape))
            return fail_input(error, "--greedy and --strategy prefix-s need --link ether, since "
                                     "their neighbours have Ethernet faces");
        if (shape.forwarding &&
            (shape.traffic == TRAFFIC_HIT || shape.churn || shape.preset || shape.greedy))
            return fail_input(error, "--forwarding needs --traffic miss or zipf, and none of "
                                     "--churn, --strategy and --greedy");
        if (shape.churn && (shape.routes < 2 || options->settings.packets))
            return fail_input(error, "--churn needs at least two routes, and a duration");
        if (!bench_case_fits(&shape, error))
            return fail_within(error, "case %s", bench_case_label(&shape).text);
    }
    return true;
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    size_t count = 0;
    struct bench_row *rows =
        allocated(arena_alloc(call->arena, CASE_LIMIT * sizeof *rows), call->error);
    if (!rows || !command_bind(call, &options) ||
        !choose_cases(&options, rows, &count, call->error))
        return false;
    if (!bench_measure_all(rows, count, &options.settings, call->error))
        return false;
    json_t *summary = bench_summarise(rows, count, &options.settings);
    return command_print(call, allocated(summary, call->error), options.json, bench_print);
}

const struct command bench_command = {
    {"cairn bench",
     "Measures the router on a virtual port, beside a bare I/O loop.\n"
     "With no flags it runs the whole suite; with lists, every combination of them.",
     fields, "cairn bench --traffic hit,miss --payload 100,1000 --workers 1,2"},
    .run = run};
