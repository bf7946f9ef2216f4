/* A plan is a planner's result: where objects go, where requests look for them, and what that
 * yields.
 *
 * A plan owns its memory. Objects and origins are numbered as in its problem. */
#pragma once

#include <jansson.h>

#include "control/planners/problem.h"
#include "control/planners/reach.h"

#define PLAN_NONE UINT32_MAX
enum { PLAN_PIECE_LIMIT = 4096 }; /* of one object */

struct plan_copy {
    uint32_t object;
    uint64_t key; /* a hash of the name, by which the next plan knows the object */
};

/* A row of a directory: requests for `object` go to the router `holder`. */
struct plan_detour {
    uint32_t object, holder;
};

struct plan_router {
    struct plan_copy *placed; /* the objects placed here; the rest of its store caches as usual */
    uint32_t placed_count;
    uint64_t placed_size; /* with its pieces of spread objects */

    /* Where requests that enter here go. Routers may share one list, so skip the rows whose holder
     * is this router or beyond `reach`. Other objects follow the FIB, and may meet a copy on the
     * way. */
    const struct plan_detour *directory;
    uint32_t directory_count;
};

/* An object that is placed in pieces. Piece i is partition i of the hashes of its segments' names.
 * The object is in no router's `placed` or `directory`. */
struct plan_spread {
    uint32_t object, piece_count;
    uint64_t key; /* as in a plan_copy */
    /* Both are indexed by router * piece_count + piece. A plan from a file has no `source`. */
    bool *held;
    uint32_t *source; /* as in a directory: where that router's requests go, or PLAN_NONE */
};

/* Hash routing for the names behind one egress. Each partition belongs to a set of caches. It is
 * empty, with no partitions, for an egress that no caches can serve. */
struct plan_hashing {
    uint32_t egress;
    uint32_t partition_count, set_count;
    uint32_t *set_of_partition;
    uint32_t *set_of_router; /* PLAN_NONE for a router in no set */
    uint32_t *cache_for;     /* [ingress * set_count + set]; read it with plan_cache_of */
};

/* Predicted for the steady state if demand stays as given. Unlisted requests count as misses. */
struct plan_forecast {
    double local, peer, origin; /* shares of the requests, by where they are answered */
    double hops, delay_ms;      /* means, one way; the origin's link is included */
    double byte_hit_ratio, footprint_reduction;
};

/* A zeroed plan is an empty one. */
struct plan {
    const char *planner;
    struct plan_router *routers;
    uint32_t router_count;
    uint64_t reach; /* for reach_covers */

    struct plan_copy *popular; /* objects expected in the caches' unplaced space; may be empty */
    uint32_t popular_count;

    struct plan_spread *spreads;
    uint32_t spread_count;

    struct plan_hashing *hashings; /* one for each egress, where the planner hashes */
    uint32_t hashing_count;
    uint32_t *protected; /* objects whose segments are placed wherever the hashing puts them */
    uint32_t protected_count;

    struct plan_forecast forecast;
    uint64_t moved;  /* copies, pieces and partitions that the previous plan did not have there */
    json_t *details; /* an object of the planner's own figures */
    char reason[256];

    struct arena arena;
};

void plan_free(struct plan *plan);

/* The router that caches a partition for an ingress; PLAN_NONE sends it straight to the egress. */
static inline uint32_t plan_cache_of(const struct plan_hashing *hashing, uint32_t ingress,
                                     uint32_t partition)
{
    return hashing
        ->cache_for[(size_t)ingress * hashing->set_count + hashing->set_of_partition[partition]];
}

/* Whether a router shares its directory array with the router numbered before it. */
static inline bool plan_shares_directory(const struct plan *plan, uint32_t router)
{
    const struct plan_router *own = &plan->routers[router];
    return router && own->directory == own[-1].directory &&
           own->directory_count == own[-1].directory_count;
}

/* Leaves in the directories only the objects that `keeps` accepts. Routers that shared a directory
 * still do. False when out of memory. */
bool plan_filter_directories(struct plan *plan, bool (*keeps)(const void *context, uint32_t object),
                             const void *context);

/* NULL where the names behind that egress are not hashed. */
const struct plan_hashing *plan_hashing_for(const struct plan *plan, uint32_t egress);

/* NULL where one origin's names are not hashed. It is never an empty hashing. */
const struct plan_hashing *plan_hashing_of_origin(const struct plan *plan,
                                                  const struct problem_origin *origin);

/* Hashes a name into a plan_copy's `key`. */
uint64_t plan_key(const void *name, size_t size);

/* Returns a new JSON number, which is an integer if the amount is whole. */
json_t *plan_amount_json(double amount);

/* The forecast as a new object; NULL when out of memory. */
json_t *plan_forecast_json(const struct plan_forecast *forecast);
