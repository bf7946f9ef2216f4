/* Carries a decision over to a topology that has gained or lost routers, or lists them in another
 * order. Routers are matched by their ids. */
#pragma once

#include "control/controller/round/decision.h"

/* The number in `to` of a router of `from`; TOPOLOGY_NONE if `to` lacks it. */
uint32_t renumber_node(const struct topology *from, const struct topology *to, uint32_t node);

bool renumber_is_needed(const struct topology *from, const struct topology *to);

/* Returns a new decision, which is a plain copy if the topologies are the same. A router that has
 * joined gets the strategy and nothing to keep. What a router that has left was to keep is fetched
 * from the origin. */
struct decision *renumber_decision(const struct decision *decision, const struct topology *from,
                                   const struct topology *to, struct error *error);
