/* A router as a daemon: with its management socket, metrics, watchdog and warm restart. */
#pragma once

#include "dataplane/config.h"

/* Runs until SIGINT or SIGTERM. */
bool service_run(const struct config *config, struct error *error);
