/* What a journal and a report say of an experiment, apart from its runs. */
#pragma once

#include "tools/sim/scenario/experiment.h"

enum { MAP_NODE_LIMIT = 5000 }; /* a larger topology is not drawn */

/* A new object, as journal.h and tools/report/results.h take it. Laying the map out takes a
 * moment, so it is there only where a report may need it. */
json_t *description_of(const struct experiment *experiment, struct error *error);
