/* A scenario checked against its map and its trace: all that its runs share, read-only. */
#pragma once

#include "control/controller/auto/trial.h"
#include "control/planners/files/router_cache.h"
#include "control/topology/paths.h"
#include "strategies/registry.h"
#include "tools/sim/scenario/scenario.h"
#include "tools/workload/trace.h"

enum {
    PAYLOAD_LIMIT = 8000,      /* of a segment that is carried in full */
    SEGMENT_LIMIT = 100000000, /* of one object */
    ROUTE_LIMIT = 10000000,    /* routers times origins */
    PENDING_LIMIT = 8000000,   /* Interests that all clients may have out at once */
};

#define TIME_LIMIT (UINT64_C(200) * 365 * 86400 * SECOND)
#define NEVER UINT64_MAX

struct outage {
    uint32_t node, link;  /* one of them is TOPOLOGY_NONE */
    uint64_t from, until; /* `until` is NEVER for a permanent outage */
    bool silent;          /* packets are lost, but no face goes down and no route changes */
};

enum { TRIAL_REQUESTS_AT_ONCE = 256 }; /* later ones wait, however fast the real network was */

/* What an experiment runs in place of a workload: requests that come a batch at a time. */
struct sim_trial {
    const struct trial_network *network;
    const struct candidate *candidate;
    const uint32_t *origin_at; /* by node, an index into the origins */
    const struct trial_request *requests;
    size_t count, next;
    uint64_t real_time, virtual_time; /* of the last request; NEVER and 0 before the first */
    uint64_t longest_gap;             /* between two requests; longer ones are cut to it */
};

struct experiment {
    const struct scenario *scenario;
    struct topology *topology;
    struct arena arena;
    double *betweenness, *population; /* by node; `population` only under a gravity rule */

    /* What the scenario names. */
    struct list origins, clients; /* uint32_t nodes */
    struct list outages, router_caches;
    uint32_t component;              /* the topology's component that holds the origins */
    const struct deployed *deployed; /* NULL without a deployment plan */

    struct sim_trial *trial; /* replaces the scenario's workload; usually NULL */

    /* The workload. A trace on a pipe cannot be surveyed, so `requests` may then be 0. */
    uint64_t requests;
    double peak_rate;     /* requests a second */
    double mean_segments; /* of an object */
    double most_names;    /* no more segments than this are ever asked for */
    uint64_t segment_size;
    bool real_payloads; /* else a packet's size is counted, but its payload is not carried */

    uint64_t input_hash; /* of the map, the populations and the trace, as they were understood */
    size_t run_count, seed_count;
};

/* One run of a sweep. */
struct variant {
    size_t index;
    struct strategy_choice strategy;
    const struct forwarding_choice *forwarding; /* NULL for best route on a single next hop */
    struct capacity cache;
    double zipf; /* NAN for another workload */
    uint64_t seed;
    int chunking; /* an enum chunking, where there is a chunk plan */
};

/* Reads the map and the whole trace, so that bad input is refused before any run starts, and says
 * on stderr what was assumed. Close it whether or not this succeeds. */
bool experiment_open(struct experiment *experiment, const struct scenario *scenario,
                     struct error *error);
void experiment_close(struct experiment *experiment);

/* Seeds vary fastest, so the runs of one point are consecutive. */
struct variant experiment_variant(const struct experiment *experiment, size_t index);

/* A link of the map, with the scenario's defaults. */
struct topology_link experiment_link(const struct experiment *experiment, uint32_t index);

/* Finds a node by name. Fails if the node cannot reach the origins. */
bool experiment_find_client(const struct experiment *experiment, const char *name, uint32_t *node,
                            struct error *error);

/* Like trace_next, but also checks the request's size and finds its node, which is TOPOLOGY_NONE if
 * the trace names none. */
bool experiment_next_row(const struct experiment *experiment, struct trace *trace,
                         struct trace_request *request, uint32_t *node, struct error *error);

static inline uint64_t experiment_segments(const struct experiment *experiment, uint64_t size)
{
    return size <= experiment->segment_size ? 1 : (size - 1) / experiment->segment_size + 1;
}

/* The bytes of one segment of an object. */
static inline uint64_t experiment_segment_bytes(const struct experiment *experiment, uint64_t size,
                                                uint32_t segment)
{
    return MIN(size - MIN(size, segment * experiment->segment_size), experiment->segment_size);
}
