/* One run: a real forwarding engine for each router, passing wire packets under virtual time. */
#pragma once

#include "tools/sim/scenario/experiment.h"

/* `progress` is called periodically with the number of requests started. To stop the run, it fills
 * the error and returns false. */
struct sim_watcher {
    bool (*progress)(void *context, uint64_t requests, struct error *error);
    void *context;
};

/* Performs a run, and returns its settings and metrics (see tools/report/results.h), as a new
 * object. It depends on nothing but the experiment and the index. */
json_t *sim_run(const struct experiment *experiment, size_t index, struct sim_watcher watcher,
                struct error *error);
