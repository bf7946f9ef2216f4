/* `cairn control`: watches the routers, runs a round each interval, and pushes policies. */
#pragma once

#include "control/controller/config.h"
#include "control/controller/round/trial.h"

/* What controller_run needs beyond a valid file: that its key file is good, where it needs one. */
bool controller_check(const struct controller_config *config, struct error *error);

/* Runs until SIGINT or SIGTERM. If a planner is still at work then, *abandoned is set, and the
 * caller must end the process without freeing the configuration. */
bool controller_run(const struct controller_config *config, trial_runner_fn *run_trial,
                    bool *abandoned, struct error *error);
