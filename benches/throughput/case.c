#include "benches/throughput/case.h"

#include <sched.h>
#include <stdio.h>

#include "benches/throughput/hardware.h"
#include "common/text/units.h"
#include "control/planners/embed/embedding.h"
#include "strategies/registry.h"

const char *const bench_traffic_names[] = {"hit", "miss", "zipf", "idle", NULL};
const char *const bench_link_names[] = {"ether",        "udp4",         "udp6",
                                        "udp4-offload", "udp6-offload", NULL};

const char *const bench_forwarding_names[] = {"one-hop", "best-route", "asf", NULL};

const char *bench_greedy_name_at(const void *table, size_t row)
{
    return row ? embedding_names[row - 1] : "none";
}

// clang-format off
const struct bench_case bench_suite[] = {
    /* traffic, payload, store, routes, workers, churn, steered, preset, greedy, link, forwarding */
    {TRAFFIC_HIT, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 1000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 8000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 1000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 8000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_ZIPF, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_ZIPF, 1000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_ZIPF, 8000, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},

    {TRAFFIC_HIT, 100, 10000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 100, 1000000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 100, 10000000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 10000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 1000000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 10000000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},

    {TRAFFIC_MISS, 100, 100000, 1, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 100000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 1000000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 100000, 1, 10000, false, 0, 0, LINK_ETHER, 0},

    /* All greedy: by Prefix-S, by Kleinberg's, and to more destinations than results are cached. */
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 1 + EMBED_PREFIX_S, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 1 + EMBED_KLEINBERG, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 1000000, 1, 0, false, 0, 1 + EMBED_PREFIX_S, LINK_ETHER, 0},

    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, BENCH_BEST_ROUTE},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, BENCH_ASF},

    /* One route: one hot prefix. */
    {TRAFFIC_HIT, 100, 100000, 1, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 100, 100000, 1, 2, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_HIT, 100, 100000, 1, 2, 0, true, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_MISS, 100, 100000, 1, 2, 0, false, 0, 0, LINK_ETHER, 0},
    {TRAFFIC_ZIPF, 100, 100000, 1000, 2, 0, false, 0, 0, LINK_ETHER, 0},

    {TRAFFIC_HIT, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP4, 0},
    {TRAFFIC_HIT, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP4_OFFLOAD, 0},
    {TRAFFIC_HIT, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP6_OFFLOAD, 0},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP4, 0},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP4_OFFLOAD, 0},
    {TRAFFIC_MISS, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_UDP6_OFFLOAD, 0},

    {TRAFFIC_IDLE, 100, 100000, 1000, 1, 0, false, 0, 0, LINK_ETHER, 0},
    {0},
};
// clang-format on

static struct label shortened(uint64_t count)
{
    struct label label;
    uint64_t unit = count % 1000000 == 0 ? 1000000 : count % 1000 == 0 ? 1000 : 1;
    snprintf(label.text, sizeof label.text, "%lu%s", count / unit,
             unit == 1      ? ""
             : unit == 1000 ? "k"
                            : "M");
    return label;
}

struct bench_label bench_case_label(const struct bench_case *c)
{
    struct bench_label label;
    snprintf(label.text, sizeof label.text,
             "%s-%uB-%.12s-%.12s-%uw%s%.12s%s%s%.16s%s%.12s%s%.12s%s%.10s",
             bench_traffic_names[c->traffic], (unsigned)c->payload, shortened(c->store).text,
             shortened(c->routes).text, (unsigned)c->workers, c->churn ? "-churn" : "",
             c->churn ? shortened(c->churn).text : "", c->steered ? "-steered" : "",
             c->preset ? "-" : "", c->preset ? presets[c->preset].name : "",
             c->greedy ? "-greedy-" : "", c->greedy ? bench_greedy_name_at(NULL, c->greedy) : "",
             c->link ? "-" : "", c->link ? bench_link_names[c->link] : "", c->forwarding ? "-" : "",
             c->forwarding ? bench_forwarding_names[c->forwarding] : "");
    return label;
}

bool bench_case_has_coordinates(const struct bench_case *c)
{
    return c->greedy || presets[c->preset].search->by_key;
}

bool bench_case_fits(const struct bench_case *c, struct error *error)
{
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    uint64_t wanted = c->workers + (c->churn > 0);
    if (wanted > (uint64_t)CPU_COUNT(&cores))
        return fail_system(error, "it needs %lu cores, and has %d", wanted, CPU_COUNT(&cores));
    uint64_t memory = c->store * (c->payload + 200) * 9 / 8 + c->routes * 128 + 200 * MIB;
    if (memory > hardware_free_memory())
        return fail_system(error, "it needs %s of memory, and %s is free", format_size(memory).text,
                           format_size(hardware_free_memory()).text);
    return true;
}
