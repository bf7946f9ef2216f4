/* Planners list objects by their demand, which differs from round to round. In a fixed order, two
 * plans differ only where an object moved, and so a change between them is short. */
#pragma once

#include "control/controller/round/decision.h"

/* Sorts the names in `spread`, each `placed` and each row of each directory of a new decision. */
void decision_sort_names(struct decision *decision);
