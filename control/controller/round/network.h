/* The network as the controller knows it, and what its routers report. A router's number is its
 * node's in the topology, and its id in policies is one more. */
#pragma once

#include "control/planners/distances.h"
#include "lookup/sketch/request_sample.h"

struct network_origin {
    struct name prefix;
    uint32_t node;
    /* That node's face to the origin; NULL if the controller does not make that route. */
    const char *face;
    uint64_t delay;
    bool registered; /* by an application, and not in the controller's file */
};

struct network {
    const struct topology *topology;
    const struct network_origin *origins;
    uint32_t origin_count;
    const struct router_binding *bindings; /* by node; NULL without a deployment plan */
};

static inline uint32_t network_id(uint32_t node)
{
    return node + 1;
}

/* What one router logged of the sampled names since its last report. All zeros for a router of
 * release 0.1.0. */
struct sample_report {
    uint64_t until;              /* when it was taken, by the router's own clock; not 0 */
    struct sample_event *events; /* the `time` of each is its age; NULL if none were asked for */
    size_t count;
    bool overflowed; /* if so, no event that is younger than `complete_for` is missing */
    uint64_t complete_for;
    uint64_t key_id; /* the same at routers that have the same key; 0 without one */
    uint64_t search_radius;
};

/* One router's Interest counts, which decay with time. All zeros for a router that has failed. */
struct demand_report {
    struct report_row {
        struct name name; /* several rows may have the same name */
        double interests;
        uint32_t segments, packet_size; /* 0 where no Data was seen */
    } * rows;
    size_t row_count;
    double interests; /* all, listed or not */
    uint32_t stride;  /* the Interests that one sample stands for */
    uint64_t capacity;
    bool in_bytes;
    /* The index of the eviction policy that the router keeps under any preset; -1 if the preset
     * decides. */
    int fixed_eviction;
    struct sample_report sample;
};

static inline bool demand_report_came(const struct demand_report *report)
{
    return report->stride;
}
