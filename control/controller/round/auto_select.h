/* The strategy `auto`: tries methods against recent demand, and keeps the one that costs least. A
 * request costs the backbone links that its Data crosses, and `origin_weight` more if it comes from
 * an origin. */
#pragma once

#include "control/controller/round/settings.h"
#include "control/controller/round/trial.h"

enum { CANDIDATE_LIMIT = 16 };

/* What lasts from round to round. A zeroed one has chosen nothing; it may be copied. */
struct auto_select {
    bool tried;
    size_t chosen;
    double requests;  /* that the merged demand had at the last trial */
    unsigned rounds;  /* since then */
    size_t held_back; /* requests in it */
    struct trial_outcome outcomes[CANDIDATE_LIMIT];
    bool refused[CANDIDATE_LIMIT]; /* by its planner, as too large */
};

/* Runs a trial if one is due, and gives the method to use. `in_force` may be NULL. */
bool auto_select_choose(struct auto_select *selection, const struct decision *in_force,
                        const struct merged_demand *merged, const bool *down,
                        const struct loop_settings *settings, trial_runner_fn *run,
                        struct method *method, struct error *error);

/* Says in a decision made by that method why it was chosen. */
bool auto_select_explain(const struct auto_select *selection, const struct loop_settings *settings,
                         struct decision *decision, struct error *error);
