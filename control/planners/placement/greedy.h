/* Fills a placement by always adding the copy that gains most for its size. Private to this folder.
 */
#pragma once

#include "control/planners/placement/placement.h"

/* It stops early when the time is up. */
bool greedy_fill(struct placement *placement);
