/* The trials of all candidates. They run on from round to round, beside the real network.
 *
 * A large network has room for only some of the trials at a time, and the candidates take turns. */
#pragma once

#include "control/controller/auto/miniature.h"
#include "control/controller/auto/sample_history.h"

/* Zero it, and set `simulator`. */
struct trials {
    const struct trial_simulator *simulator;
    struct miniature miniature; /* the trials' network: call trials_end before changing it */
    struct trial *running[CANDIDATES];
    bool refused[CANDIDATES];    /* the candidate's planner cannot take this network */
    bool far_behind[CANDIDATES]; /* set by the caller: such a trial plans only now and then */
    size_t next_turn, rounds;
};

/* Whether the network can run a candidate. */
bool trials_allow(const struct trials *trials, size_t candidate);

/* Whether a candidate is allowed but has no trial. */
bool trials_any_waits(const struct trials *trials);

/* Plays the history's latest step in each trial. A trial that starts now plays some earlier steps
 * first. The candidate `chosen` comes before the others. `outcomes` is by candidate, and has no
 * requests for those that did not run. */
bool trials_play(struct trials *trials, const struct sample_history *history, uint64_t half_life,
                 size_t chosen, struct trial_outcome *outcomes, struct error *error);

/* Ways to play a whole history in a new trial. */
enum rehearsal {
    /* Four times, and the last two count. The last time, each request enters at another router,
     * since anyone may be the next to read. */
    REHEARSE_REPEATED,
    /* A plan is made from its first two thirds, which are then played again to fill the caches.
     * The rest counts. So the plan must last, but its refill is free. */
    REHEARSE_SETTLED,
};

/* Rehearses with each candidate that is `wanted`, one trial at a time, and does not touch the
 * running trials. `outcomes` is as for trials_play. */
bool trials_rehearse(struct trials *trials, const struct sample_history *history,
                     enum rehearsal rehearsal, const bool *wanted, struct trial_outcome *outcomes,
                     struct error *error);

void trials_end_one(struct trials *trials, size_t candidate);
void trials_end(struct trials *trials);
