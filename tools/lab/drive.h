/* One run on a lab: the simulator's own clients and origins, in real time, with sockets in the
 * routers' namespaces where the simulator has engines. So both meet the same requests. */
#pragma once

#include "tools/lab/design.h"

/* The metrics of the design's chosen run, under the simulator's keys. An interrupt fails it. */
json_t *drive_run(const struct lab *lab, const struct design *design, struct error *error);
