#include <unistd.h>

#include "benches/ndr/ndr.h"
#include "cli/gen.h"
#include "common/json.h"
#include "common/os/interrupt.h"
#include "common/text/units.h"

struct options {
    struct tester_options tester;
    struct gen_load load;
    struct ndr_options ndr;
    struct list payloads; /* of uint64_t */
    bool json;
};

#define NDR(member) offsetof(struct options, ndr.member)
#define TRIAL_LIMIT (86400 * SECOND)

static const struct field fields[] = {
    GEN_CONSUMER_LINK_FLAGS(struct options),
    GEN_PRODUCER_LINK_FLAGS(struct options, "producer_"),
    {"traffic", FIELD_CHOICE, NDR(traffic), "what the router's cache does with it", "both",
     .choices = traffic_names},
    {"payload", FIELD_LIST, offsetof(struct options, payloads),
     "bytes of content in each Data; a list searches for each", "1000", .most = 32,
     LIST_OF(uint64_t, .type = FIELD_SIZE, .least = 1, .most = PRODUCER_PAYLOAD_LIMIT)},
    {"objects", FIELD_COUNT, NDR(objects), "that hits go round; the cache must hold them all",
     "10000", .least = 1, .most = 1e8},
    {"trial", FIELD_DURATION, NDR(trial), "how long each rate is tried", "5s",
     .least = 10 * MILLISECOND, .most = TRIAL_LIMIT},
    {"confirm", FIELD_DURATION, NDR(confirm), "how long the rate found must last; 0 skips that",
     "60s", .most = TRIAL_LIMIT},
    {"min_rate", FIELD_COUNT, NDR(min_rate), "the fewest Interests a second to try", "1000",
     .least = 1, .most = CONSUMER_RATE_LIMIT},
    {"max_rate", FIELD_COUNT, NDR(max_rate), "the most; else a NIC's line rate, or 50M", .least = 1,
     .most = CONSUMER_RATE_LIMIT},
    {"resolution", FIELD_REAL, NDR(resolution), "how closely to find the rate", "1", .least = 0.01,
     .most = 50, .percent = true},
    {"max_loss", FIELD_REAL, NDR(loss), "the loss that a trial may have", "0", .most = 50,
     .percent = true},
    GEN_PREFIX_FLAG(struct options),
    GEN_INTEREST_FLAGS(struct options),
    GEN_FRESHNESS_FLAG(struct options, load.producer.freshness),
    GEN_HOST_FLAGS(struct options),
    {0},
};

static struct ndr_options search_at(const struct options *options, size_t payload)
{
    struct ndr_options ndr = options->ndr;
    ndr.load = options->load;
    ndr.load.producer.prefix = ndr.load.consumer.prefix;
    ndr.load.producer.payload = ((const uint64_t *)options->payloads.items)[payload];
    ndr.load.quiet = !isatty(STDERR_FILENO); /* a log gets one line a trial */
    return ndr;
}

static bool check(const struct options *options, struct error *error)
{
    if (options->ndr.max_rate && options->ndr.max_rate < options->ndr.min_rate)
        return fail_input(error, "--max-rate is below --min-rate, %s",
                          format_count(options->ndr.min_rate).text);
    for (size_t i = 0; i < options->payloads.count; i++) {
        struct ndr_options ndr = search_at(options, i);
        if (!gen_check(&ndr.load, options->tester.wanted, error))
            return false;
    }
    return true;
}

static bool report(struct invocation *call, const struct options *options, json_t *rows)
{
    if (!options->json)
        return ndr_print(rows, stdout, call->error);
    const struct ndr_options *ndr = &options->ndr;
    return command_print_json(
        call, json_pack("{sb sf sf sf sf sI sO}", "interrupted", interrupted(), "trial_s",
                        (double)ndr->trial / SECOND, "confirm_s", (double)ndr->confirm / SECOND,
                        "resolution", ndr->resolution / 100, "max_loss_ratio", ndr->loss / 100,
                        "objects", (json_int_t)ndr->objects, "results", rows));
}

static bool check_found(const json_t *rows, struct error *error)
{
    for (size_t i = 0; i < json_array_size(rows) && !interrupted(); i++)
        if (!json_integer_at(json_array_get(rows, i), "rate"))
            return fail_system(error, "no rate passed; lower --min-rate, or allow --max-loss");
    return true;
}

static bool run(struct invocation *call)
{
    struct options options = {.tester.wanted = {true, true}};
    if (!command_bind(call, &options) || !check(&options, call->error))
        return false;
    struct tester tester;
    json_t *rows = json_array();
    interrupt_catch();
    bool done = tester_open(&tester, &options.tester, call->error);
    for (size_t i = 0; done && i < options.payloads.count; i++) {
        struct ndr_options ndr = search_at(&options, i);
        done = ndr_run(&tester, &ndr, rows, call->error);
    }
    tester_close(&tester);
    /* Searches that ended before a failure took minutes, and still stand. */
    if (done || json_array_size(rows))
        done = report(call, &options, rows) && done && check_found(rows, call->error);
    json_decref(rows);
    return done;
}

const struct command bench_ndr_command = {
    {"cairn bench ndr",
     "Finds the highest rate at which a router drops nothing, in the manner of RFC 2544.\n"
     "The router must route the prefix to the producer's side.",
     fields,
     "cairn bench ndr --port 03:00.0 --remote ether://02:00:00:00:00:01 --producer-port 03:00.1 "
     "--cores 2,3"},
    .run = run};
