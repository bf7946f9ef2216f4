/* The planners' parameters. The same rows are flags of `cairn plan` and of the simulator, and keys
 * of the controller; docs/reference/planners.md explains them. */
#pragma once

#include "common/config/schema.h"

#define PLANNER_AUTO UINT64_MAX /* a count that is left to the planner */
enum { PARTITION_LIMIT = 65536 };

enum optimal_model { MODEL_STATIC, MODEL_DYNAMIC };
extern const char *const optimal_models[];

struct planner_settings {
    /* racp */
    uint64_t coordinated;
    double gamma; /* 0 when not given */
    double alpha, unit_cost;
    bool normalised_cost, by_distance, pin_popular;
    /* cphr */
    uint64_t stretch, partitions;
    double served_ratio;
    /* fin and optimal */
    uint64_t radius, rounds;
    /* optimal */
    uint64_t copies, exact_limit, steps;
    double origin_cost; /* 0 when not given */
    enum optimal_model model;
    /* all */
    uint64_t time_limit, reach;
    double stickiness;
};

/* Fills in every default. */
void planner_settings_default(struct planner_settings *settings);

/* How many partitions hash routing makes of each egress's names. */
uint64_t planner_partitions(const struct planner_settings *settings, uint32_t routers);

/* A count, or "auto" for PLANNER_AUTO. */
bool planner_parse_count(const char *text, void *value, struct arena *arena, struct error *error);

#define PLANNER_AT(base, member) ((base) + offsetof(struct planner_settings, member))
#define COUNT_OR_AUTO "auto", .parse = planner_parse_count, .value_name = "N"

/* `base` is where the settings lie in the struct that the rows fill. */
// clang-format off
#define LEVEL_FIELDS(base) \
    {"gamma", FIELD_REAL, PLANNER_AT(base, gamma), \
     "(origin - peer) / (peer - local) latency; else from the delays", .least = 1e-6, \
     .most = 1e6}, \
    {"alpha", FIELD_REAL, PLANNER_AT(base, alpha), \
     "the weight of latency against the cost of coordination", "1", .most = 1}, \
    {"unit_cost", FIELD_REAL, PLANNER_AT(base, unit_cost), \
     "of coordinating one slot; else the longest delay in ms", .least = 1e-12, .most = 1e12}, \
    {"normalised_cost", FIELD_BOOL, PLANNER_AT(base, normalised_cost), \
     .help = "scale latency and that cost to 1 before weighing them"}

#define RACP_FIELDS(base) \
    LEVEL_FIELDS(base), \
    {"by_distance", FIELD_BOOL, PLANNER_AT(base, by_distance), \
     .help = "weigh peers by their delay, not all alike"}, \
    {"pin_popular", FIELD_BOOL, PLANNER_AT(base, pin_popular), \
     .help = "place the most popular objects in the local shares too"}

#define CPHR_FIELDS(base) \
    {"stretch", FIELD_DURATION, PLANNER_AT(base, stretch), \
     "the delay that a way through a cache may add", "20ms", .most = 3600 * SECOND}, \
    {"served_ratio", FIELD_REAL, PLANNER_AT(base, served_ratio), \
     "the least share of a partition's requests that its caches serve", "0.7", .least = 1e-6, \
     .most = 1}, \
    {"partitions", FIELD_PARSED, PLANNER_AT(base, partitions), "of each egress's names", \
     COUNT_OR_AUTO}

#define SEARCH_FIELDS(base) \
    {"radius", FIELD_PARSED, PLANNER_AT(base, radius), "hops within which a copy is fetched", \
     COUNT_OR_AUTO}, \
    {"rounds", FIELD_COUNT, PLANNER_AT(base, rounds), "of the exchange of prices", "100", \
     .least = 1, .most = 1e6}

#define TIME_LIMIT_FIELD(base) \
    {"time_limit", FIELD_DURATION, PLANNER_AT(base, time_limit), \
     "after which the best plan so far is taken", "60s", .least = MILLISECOND, \
     .most = 24 * (3600 * SECOND)}

#define OPTIMAL_FIELDS(base) \
    {"copies", FIELD_PARSED, PLANNER_AT(base, copies), "of one object, at the most", \
     COUNT_OR_AUTO}, \
    {"origin_cost", FIELD_REAL, PLANNER_AT(base, origin_cost), \
     "hops that an origin's link counts as; else more than any path", .least = 1e-3, .most = 1e6}, \
    {"model", FIELD_CHOICE, PLANNER_AT(base, model), "place once, or decide at each request", \
     "static", .choices = optimal_models}, \
    {"steps", FIELD_COUNT, PLANNER_AT(base, steps), "requests that the dynamic model draws", \
     "100000", .least = 2, .most = 1e9}, \
    {"exact_limit", FIELD_COUNT, PLANNER_AT(base, exact_limit), \
     "variables beyond which the answer is greedy, with a bound", "10000", .most = 5e6}

/* The default leaves room for queues within a router's default fetch_timeout. */
#define REACH_FIELD(base) \
    {"reach", FIELD_DURATION, PLANNER_AT(base, reach), \
     "the longest round trip from a router to a cache that it fetches from", "800ms", \
     .least = MICROSECOND, .most = 60 * SECOND}

#define STICKINESS_FIELD(base) \
    {"stickiness", FIELD_REAL, PLANNER_AT(base, stickiness), \
     "the share that a move must gain before content moves", "0.2", .most = 1}

/* `cairn plan racp` has its own row for `coordinated`, since its caches may be in bytes. */
#define PLANNER_FIELDS(base) \
    {"coordinated", FIELD_PARSED, PLANNER_AT(base, coordinated), \
     "how much of each cache holds unique objects", COUNT_OR_AUTO}, \
    RACP_FIELDS(base), CPHR_FIELDS(base), SEARCH_FIELDS(base), OPTIMAL_FIELDS(base), \
    TIME_LIMIT_FIELD(base), REACH_FIELD(base), STICKINESS_FIELD(base)
// clang-format on
