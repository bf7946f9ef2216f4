/* The simulator as the controller's test bed, for the strategy `auto`. */
#pragma once

#include "control/controller/trial.h"

/* What an experiment runs in place of a workload. */
struct sim_trial {
    const struct trial *trial;
    const struct method *method;
    struct problem problem; /* the trial's, with the simulator's names */
    uint32_t *numbers;      /* by the trial's object: the simulator's */
};

/* Requests go one at a time, over links that only delay. */
trial_runner_fn sim_try;
