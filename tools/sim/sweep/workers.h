/* Does runs in several processes at once. They are processes because igraph serves one thread. */
#pragma once

#include "tools/sim/sim.h"

struct run_batch {
    const struct experiment *experiment;
    const size_t *indexes; /* of the runs to do */
    size_t count;
    /* In the caller's process, with each run as it finishes, which it takes over. */
    bool (*finished)(void *context, size_t index, json_t *run, struct error *error);
    /* The same, several times a second, with the requests of the runs under way. */
    struct sim_watcher watcher;
};

/* Stops at the first failure, and leaves no process behind. One job needs no other process. */
bool workers_run(const struct run_batch *batch, size_t jobs, struct error *error);
