/* CPHR's AssignCache: disjoint sets of caches, each of which can serve enough of the requests for
 * one egress within the stretch bound. Private to this folder. */
#pragma once

#include "control/planners/placement/planning.h"

struct cache_sets {
    struct planning *planning;
    uint32_t egress;
    const double *share; /* of the egress's requests, by ingress; the sum is 1 */

    uint32_t *set_of; /* by router, to be filled; PLAN_NONE outside every set */
    uint32_t count;
    double served; /* if there is no set: the share that all caches together serve */
};

/* The delay that the way through a cache adds, in milliseconds; not finite where there is none. */
double cache_sets_stretch(const struct cache_sets *sets, uint32_t ingress, uint32_t cache);
bool cache_sets_can_serve(const struct cache_sets *sets, uint32_t ingress, uint32_t cache);

/* Keeps those sets of `previous`, which may be NULL, that still serve nearly enough, and forms new
 * ones of the other caches. There may be none. */
bool cache_sets_assign(struct cache_sets *sets, const struct plan_hashing *previous);

/* Fails with the reason why no set was formed. */
bool cache_sets_refuse(const struct cache_sets *sets);
