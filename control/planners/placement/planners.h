/* The planners by name. Each is a pure function from a problem to a plan: the same input gives the
 * same plan, unless the time limit cuts a search short. Only one thread may plan at a time, because
 * of GLPK. */
#pragma once

#include "control/planners/plan.h"
#include "control/planners/settings.h"

struct planning;

struct planner {
    const char *name;
    bool (*solve)(struct planning *planning); /* call it through planner_solve */
    bool hashes; /* it spreads every object by the hashes of its segments, and so cuts none */

    /* The largest problem that the planner takes; 0 for no limit. */
    uint32_t routers;
    uint64_t cells; /* routers times objects */
    uint64_t pairs; /* egresses times routers squared */
};

/* NULL where there is none of that name. */
const struct planner *planner_named(const char *name);

/* Refuses a problem that is too large for the planner. It reads only the origins and the counts of
 * routers and objects, so it may be asked before the demand and the distances are made. */
bool planner_check_size(const struct planner *planner, const struct problem *problem,
                        struct error *error);

/* How many objects the planner is sure to accept for this problem and these settings. */
uint32_t planner_object_limit(const struct planner *planner, const struct problem *problem,
                              const struct planner_settings *settings);

/* Fills a plan, for the caller to plan_free. An infeasible or oversized problem is an input error
 * that gives the reason and the limit, and leaves the plan empty. Large objects of many segments
 * are placed in pieces, where that gives a better plan than placing them whole. */
bool planner_solve(const struct planner *planner, const struct problem *problem,
                   const struct planner_settings *settings, struct plan *plan, struct error *error);
