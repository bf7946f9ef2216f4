/* Makes up a sample from the routers' counts, where there is no real one: routers of release 0.1.0
 * keep none. The order of its requests is random, so it cannot show that popularity moves. */
#pragma once

#include "control/controller/auto/sample_history.h"
#include "control/controller/round/demand_merge.h"

/* Fills an empty history, with each counted request at most once. The same demand gives the same
 * history. */
bool sample_draw(struct sample_history *history, const struct merged_demand *demand,
                 uint32_t one_in, struct error *error);
