/* One run: a real forwarding engine for each router, passing wire packets under virtual time. */
#pragma once

#include "tools/sim/scenario/experiment.h"

/* Told now and then how many requests have started. False stops the run, with the error filled. */
struct sim_watcher {
    bool (*progress)(void *context, uint64_t requests, struct error *error);
    void *context;
};

/* The run's settings and metrics (see tools/report/results.h), as a new object. It depends on
 * nothing but the experiment and the index. */
json_t *sim_run(const struct experiment *experiment, size_t index, struct sim_watcher watcher,
                struct error *error);

struct sim_traffic {
    uint64_t origin_requests, hops; /* the latter with the origins' links */
};

/* The experiment's first run, measured no further than this. */
bool sim_count_traffic(const struct experiment *experiment, struct sim_traffic *traffic,
                       struct error *error);
