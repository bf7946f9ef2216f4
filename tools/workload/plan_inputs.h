/* Builds a planner's problem from what a user gives: a map, origins, cache sizes, and demand from a
 * table, a trace or a popularity law. */
#pragma once

#include "common/text/units.h"
#include "control/planners/placement/planners.h"
#include "control/topology/link_values.h"
#include "tools/workload/listing.h"
#include "tools/workload/trace.h"

struct input_options {
    const char *topology;
    uint64_t delay, origin_delay;
    struct list origins, router_caches, clients; /* const char * */
    struct capacity cache;

    const char *demand, *trace;
    double zipf, weibull, variety;
    uint64_t objects, requests, seed; /* all but the seed are 0 when not given */
    struct size_range object_size;
    uint64_t segment_size; /* 0 if objects have no segments; INPUT_FIELDS has no row for it */
};

#define INPUT_AT(base, member) ((base) + offsetof(struct input_options, member))

// clang-format off
#define INPUT_FIELDS(base) \
    {"topology", FIELD_TEXT, INPUT_AT(base, topology), \
     "a map or a generator; see 'cairn topology --help'", .value_name = "MAP"}, \
    {"delay", FIELD_DURATION, INPUT_AT(base, delay), \
     "of links with no delay or coordinates in the map", "1ms", .most = LINK_DELAY_LIMIT}, \
    {"origin", FIELD_LIST, INPUT_AT(base, origins), \
     "a router with an origin server, or /PREFIX=NODE; repeat it for several", LIST_OF_TEXTS, \
     .most = PROBLEM_ORIGIN_LIMIT, .value_name = "NODE"}, \
    {"origin_delay", FIELD_DURATION, INPUT_AT(base, origin_delay), "of an origin's link", "0", \
     .most = LINK_DELAY_LIMIT}, \
    {"cache", FIELD_CAPACITY, INPUT_AT(base, cache), .help = "objects or bytes a router", .fallback = "100"}, \
    {"router_cache", FIELD_LIST, INPUT_AT(base, router_caches), "one router's own size: r3=500", \
     LIST_OF_TEXTS, .value_name = "NODE=SIZE"}, \
    {"demand", FIELD_PATH, INPUT_AT(base, demand), .help = "CSV of node,name,requests[,size]"}, \
    {"trace", FIELD_PATH, INPUT_AT(base, trace), .help = "or a trace, as 'cairn sim' takes"}, \
    {"zipf", FIELD_REAL, INPUT_AT(base, zipf), "or Zipf popularity", .least = 0.01, \
     .most = POPULARITY_EXPONENT_LIMIT, .value_name = "EXPONENT"}, \
    {"weibull", FIELD_REAL, INPUT_AT(base, weibull), "or Weibull popularity", .least = 0.01, \
     .most = POPULARITY_EXPONENT_LIMIT, .value_name = "SHAPE"}, \
    {"objects", FIELD_COUNT, INPUT_AT(base, objects), \
     "in the catalogue; else those of the file, or 10000", .least = 1, .most = 1e12}, \
    {"requests", FIELD_COUNT, INPUT_AT(base, requests), \
     "draw so many from the law; else its expected counts", .least = 1, \
     .most = PROBLEM_DEMAND_LIMIT}, \
    {"variety", FIELD_REAL, INPUT_AT(base, variety), \
     "how far the routers' expected counts differ: a log-normal sigma", "0", .most = 3}, \
    {"client", FIELD_LIST, INPUT_AT(base, clients), \
     "a router where the law's requests enter; else all", LIST_OF_TEXTS, .value_name = "NODE"}, \
    {"object_size", FIELD_PARSED, INPUT_AT(base, object_size), \
     "or a range, 5MB..15MB, where no file gives it", "1000", .parse = size_range_parse, \
     .value_name = "SIZE"}, \
    {"seed", FIELD_COUNT, INPUT_AT(base, seed), .help = "of those draws", .fallback = "1"}
// clang-format on

/* Start it zeroed. The objects' names end in a NUL. */
struct inputs {
    struct problem problem;
    struct demand_listing listing;
    struct distances *distances;
    struct arena arena;
};

/* Without a map, the routers are the demand's, each one hop from every other. A problem that is too
 * large for `planner`, which may be NULL, is refused before the expensive work. */
bool inputs_load(struct inputs *inputs, const struct input_options *options,
                 const struct planner *planner, struct error *error);
void inputs_free(struct inputs *inputs);
