/* Adds the router's status to DPDK's telemetry socket, as /cairn/status and /cairn/worker.
 * For the control thread; there is one a process, as DPDK's commands cannot be taken back. */
#pragma once

#include <event2/event.h>

#include "dataplane/mgmt/json/operations.h"

bool telemetry_start(struct management *management, struct event_base *base, struct error *error);

/* From then on the commands answer null. It may be called without a start. */
void telemetry_stop(void);
