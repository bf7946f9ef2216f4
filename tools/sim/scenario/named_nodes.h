/* Finds in the map the origins, clients, outages and router caches that a scenario names. */
#pragma once

#include "tools/sim/scenario/experiment.h"

/* Fills those lists of the experiment, and its component. Errors name the flag or line. */
bool named_nodes_resolve(struct experiment *experiment, struct error *error);
