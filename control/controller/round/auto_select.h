/* The strategy `auto`: tries methods against recent demand, and keeps the one that costs least. A
 * request costs the backbone links that its Data crosses, and `origin_weight` more if it comes from
 * an origin. */
#pragma once

#include "control/controller/round/settings.h"
#include "control/controller/round/trial.h"

enum { CANDIDATE_LIMIT = 16 };

/* What lasts from round to round. A zeroed one has chosen nothing; it may be copied. */
struct chooser {
    bool tried;
    size_t chosen;
    double requests;  /* that the census had at the last trial */
    unsigned rounds;  /* since then */
    size_t held_back; /* requests in it */
    struct trial_outcome outcomes[CANDIDATE_LIMIT];
    bool refused[CANDIDATE_LIMIT]; /* by its planner, as too large */
};

/* Runs a trial if one is due, and gives the method to use. `in_force` may be NULL. */
bool chooser_choose(struct chooser *chooser, const struct decision *in_force,
                    const struct census *census, const bool *down,
                    const struct loop_settings *settings, trial_runner_fn *run,
                    struct method *method, struct error *error);

/* Says in a decision made by that method why it was chosen. */
bool chooser_explain(const struct chooser *chooser, const struct loop_settings *settings,
                     struct decision *decision, struct error *error);
