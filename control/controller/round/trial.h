/* A fair test of methods against measured demand: some of the requests are held back from the
 * planners, and only those are counted. A plan that was tested on the requests that it was made
 * from would seem to know the future. */
#pragma once

#include "control/controller/round/decision.h"
#include "control/controller/round/demand_merge.h"

struct trial_request {
    uint32_t router, origin;
    uint32_t object; /* at or above the problem's count, a name that comes once */
};

/* Objects here are all of one size, and have no names. Where the caches are too large for a few
 * requests to fill, they and the catalogue are scaled down together. */
struct trial {
    struct problem problem;
    const bool *down; /* by link */
    int eviction;     /* a row that all methods run with; -1 where each has its preset's */
    struct trial_request *requests; /* first the warm-up, from what the planners know */
    size_t count, warmup;
    struct arena arena;
};

/* For each counted request. */
struct trial_outcome {
    double origin;   /* fetches from an origin */
    double backbone; /* links between routers that Data crossed */
};

/* Runs a network under a method. The simulator is one, and the program wires it in. */
typedef bool trial_runner_fn(const struct trial *trial, const struct method *method,
                             struct trial_outcome *outcome, struct error *error);

/* The same demand gives the same trial. Free it even if this fails. */
bool trial_draw(struct trial *trial, const struct merged_demand *merged, const bool *down,
                bool pooled, struct error *error);
void trial_free(struct trial *trial);
