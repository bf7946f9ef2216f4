/* One worker's share of the ports: it polls its receive queues, fills its send queues, and watches
 * those for congestion. A port with fewer send queues than there are workers is reached through a
 * ring to the owner of its first. */
#pragma once

#include "dataplane/port/port.h"
#include "dataplane/worker/worker.h"

worker_io_create_fn port_io_create;

/* Whether a port sends large stored Data without a copy. */
static inline bool port_is_zero_copy(const struct plane *plane, const struct port *port)
{
    return port->chains && (port->device.software || plane->store_in_heap);
}
