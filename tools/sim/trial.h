/* The simulator as the controller's `auto` uses it, to try methods on recent demand. */
#pragma once

#include "control/controller/auto/trial.h"

extern const struct trial_simulator sim_trials;
