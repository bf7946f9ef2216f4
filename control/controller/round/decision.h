/* A decision says what the caches are to do. It holds, for each router, the sections of its policy
 * that do not follow from the topology. A decision owns its memory, and does not change once it is
 * made. */
#pragma once

#include "common/rpc/management.h"
#include "control/controller/round/network.h"
#include "control/controller/round/trim.h"
#include "control/planners/placement/planners.h"
#include "strategies/policy/policy.h"

/* One way to run the caches. */
struct method {
    struct strategy_choice strategy;
    const struct planner *planner; /* NULL where the routers decide by themselves */
    struct planner_settings settings;
    /* With hash routing: the share of each cache in which the most requested objects of its own
     * partitions are placed, and so protected from eviction. */
    double protected_share;
    const struct trim_limits *limits; /* the plan is trimmed to these; NULL for no limits */
};

struct decision {
    /* By router: `strategy`, `placed`, `placed_share`, `directory`, `partitions` and `spread`.
     * All routers share `spread`. They may share a directory, which may then name the router. */
    struct policy *policies;
    uint32_t router_count;
    /* The objects that the policies name, by rising hash; none in a decision from a file. */
    struct object_size {
        uint64_t hash, size;
    } * sizes;
    size_t size_count;
    const char *reason;
    json_t *details;  /* an object: the forecast, and the figures behind the reason */
    uint32_t trimmed; /* objects that the planner placed, and the policies have no room for */
    struct plan plan; /* the next plan starts from it; empty if no planner was used */
    struct arena arena;
};

/* Returns a new decision, from the method's planner if it has one. The problem's names must be NDN
 * names. `seed` is the hash seed that the policies will carry. */
struct decision *decision_make(const struct network *network, const struct problem *problem,
                               const struct method *method, uint64_t seed, struct error *error);

/* Returns a new decision that leaves every router to its own strategy. */
struct decision *decision_create(uint32_t router_count, struct error *error);
void decision_free(struct decision *decision);

/* Sets the decision's `reason`. */
bool decision_explain(struct decision *decision, struct error *error, const char *format, ...)
    PRINTF_LIKE(3);

/* Whether a decision is worth pushing in place of `in_force`. It is if the strategy or the
 * partitions differ, a router's objects have outgrown its placed share, or more than the fraction
 * `least_change` of the placed copies differ, by number or by size. */
bool decision_differs(const struct decision *decision, const struct decision *in_force,
                      double least_change);

/* The bytes that a policy's names and partitions may take. The rest of a management request is left
 * for its routes. */
#define POLICY_NAMES_LIMIT (MANAGEMENT_REQUEST_LIMIT - 2 * MIB)
/* The bytes that all of a decision's names may take. This bounds the history and its files. */
#define DECISION_NAMES_LIMIT (256 * MIB)

/* Whether routers can take a decision. One that they would refuse must not be adopted, or new
 * routes could not be pushed. */
bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error);
