/* Adds placements to a plan that hashes each name to one cache. */
#pragma once

#include "control/planners/plan.h"

/* Each cache places the most asked-for objects of its own partitions, in up to `share` of it. They
 * are where hashing put them already, so nothing moves; but the whole network's counts now decide
 * that they stay, not what one cache saw lately. `seed` is that of the policies. */
bool protect_popular(struct plan *plan, const struct problem *problem, double share, uint64_t seed,
                     struct error *error);
