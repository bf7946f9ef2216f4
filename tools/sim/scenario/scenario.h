/* Everything that `cairn sim` can be told. One table serves its flags and its scenario files. */
#pragma once

#include "control/controller/round/settings.h"
#include "strategies/settings.h"
#include "tools/report/outputs.h"
#include "tools/sim/scenario/forwarding.h"
#include "tools/sim/scenario/mobile_settings.h"
#include "tools/sim/scenario/plan_files.h"
#include "tools/workload/trace.h"

enum { SCENARIO_VERSION = 1, ORIGIN_LIMIT = 1024, RUN_LIMIT = 100000 };

enum origin_rule { ORIGINS_BY_DEGREE, ORIGINS_BY_GRAVITY, ORIGINS_AT_RANDOM };
enum client_rule { CLIENTS_UNSAID = -1, CLIENTS_ALL, CLIENTS_EDGE };
enum demand_rule { DEMAND_UNIFORM, DEMAND_GRAVITY };
enum cache_spread { CACHE_UNIFORM, CACHE_BY_DEGREE, CACHE_BY_BETWEENNESS, CACHE_AT_EDGE };

/* Part `number`, counted from 1, of a sweep that is split into `count`; zeros for the whole
 * sweep. */
struct shard {
    uint64_t number, count;
};

/* scenario_fields.c says what each member means. Numbers without a default are 0 when not given. */
struct scenario {
    const struct node *keys; /* as written, for scenario_blame */
    const char *file;
    uint64_t version;

    const char *topology;
    uint64_t delay, origin_delay, queue, reroute_delay;
    double bandwidth, loss;
    bool ideal_links;
    struct list fail_routers, fail_links, silent_routers, silent_links; /* texts */

    struct list origins, clients; /* texts */
    uint64_t origin_count;
    enum origin_rule origin_rule;
    enum client_rule client_rule;
    double client_share;
    enum demand_rule demand_rule;
    const char *population;

    struct list caches;        /* struct capacity */
    struct list router_caches; /* texts */
    enum cache_spread cache_rule;
    struct list presets, evictions; /* int: rows of strategies/registry.h */
    int admission, search;          /* rows of that registry, or -1 */
    struct list forwardings;        /* struct forwarding_choice */
    enum next_hop_rule next_hop_rule;
    uint64_t pit, suppression;
    struct cooperation_settings cooperation;
    struct loop_settings loop;

    const char *trace;
    struct list zipfs; /* double */
    double plateau, weibull, weibull_scale, rate;
    uint64_t objects, requests, warmup, shift_every, shift_by;
    struct size_range object_size;
    uint64_t segment_size, window;
    double read_shape, read_scale;
    bool sequential;
    uint64_t timeout, retries;
    struct mobile_settings mobile;

    const char *plan, *chunk_plan;
    struct list chunkings; /* int: enum chunking */
    struct plan_files plans;

    struct list seeds; /* uint64_t */
    uint64_t seed_count;
    bool contents;

    uint64_t jobs;
    struct shard shard;
    const char *journal;
    bool timing;
    struct outputs outputs;
};

/* What scenario_fields are bound over. */
#define SCENARIO_UNSAID                               \
    ((struct scenario){.admission = -1,               \
                       .search = -1,                  \
                       .client_rule = CLIENTS_UNSAID, \
                       .next_hop_rule = NEXT_HOPS_UNSAID})

extern const struct field scenario_fields[];

/* Fills a scenario from flags laid over the file that they name, if any, and checks that its keys
 * agree with each other. Everything lives in the arena. */
bool scenario_read(struct scenario *scenario, struct node *flags, struct arena *arena,
                   struct error *error);

/* The first and last steps of scenario_read, for a caller that adds keys between them. They do not
 * read plan files. */
bool scenario_merge_file(struct node *flags, struct arena *arena, struct error *error);
bool scenario_bind(struct scenario *scenario, struct node *flags, struct arena *arena,
                   struct error *error);

/* Whether there is a trace or a popularity law. If not, the streams of mobile producers are the
 * only traffic. */
static inline bool scenario_has_workload(const struct scenario *scenario)
{
    return !scenario->mobile.calls || scenario->trace || scenario->zipfs.count ||
           scenario->weibull > 0;
}

/* Prefixes an error with the flag, or the file and line, that gave item `item` of a key. Always
 * returns false. */
bool scenario_blame(const struct scenario *scenario, const char *key, size_t item,
                    struct error *error);

/* Like fail_input, with scenario_blame's prefix. */
#define fail_in_scenario(scenario, key, item, error, ...) \
    (error_set(error, ERROR_INPUT, __VA_ARGS__), scenario_blame(scenario, key, item, error))

/* The keys that were given and that shape the results, as a new object of texts. */
json_t *scenario_json(const struct scenario *scenario);
