/* The simulator as the controller's test bed, for the strategy `auto`. */
#pragma once

#include "control/controller/round/trial.h"

/* Requests go one at a time, over links that only delay. */
trial_runner_fn sim_try;
