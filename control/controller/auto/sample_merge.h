/* Merges the routers' samples into the network's requests of one round, and measures what the
 * network delivered for them. */
#pragma once

#include "control/controller/auto/sample_history.h"
#include "control/controller/round/demand_merge.h"

struct sample_rules {
    uint64_t now, seed;
    uint32_t one_in;
    enum object_rule object_rule;
};

struct merged_sample {
    struct sample_step step;        /* the caller frees its requests, even after a failure */
    struct trial_outcome delivered; /* of no requests if the routers' samples do not overlap */
    size_t requests;                /* before the step was cut to STEP_REQUEST_LIMIT */
    bool overflowed;                /* a router has lost events */
};

/* `reports` and `heard_until` are by router. A sample that was merged before is passed over, and
 * `heard_until` is updated for the others. Names that no origin serves, or that bring no Data, are
 * left out. If a router has lost events, all samples are cut to the time that it covers, unless too
 * little would be left. */
bool sample_merge(struct merged_sample *sample, const struct merged_demand *demand,
                  const struct demand_report *reports, const struct sample_rules *rules,
                  uint64_t *heard_until, struct error *error);
