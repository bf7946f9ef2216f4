/* One run's requests in order of time, from a trace or from a popularity law. They depend on the
 * seed and the scenario, never on what the network does. */
#pragma once

#include "tools/sim/scenario/layout.h"

enum { DEMAND_NAME_LIMIT = 200000000 }; /* the most distinct names in a trace */

struct demand;

struct demand_request {
    uint64_t time;
    uint64_t size; /* of the whole object */
    /* The request fetches the segments from `first` up to `segments`, which is 0 once there are no
     * more requests. That exceeds the wanted range below only under a chunk plan. */
    uint32_t first, segments;
    uint32_t wanted_first, wanted_end;
    uint32_t node, object;
    uint32_t origin; /* only under a deployment plan, and in a trial */
    uint16_t weight; /* in a trial: the real size of its packet */
    bool is_whole;   /* in a trial: its name has no segment */
};

/* The arguments must outlive the result. Returns NULL on failure. */
struct demand *demand_open(const struct experiment *experiment, const struct variant *variant,
                           const struct sim_layout *layout, struct error *error);
void demand_close(struct demand *demand);

bool demand_next(struct demand *demand, struct demand_request *request, struct error *error);

/* The requests drawn so far. */
uint64_t demand_count(const struct demand *demand);

/* Marks a request as made. A trace's object has the size that its latest such request gave it. */
void demand_begin(struct demand *demand, const struct demand_request *request);

/* The next three calls take an object that has been requested. */

uint64_t demand_size(const struct demand *demand, uint32_t object);

/* How often a segment is asked for, in a unit of the workload's own: its count so far in a trace,
 * else its present weight under the law. */
double demand_popularity(const struct demand *demand, uint32_t object, uint32_t segment);

/* The object's name in the trace; NULL under a popularity law. */
const char *demand_name(const struct demand *demand, uint32_t object);
