/* `cairn control`: watches the routers, plans their caches each interval (a round), and pushes
 * policies. */
#pragma once

#include "control/controller/auto/trial.h"
#include "control/controller/config.h"

/* Checks that the TLS key file can be loaded, if any router is reached over TLS. */
bool controller_check(const struct controller_config *config, struct error *error);

/* Runs until SIGINT or SIGTERM, and reloads its file on SIGHUP. If a planner is still at work then,
 * *abandoned is set, and the caller must end the process without freeing the configuration. */
bool controller_run(const struct controller_config *config, const struct trial_simulator *simulator,
                    bool *abandoned, struct error *error);
