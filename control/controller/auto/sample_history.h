/* The sampled requests of the whole network, in order of time: one step for each of the latest
 * rounds that had any. Where requests are few, old steps are joined and not forgotten. A zeroed
 * history is an empty one. */
#pragma once

#include "common/random.h"
#include "control/controller/auto/trial.h"

enum { HISTORY_STEPS = 32, HISTORY_REQUESTS = 400000, STEP_REQUEST_LIMIT = 50000 };

struct sample_step {
    struct trial_request *requests; /* from malloc */
    size_t count;
};

struct sample_history {
    struct sample_step steps[HISTORY_STEPS]; /* the oldest first */
    size_t count;
    size_t requests;    /* in all steps */
    bool has_forgotten; /* a step has made way for a later one */
};

/* Takes over the step's requests. */
void sample_history_add(struct sample_history *history, struct sample_step step);

/* Keeps only the requests that are in a network's sample, and have one of its origins. */
void sample_history_thin(struct sample_history *history, const struct trial_network *network);

/* The steps from `first` up to `end`. The result borrows them, and must not be changed or freed. */
struct sample_history sample_history_part(const struct sample_history *history, size_t first,
                                          size_t end);

/* The share of the requests that are for parts of large objects. */
double sample_history_large_share(const struct sample_history *history);

/* Sorts requests by time. */
void sample_step_sort(struct sample_step *step);

void sample_history_free(struct sample_history *history);

/* Tells a request's packet from all others. */
static inline uint64_t trial_request_packet(const struct trial_request *request)
{
    return random_mix(request->object) + request->segment;
}
