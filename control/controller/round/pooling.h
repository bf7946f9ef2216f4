/* Takes the chance out of small counts. A router that saw an object twice where its neighbour saw
 * it once has no more need of it, and a planner that believed so would move content about for ever.
 */
#pragma once

#include "control/planners/problem.h"

/* Replaces a problem's demand, which must be in order of router and have one row for a router and
 * an object, with rows in the arena. Each count is drawn towards what the whole network's demand
 * would give that router, the more so the less the routers differ beyond chance. Each object keeps
 * its sum. `sample` is the requests that one sighting stands for. */
bool pooling_apply(struct problem *problem, double sample, struct arena *arena,
                   struct error *error);
