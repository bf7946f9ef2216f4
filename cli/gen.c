/* `cairn gen consume`, `produce` and `both`. */
#include "cli/gen.h"

#include "common/os/interrupt.h"
#include "tools/gen/summary.h"

#define DEFAULT_DURATION (10 * SECOND)

struct options {
    struct tester_options tester;
    struct gen_load load;
    struct request_options requests;
    struct roaming_options mobile;
    uint64_t warmup;
    double max_loss;
    bool json;
};

#define AT(member) offsetof(struct options, member)

// clang-format off
#define WORKLOAD_FLAGS \
    {"workload", FIELD_CHOICE, AT(requests.order), \
     "which objects are asked for; unique never repeats a name", "zipf", \
     .choices = request_order_names}, \
    {"objects", FIELD_COUNT, AT(requests.objects), "in the catalogue", "10000", .least = 1, \
     .most = POPULARITY_OBJECT_LIMIT}, \
    {"zipf", FIELD_REAL, AT(requests.zipf), "Zipf's exponent", "0.8", \
     .most = POPULARITY_EXPONENT_LIMIT, .value_name = "EXPONENT"}, \
    {"plateau", FIELD_REAL, AT(requests.plateau), "makes that Mandelbrot-Zipf", .most = 1e12, \
     .value_name = "Q"}, \
    {"trace", FIELD_PATH, AT(requests.trace), \
     .help = "requests in order: CSV with a name column, or bare ids"}, \
    {"seed", FIELD_COUNT, AT(requests.seed), "of the random draws", .fallback = "1"}, \
    {"rate", FIELD_COUNT, AT(load.consumer.rate), "requests a second; else a closed loop", \
     .least = 1, .most = CONSUMER_RATE_LIMIT}, \
    {"window", FIELD_COUNT, AT(load.consumer.window), "requests under way in the closed loop", \
     "128", .least = 1, .most = CONSUMER_PENDING_LIMIT}, \
    {"duration", FIELD_DURATION, AT(load.consumer.duration), \
     "stop asking after this; 10s unless there is a count or a trace", .least = MILLISECOND, \
     .most = GEN_DURATION_LIMIT}, \
    {"count", FIELD_COUNT, AT(load.consumer.count), "stop after this many requests", .least = 1, \
     .most = 1e15}, \
    {"warmup", FIELD_DURATION, AT(warmup), "run this long first, uncounted", \
     .most = GEN_DURATION_LIMIT}, \
    {"max_loss", FIELD_REAL, AT(max_loss), "exit with 1 above this loss", "100", .most = 100, \
     .percent = true}, \
    GEN_INTEREST_FLAGS(struct options)

#define DATA_FLAGS \
    {"payload", FIELD_SIZE, AT(load.producer.payload), "bytes of content in each Data", "1000", \
     .least = 1, .most = PRODUCER_PAYLOAD_LIMIT}, \
    GEN_FRESHNESS_FLAG(struct options, load.producer.freshness), \
    {"sign", FIELD_BOOL, AT(load.producer.sign), \
     .help = "sign with DigestSha256, which is slow; else the null signature"}
// clang-format on

static const struct field consume_fields[] = {
    GEN_CONSUMER_LINK_FLAGS(struct options),
    GEN_PREFIX_FLAG(struct options),
    WORKLOAD_FLAGS,
    {"check", FIELD_CHOICE, AT(load.consumer.check),
     "what must be right in Data; only `cairn gen` makes the right content", "content",
     .choices = (const char *const[]){"content", "name", NULL}},
    GEN_HOST_FLAGS(struct options),
    {0},
};

static const struct field produce_fields[] = {
    GEN_PRODUCER_LINK_FLAGS(struct options, ""),
    GEN_PREFIX_FLAG(struct options),
    DATA_FLAGS,
    GEN_LIFESPAN_FLAG(struct options, load.consumer.duration),
    GEN_MOBILE_FLAGS(struct options),
    GEN_HOST_FLAGS(struct options),
    {0},
};

static const struct field both_fields[] = {
    GEN_CONSUMER_LINK_FLAGS(struct options),
    GEN_PRODUCER_LINK_FLAGS(struct options, "producer_"),
    GEN_PREFIX_FLAG(struct options),
    WORKLOAD_FLAGS,
    DATA_FLAGS,
    GEN_HOST_FLAGS(struct options),
    {0},
};

/* A flag that would be ignored is refused, so that nobody measures what they did not mean to. */
static bool settle_workload(const struct invocation *call, struct options *options)
{
    static const struct {
        const char *flag;
        unsigned orders;
    } uses[] = {
        {"zipf", 1 << ORDER_ZIPF},
        {"plateau", 1 << ORDER_ZIPF},
        {"trace", 1 << ORDER_TRACE},
        {"objects", 1 << ORDER_ZIPF | 1 << ORDER_UNIFORM | 1 << ORDER_CYCLE},
    };
    struct request_options *requests = &options->requests;
    struct consumer_options *consumer = &options->load.consumer;
    if (requests->trace && !node_member(call->flags, "workload"))
        requests->order = ORDER_TRACE;
    for (size_t i = 0; i < COUNT_OF(uses); i++)
        if (node_member(call->flags, uses[i].flag) && !(uses[i].orders & 1U << requests->order))
            return fail_input(call->error, "--%s does not apply to the %s workload", uses[i].flag,
                              request_order_names[requests->order]);
    if (requests->order == ORDER_TRACE && !requests->trace)
        return fail_input(call->error, "the trace workload needs --trace FILE");
    if (consumer->rate && node_member(call->flags, "window"))
        return fail_input(call->error,
                          "give --rate for a fixed rate or --window for a closed loop");
    if (!consumer->duration && !consumer->count && !requests->trace)
        consumer->duration = DEFAULT_DURATION;
    requests->first = gen_first_object(&options->load);
    return true;
}

static bool report(struct invocation *call, const struct options *options,
                   const struct gen_result *result, const struct roaming *roaming)
{
    if (!options->json)
        return summary_print(result, stdout, call->error);
    json_t *document = roaming_add_json(roaming, summary_json(result));
    json_object_set_new(document, "interrupted", json_boolean(interrupted()));
    return command_print_json(call, document);
}

static bool measure(struct invocation *call, const struct options *options,
                    const struct tester *tester, struct request_source *requests,
                    struct roaming *roaming)
{
    struct error *error = call->error;
    struct gen_load warmup = options->load;
    struct gen_result result;
    warmup.consumer.duration = options->warmup;
    warmup.consumer.count = 0;
    if (!tester->channels[CONSUMER] &&
        !roaming_start(roaming, tester, options->load.producer.prefix, error))
        return false;
    if (options->warmup && !gen_run(tester, &warmup, requests, &result, error))
        return false;
    if (options->warmup && !requests_left(requests))
        return fail_input(error, "the warm-up used all of the trace; shorten --warmup");
    if (!gen_run(tester, &options->load, requests, &result, error) ||
        !report(call, options, &result, roaming) || !gen_verify(tester, &result, error))
        return false;
    double loss = 100 * gen_loss_ratio(&result);
    return loss <= options->max_loss ||
           fail_system(error, "the loss, %.4g%%, is above --max-loss", loss);
}

static bool run_sides(struct invocation *call, bool consumes, bool produces)
{
    struct options options = {.tester.wanted = {consumes, produces}};
    if (!command_bind(call, &options) || (consumes && !settle_workload(call, &options)))
        return false;
    options.load.producer.prefix = options.load.consumer.prefix;
    struct request_source requests = {0};
    struct tester tester = {0};
    struct roaming roaming = {0};
    bool done = gen_check(&options.load, options.tester.wanted, call->error) &&
                roaming_open(&roaming, &options.mobile, options.load.producer.prefix,
                             &options.tester.sides[PRODUCER], call->arena, call->error) &&
                (!consumes || requests_open(&requests, &options.requests, call->error));
    interrupt_catch();
    done = done && tester_open(&tester, &options.tester, call->error) &&
           measure(call, &options, &tester, &requests, &roaming);
    tester_close(&tester);
    roaming_close(&roaming);
    requests_close(&requests);
    return done;
}

static bool consume(struct invocation *call)
{
    return run_sides(call, true, false);
}

static bool produce(struct invocation *call)
{
    return run_sides(call, false, true);
}

static bool both(struct invocation *call)
{
    return run_sides(call, true, true);
}

const struct command gen_consume_command = {
    {"cairn gen consume",
     "Sends Interests to a forwarder, checks the Data, and reports rate, loss and latency.",
     consume_fields, "cairn gen consume --zipf 0.9 --objects 1e6 --rate 100k --duration 5s"},
    .run = consume};

const struct command gen_produce_command = {
    {"cairn gen produce", "Answers every Interest under a prefix with generated Data.",
     produce_fields, "cairn gen produce --payload 4000"},
    .run = produce};

const struct command gen_both_command = {
    {"cairn gen both", "Consumes on one side of a forwarder and produces on the other.",
     both_fields,
     "cairn gen both --port 03:00.0 --remote ether://02:00:00:00:00:01 --producer-port 03:00.1"},
    .run = both};
