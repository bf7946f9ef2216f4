/* What the caches are to do: for each router, the sections of its policy that do not follow from
 * the topology. A decision owns its memory, and does not change once it is made. */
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
    /* With hashing: the share of each cache that the most asked-for objects of its own partitions
     * take as placed ones. */
    double protected_share;
    const struct trim_limits *limits; /* that the plan is trimmed to; NULL for none */
};

struct decision {
    /* By router: `strategy`, `placed`, `placed_share`, `directory` and `partitions`. Routers may
     * share a directory, so it may name the router itself. */
    struct policy *policies;
    uint32_t router_count;
    const char *reason;
    json_t *details;  /* an object: the forecast, and the figures behind the reason */
    uint32_t trimmed; /* objects that the planner placed, and the policies have no room for */
    struct plan plan; /* for the next to start from; empty where no planner made this one */
    struct arena arena;
};

/* Has the method's planner, if any, solve the problem, whose names are NDN names. `seed` is that of
 * the policies. */
struct decision *decision_make(const struct network *network, const struct problem *problem,
                               const struct method *method, uint64_t seed, struct error *error);

/* One in which the routers have only their own strategies. */
struct decision *decision_create(uint32_t router_count, struct error *error);
void decision_free(struct decision *decision);

bool decision_explain(struct decision *decision, struct error *error, const char *format, ...)
    PRINTF_LIKE(3);

/* Whether it is worth a push: it has another strategy or other partitions than the one in force,
 * its objects no longer fit that one's placed share, or over `least_change` of the copies that
 * either places are not placed by both. */
bool decision_differs(const struct decision *decision, const struct decision *in_force,
                      double least_change);

/* Of a request's limit, what a policy's names and partitions may take; the rest is for its routes.
 */
#define POLICY_NAMES_LIMIT (MANAGEMENT_REQUEST_LIMIT - 2 * MIB)
/* The names of all its policies, which bounds the history and its files. */
#define DECISION_NAMES_LIMIT (256 * MIB)

/* Whether routers can take a decision. One that they would refuse must not be adopted, or new
 * routes could not be pushed. */
bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error);
