#include <errno.h>
#include <unistd.h>

#include "benches/udp/compare_nfd.h"
#include "cli/command.h"
#include "common/log.h"
#include "common/os/interrupt.h"

struct options {
    struct compare_nfd_options comparison;
    bool alone, json;
};

#define AT(member) offsetof(struct options, comparison.member)

static const struct field fields[] = {
    {"nfd", FIELD_PATH, AT(programs[FORWARDER_NFD]), .help = "NFD's program; else any on PATH"},
    {"alone", FIELD_BOOL, offsetof(struct options, alone), .help = "leave NFD out"},
    {"cairnd", FIELD_PATH, AT(programs[FORWARDER_CAIRN]),
     .help = "Cairn's; else the one beside this program, or on PATH"},
    {"payload", FIELD_SIZE, AT(payload), "bytes of content in each Data", "100", .least = 1,
     .most = PRODUCER_PAYLOAD_LIMIT},
    {"window", FIELD_COUNT, AT(window), "Interests under way", "128", .least = 1, .most = 4096},
    {"objects", FIELD_COUNT, AT(objects), "that hits go round", "10000", .least = 1,
     .most = FORWARDER_CACHE * 3.0 / 4},
    {"duration", FIELD_DURATION, AT(duration), "of each round", "2s", .least = 10 * MILLISECOND,
     .most = 3600 * SECOND},
    {"rounds", FIELD_COUNT, AT(rounds), "of which the median is reported", "3", .least = 1,
     .most = COMPARE_NFD_ROUND_LIMIT},
    JSON_FLAG(struct options),
    {0},
};

static bool find_programs(struct options *options, char found[FORWARDER_KINDS][PATH_MAX],
                          struct error *error)
{
    const char **programs = options->comparison.programs;
    if (options->alone && programs[FORWARDER_NFD])
        return fail_input(error, "give --nfd or --alone, not both");
    for (enum forwarder_kind kind = 0; kind < FORWARDER_KINDS; kind++)
        if (programs[kind] && access(programs[kind], X_OK) != 0)
            return fail_input(error, "cannot run %s: %s", programs[kind], strerror(errno));
    if (!programs[FORWARDER_CAIRN]) {
        if (!child_find("cairnd", "/proc/self/exe", found[FORWARDER_CAIRN]))
            return fail_input(error, "there is no cairnd here or on PATH; name it with --cairnd");
        programs[FORWARDER_CAIRN] = found[FORWARDER_CAIRN];
    }
    if (programs[FORWARDER_NFD] || options->alone)
        return true;
    if (child_find("nfd", NULL, found[FORWARDER_NFD]))
        programs[FORWARDER_NFD] = found[FORWARDER_NFD];
    else
        log_note("there is no nfd on PATH, so Cairn runs alone; --nfd names one");
    return true;
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    char found[FORWARDER_KINDS][PATH_MAX];
    if (!command_bind(call, &options) || !find_programs(&options, found, call->error))
        return false;
    if (options.comparison.objects < options.comparison.window)
        return fail_input(call->error, "--objects is below --window, which could then not fill");
    interrupt_catch();
    json_t *document = compare_nfd_run(&options.comparison, call->error);
    return command_print(call, document, options.json, compare_nfd_print);
}

const struct command bench_udp_command = {
    {"cairn bench udp",
     "Measures Cairn over kernel UDP on loopback, beside NFD if that is installed.\n"
     "It starts and ends both forwarders itself, and touches none that is running.",
     fields, "cairn bench udp --nfd /usr/local/bin/nfd"},
    .run = run};
