/* A plan as JSON, with routers and objects by name, and back. The objects' names must be text that
 * ends in a NUL, as tools/workload/plan_inputs.h has them. */
#pragma once

#include "control/planners/plan.h"

enum { PLAN_FILE_VERSION = 1 };

/* NULL when out of memory. The directories, which are long, are there on request. */
json_t *plan_to_json(const struct plan *plan, const struct problem *problem, bool with_directories);

/* Reads as much of such a document as a previous plan needs; free it with plan_free, also after a
 * failure. Routers that the topology no longer has are left out. */
bool plan_read(const char *path, const struct topology *topology, struct plan *plan,
               struct error *error);
