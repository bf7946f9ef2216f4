/* One round of the control loop: from the routers' reports to a decision. It is all that the
 * controller and the simulator share, and it reads no clock but for the planners' time limit. */
#pragma once

#include "control/controller/round/decision.h"
#include "control/controller/round/demand_merge.h"
#include "control/controller/round/settings.h"
#include "strategies/settings.h"

struct round {
    const struct network *network;
    const struct loop_settings *settings;
    struct strategy_choice strategy;
    uint64_t seed;

    const bool *down; /* by link */
    const struct distances *distances;
    const struct demand_report *reports; /* by router */
    const struct decision *in_force;     /* or NULL */
    const struct trim_limits *limits; /* NULL if the policies need not fit in management requests */

    /* Only `auto` needs these. */
    uint64_t now, interval;
    struct cooperation_settings cooperation; /* the routers', as far as their reports do not tell */
    bool dry;                                /* the decision will not be put in force */
};

/* Fails if `auto` is combined with an admission or search policy, since it chooses those itself. */
bool round_check_strategy(const struct strategy_choice *strategy, struct error *error);

bool round_is_auto(const struct strategy_choice *strategy);

/* The strategy's planner; NULL for auto, and if the routers decide by themselves. */
const struct planner *round_planner(const struct strategy_choice *strategy);

/* Whether a strategy's decisions depend on demand. */
bool round_needs_demand(const struct strategy_choice *strategy);

/* Returns a new decision, or NULL. decision_differs tells whether it is worth pushing. For `auto`,
 * see control/controller/auto/auto_select.h. */
struct decision *round_decide(const struct round *round, struct error *error);

/* The part of round_decide that follows the merging of the reports, with a method of the caller's.
 */
struct decision *round_decide_by(const struct round *round, struct merged_demand *merged,
                                 struct method method, struct error *error);

/* Adds to a decision's reason that its plan was trimmed, if it was. round_decide_by does this, so
 * it is for a caller that has replaced the reason. */
bool round_explain_trimming(struct decision *decision, struct error *error);
