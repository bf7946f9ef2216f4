/* Adds placements to a plan that hashes. Each cache places the most requested objects of its own
 * partitions. They are where hashing put them already, so nothing moves; but the whole network's
 * counts now decide that they stay, not what one cache saw lately. */
#pragma once

#include "control/planners/plan.h"

/* Fills up to `share` of each cache. An object of one packet and one cache is placed in that cache,
 * and any other is listed as `protected`. `seed` is that of the policies. */
bool protection_add(struct plan *plan, const struct problem *problem, double share, uint64_t seed,
                    struct error *error);
