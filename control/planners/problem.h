/* A problem is a planner's input: a network, its caches and origins, and the demand on them.
 *
 * The caller owns all of it, and a planner only reads it. A router's number is its node's in the
 * topology. A failed router is one with its links down, no capacity and no demand. */
#pragma once

#include "control/planners/distances.h"

enum {
    PROBLEM_ORIGIN_LIMIT = 1024,
    PROBLEM_OBJECT_LIMIT = 20000000,
    PROBLEM_DEMAND_LIMIT = 120000000,
};

#define PROBLEM_REQUEST_LIMIT 1e15  /* in one row or total */
#define PROBLEM_REQUEST_LEAST 1e-20 /* a row with less counts as none: planners weigh in floats */

/* What a planner that hashes does with an origin's names. */
enum origin_hashing {
    HASH_OR_REFUSE,
    HASH_IF_SERVED, /* they only follow their routes if no caches can serve their egress */
    HASH_NEVER,
};

/* A server outside the network, and the names that it serves. */
struct problem_origin {
    const char *prefix; /* for people; may be NULL */
    uint32_t egress;    /* the router that it hangs off */
    uint64_t delay;     /* of its link; 0 where unknown */
    enum origin_hashing hashing;
};

struct problem_object {
    const void *name; /* any bytes that tell it from the others, in this problem and the next */
    uint32_t name_size;
    uint32_t origin;
    uint64_t size;        /* in the unit of the capacities: 1 where those count objects */
    uint32_t segments;    /* 0 where unknown; only an object of many can be cut into pieces */
    uint32_t piece_count; /* 0, but for a piece that a planner has cut: the pieces of its object */
};

/* Requests that entered the network at a router. Rows for one router and object add up. */
struct problem_demand {
    uint32_t router, object;
    double requests;
};

struct problem {
    const struct topology *topology;
    const struct distances *distances;
    const uint64_t *capacities; /* by router: objects, packets or bytes */

    const struct problem_origin *origins;
    const struct problem_object *objects;
    const struct problem_demand *demand; /* in any order; it may be empty */
    uint32_t origin_count, object_count;
    size_t demand_count;

    /* By router, all its requests, of which `demand` may list only the most popular. NULL if it
     * lists them all. */
    const double *totals;
    uint64_t catalogue; /* how many objects there are, listed or not; 0 to estimate it */

    /* The plan in force on the same topology, or NULL. Its copies stay in place unless moving them
     * gains enough. Its own problem may have been freed. */
    const struct plan *previous;
};
