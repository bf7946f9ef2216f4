/* A trial is a small simulated copy of the network that runs one candidate of `auto`. It gets the
 * requests for a sample of the names in the order in which they came, and its caches are smaller by
 * the same factor. A trial with a planner plans from the requests that it has had so far, as the
 * controller does, so it pays for stale plans and for refilling caches after a move. */
#pragma once

#include "control/controller/auto/candidates.h"
#include "strategies/settings.h"

/* It must outlast its trials. Its caches count packets, whatever their size. */
struct trial_network {
    const struct topology *topology;
    const struct distances *distances;
    const bool *down;           /* by link */
    const uint64_t *capacities; /* by router, in packets */
    const int *evictions;       /* by router: the policy that it keeps, or -1 for the preset's */
    const struct problem_origin *origins; /* each at a router of its own */
    uint32_t origin_count;
    uint32_t one_in; /* names, of which one is sampled */
    uint64_t seed;
    struct loop_settings settings;
    struct cooperation_settings cooperation;
};

/* A request for one packet. */
struct trial_request {
    uint64_t time;
    uint64_t object;         /* the hash by which it was sampled */
    uint32_t segment;        /* its number in the real object */
    uint16_t router, egress; /* where it entered, and its origin's router */
    uint16_t size;           /* of its Data */
    bool is_whole;           /* its name has no segment, and so hashes as its object's does */
};

/* Sums over some requests. In `origin` and `backbone`, a packet counts by its size, and one of the
 * requests' mean size counts as one. */
struct trial_outcome {
    double requests;
    double origin;   /* fetches from an origin */
    double backbone; /* links between routers that Data crossed */
    double latency;  /* milliseconds */
};

struct trial;

/* The program passes in the simulator for this. A planner that refuses its problem makes `open` or
 * `plan` fail with ERROR_INPUT. A trial that has failed can only be closed. */
struct trial_simulator {
    struct trial *(*open)(const struct trial_network *network, const struct candidate *candidate,
                          struct error *error);
    /* Runs a round of the controller, after which counted demand halves in `half_life`. */
    bool (*plan)(struct trial *trial, uint64_t half_life, struct error *error);
    /* The requests are in order of time, and their egresses are among the network's origins. */
    bool (*play)(struct trial *trial, const struct trial_request *requests, size_t count,
                 struct trial_outcome *outcome, struct error *error);
    void (*close)(struct trial *trial);
};

/* What `auto` minimises. */
static inline double trial_cost(const struct trial_outcome *outcome,
                                const struct loop_settings *settings)
{
    return settings->objective == OBJECTIVE_LATENCY
               ? outcome->latency
               : settings->origin_weight * outcome->origin + outcome->backbone;
}

/* Multiplies *sum by `kept`, and then adds to it. */
static inline void trial_outcome_add(struct trial_outcome *sum, const struct trial_outcome *more,
                                     double kept)
{
    sum->requests = sum->requests * kept + more->requests;
    sum->origin = sum->origin * kept + more->origin;
    sum->backbone = sum->backbone * kept + more->backbone;
    sum->latency = sum->latency * kept + more->latency;
}
