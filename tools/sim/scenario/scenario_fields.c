#include <stdlib.h>

#include "control/planners/chunk/chunk.h"
#include "control/topology/link_values.h"
#include "strategies/registry.h"
#include "tools/sim/scenario/scenario.h"
#include "tools/workload/popularity.h"
#include "tools/workload/trace.h"

static bool parse_fraction(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct topology_link link = {0};
    if (!link_set(&link, LINK_LOSS, text, error))
        return fail_input(error, "'%.100s' is not a fraction such as 0.25 or 25%%", text);
    *(double *)value = link.loss;
    return true;
}

static bool parse_shard(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct shard *shard = value;
    char *end;
    shard->number = strtoull(text, &end, 10);
    shard->count = *end == '/' ? strtoull(end + 1, &end, 10) : 0;
    if (*end || !shard->number || shard->number > shard->count || shard->count > RUN_LIMIT)
        return fail_input(error, "'%.100s' is not a part such as 3/8, counted from 1", text);
    return true;
}

#define AT(member) offsetof(struct scenario, member)
#define NAMES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})
#define DAY (86400 * SECOND)

const struct field scenario_fields[] = {
    {"scenario", FIELD_PATH, AT(file), "a YAML file whose keys are these flags, which override it",
     .positional = true},
    {.type = FIELD_ORIGIN, .offset = AT(keys)},
    {"version", FIELD_COUNT, AT(version), "of the scenario format", "1", .least = 1,
     .most = SCENARIO_VERSION},

    {"topology", FIELD_TEXT, AT(topology), "a map or a generator; see 'cairn topology --help'",
     .value_name = "FILE"},
    {"delay", FIELD_DURATION, AT(delay), "of links with no delay or coordinates in the map", "1ms",
     .most = LINK_DELAY_LIMIT},
    {"bandwidth", FIELD_PARSED, AT(bandwidth), "of links with none in the map; else unlimited",
     .parse = link_parse_bandwidth, .value_name = "RATE"},
    {"queue", FIELD_COUNT, AT(queue), "packets that may wait for a link with no queue in the map",
     "100", .least = 1, .most = LINK_QUEUE_LIMIT},
    {"loss", FIELD_PARSED, AT(loss), "of links with none in the map, such as 1%",
     .parse = parse_fraction, .value_name = "FRACTION"},
    {"ideal_links", FIELD_BOOL, AT(ideal_links),
     .help = "ignore the map's bandwidths, queues and losses"},
    {"fail_router", FIELD_LIST, AT(fail_routers), "fail at a time, and return empty: r3@10s..20s",
     LIST_OF_TEXTS, .value_name = "NODE@TIMES"},
    {"fail_link", FIELD_LIST, AT(fail_links), "the same for a link: r1:r2@10s", LIST_OF_TEXTS,
     .value_name = "A:B@TIMES"},
    {"silence_router", FIELD_LIST, AT(silent_routers),
     "drop all packets for a time, while faces and routes stay: r3@10s..20s", LIST_OF_TEXTS,
     .value_name = "NODE@TIMES"},
    {"silence_link", FIELD_LIST, AT(silent_links), "the same for a link: r1:r2@10s", LIST_OF_TEXTS,
     .value_name = "A:B@TIMES"},
    {"reroute_delay", FIELD_DURATION, AT(reroute_delay), "from a failure or return to new routes",
     "50ms", .most = DAY},

    {"origin", FIELD_LIST, AT(origins), "a router with an origin server; repeat it for several",
     LIST_OF_TEXTS, .most = ORIGIN_LIMIT, .value_name = "NODE"},
    {"origins", FIELD_COUNT, AT(origin_count), "or how many to place by rule", "1", .least = 1,
     .most = ORIGIN_LIMIT},
    {"origin_rule", FIELD_CHOICE, AT(origin_rule), "where those go", "degree",
     NAMES("degree", "gravity", "random")},
    {"origin_delay", FIELD_DURATION, AT(origin_delay), "of an origin's link", "0",
     .most = LINK_DELAY_LIMIT},
    {"client", FIELD_LIST, AT(clients), "a router where requests enter; repeat it for several",
     LIST_OF_TEXTS, .value_name = "NODE"},
    {"clients", FIELD_CHOICE, AT(client_rule), "or a rule; all, unless a trace says otherwise",
     NAMES("all", "edge")},
    {"client_share", FIELD_PARSED, AT(client_share), "of those routers, drawn anew for each seed",
     "100%", .parse = parse_fraction, .value_name = "FRACTION"},
    {"demand_rule", FIELD_CHOICE, AT(demand_rule), "how requests spread over the clients",
     "uniform", NAMES("uniform", "gravity")},
    {"population", FIELD_PATH, AT(population), .help = "rows of node,population, for gravity"},

    {"cache", FIELD_LIST, AT(caches), "objects or bytes a router; a list sweeps", "100",
     LIST_OF(struct capacity, .type = FIELD_CAPACITY)},
    {"cache_rule", FIELD_CHOICE, AT(cache_rule), "how the routers share the total", "uniform",
     NAMES("uniform", "degree", "betweenness", "edge")},
    {"router_cache", FIELD_LIST, AT(router_caches), "one router's own size: r3=500", LIST_OF_TEXTS,
     .value_name = "NODE=SIZE"},
    {"strategy", FIELD_LIST, AT(presets), "a list sweeps", "lce",
     LIST_OF(int, .type = FIELD_CHOICE, .name_at = preset_name_at)},
    {"eviction", FIELD_LIST, AT(evictions), "in place of the strategy's; a list sweeps",
     LIST_OF(int, .type = FIELD_CHOICE, .name_at = eviction_name_at)},
    {"admission", FIELD_CHOICE, AT(admission), "in place of the strategy's",
     .name_at = admission_name_at},
    {"search", FIELD_CHOICE, AT(search), "in place of the strategy's", .name_at = search_name_at},
    {"forwarding", FIELD_LIST, AT(forwardings),
     "a forwarding strategy, with several next hops: asf, or asf:max-timeouts=1; a list sweeps",
     LIST_OF(struct forwarding_choice, .type = FIELD_PARSED, .parse = forwarding_choice_parse),
     .value_name = "NAME"},
    {"next_hops", FIELD_CHOICE, AT(next_hop_rule),
     "which neighbours those are; else the ones closer to the origin", NAMES("closer", "all")},
    {"pit", FIELD_COUNT, AT(pit), "pending Interests a router; else sized from the load",
     .least = 16, .most = 16e6},
    {"suppression", FIELD_DURATION, AT(suppression),
     "before a router forwards a pending name again", "10ms", .most = DAY},
    COOPERATION_FIELDS(AT(cooperation)),
    LOOP_FIELDS(AT(loop), "between the controller's rounds; else a fortieth of the requests"),

    {"trace", FIELD_PATH, AT(trace), .help = "requests: CSV of time,node,name[,size], or bare ids"},
    {"zipf", FIELD_LIST, AT(zipfs), "or Zipf popularity; a list sweeps",
     LIST_OF(double, .type = FIELD_REAL, .most = POPULARITY_EXPONENT_LIMIT),
     .value_name = "EXPONENT"},
    {"plateau", FIELD_REAL, AT(plateau), "makes that Mandelbrot-Zipf", .most = 1e12,
     .value_name = "Q"},
    {"weibull", FIELD_REAL, AT(weibull), "or Weibull popularity", .least = 0.01,
     .most = POPULARITY_EXPONENT_LIMIT, .value_name = "SHAPE"},
    {"weibull_scale", FIELD_REAL, AT(weibull_scale), "in ranks; else a twentieth of the objects",
     .least = 0.01, .most = 1e12},
    {"objects", FIELD_COUNT, AT(objects), "in the catalogue", "10000", .least = 1,
     .most = POPULARITY_OBJECT_LIMIT},
    {"requests", FIELD_COUNT, AT(requests), "with the warm-up; else 100000, or all of a trace",
     .least = 1, .most = 1e12},
    {"warmup", FIELD_COUNT, AT(warmup), "first requests that are not counted", .fallback = "0"},
    {"rate", FIELD_REAL, AT(rate), "requests a second in all, where no trace gives times", "1000",
     .least = 0.001, .most = 1e9},
    {"sequential", FIELD_BOOL, AT(sequential),
     .help = "finish each request before the next starts"},
    {"shift_every", FIELD_COUNT, AT(shift_every), "requests between shifts of popularity",
     .least = 1},
    {"shift_by", FIELD_COUNT, AT(shift_by), "objects that then move from the bottom to the top",
     "1", .least = 1, .most = POPULARITY_OBJECT_LIMIT},
    {"object_size", FIELD_PARSED, AT(object_size), "or a range, 5MB..15MB, where no trace gives it",
     "1000", .parse = size_range_parse, .value_name = "SIZE"},
    {"segment_size", FIELD_SIZE, AT(segment_size), "cut objects into segments", .least = 1,
     .most = TRACE_SIZE_LIMIT},
    {"window", FIELD_COUNT, AT(window), "segments that a request asks for at once", "8", .least = 1,
     .most = 4096},
    {"read_shape", FIELD_REAL, AT(read_shape),
     "readers leave early, by a Weibull law of this shape", .least = 0.01, .most = 20},
    {"read_scale", FIELD_REAL, AT(read_scale), "that law's scale, in lengths of the object", "0.5",
     .least = 1e-6, .most = 1e6},
    {"timeout", FIELD_DURATION, AT(timeout),
     "before a client asks again; else 1s, or more on a slow map", .least = MILLISECOND,
     .most = DAY},
    {"retries", FIELD_COUNT, AT(retries), "before it gives up", "3", .most = 1000},

    MOBILE_FIELDS(AT(mobile)),

    {"plan", FIELD_PATH, AT(plan),
     .help = "deploy the JSON of 'cairn plan deploy', with its traffic"},
    {"chunk_plan", FIELD_PATH, AT(chunk_plan),
     .help = "read and cut each object as in the JSON of 'cairn plan chunk'"},
    {"chunking", FIELD_LIST, AT(chunkings), "which of its cuts; a list sweeps, by default all",
     LIST_OF(int, .type = FIELD_CHOICE, .choices = chunking_names)},

    {"seed", FIELD_LIST, AT(seeds), "a list sweeps", "1",
     LIST_OF(uint64_t, .type = FIELD_COUNT, .most = 1e15)},
    {"seeds", FIELD_COUNT, AT(seed_count), "sweep this many, counting up from --seed", .least = 1,
     .most = RUN_LIMIT},
    {"contents", FIELD_BOOL, AT(contents),
     .help = "list each cache in the JSON, for 'cairn sim compare'"},

    /* From here on, keys change no result: scenario_json stops at "jobs". */
    {"jobs", FIELD_COUNT, AT(jobs), "runs at once; else one a core", .least = 1, .most = 1024,
     .letter = 'j'},
    {"journal", FIELD_PATH, AT(journal), .help = "keep finished runs here, to resume or merge"},
    {"shard", FIELD_PARSED, AT(shard), "run only this part of a sweep, into the journal",
     .parse = parse_shard, .value_name = "K/N"},
    {"timing", FIELD_BOOL, AT(timing), .help = "say the speed and peak memory on stderr"},
    OUTPUT_FIELDS(AT(outputs)),
    {0},
};
