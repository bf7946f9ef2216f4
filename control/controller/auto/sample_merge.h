/* Merges the routers' samples into the network's requests of one round, and measures what the
 * network delivered for them. */
#pragma once

#include "control/controller/auto/sample_history.h"
#include "control/controller/round/demand_merge.h"

/* What lasts from one merge to the next. A zeroed one has merged nothing. */
struct sample_merger {
    uint64_t *heard_until;        /* by router: the `until` of its last sample; NULL at first */
    struct merged_event *waiting; /* from requests whose Data was still on its way */
    size_t waiting_count;
};

struct sample_rules {
    uint64_t now, elapsed; /* since the last round; not 0 */
    uint64_t seed;
    uint32_t one_in;
    enum object_rule object_rule;
};

struct merged_sample {
    struct sample_step step;        /* the caller frees its requests, even after a failure */
    struct trial_outcome delivered; /* of no requests unless all samples cover the same time */
    double requests; /* an estimate for the whole round, of which the step may be only the end */
};

/* `reports` is by router. A sample that was merged before is passed over. Names that no origin
 * serves, and requests that bring no Data, are left out. If a router has lost events, all samples
 * are cut to the time that it covers, unless too little would be left. */
bool sample_merge(struct sample_merger *merger, const struct merged_demand *demand,
                  const struct demand_report *reports, const struct sample_rules *rules,
                  struct merged_sample *sample, struct error *error);

void sample_merger_free(struct sample_merger *merger);
