/* The documents of `cairn plan deploy` and `cairn plan chunk` on the terminal and in files. */
#pragma once

#include "control/topology/topology.h"
#include "tools/report/outputs.h"

/* CSV has a row for each pick or, where the outputs' rows are ROWS_LINKS, for each link. */
bool plans_write_deployment(const struct outputs *outputs, json_t *plan,
                            const struct topology *topology, struct error *error);

/* CSV has a row for each chunk of each cut. */
bool plans_write_chunking(const struct outputs *outputs, json_t *plan, struct error *error);
