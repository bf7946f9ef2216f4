/* One worker's watch on its ports' send queues, for congestion marks. */
#pragma once

#include "dataplane/worker/plane.h"

struct port_congestion {
    uint32_t due;     /* a bit for each port whose next packet is to be marked */
    uint32_t refused; /* and for each that has refused a frame since the last look */
    uint64_t next_look;
    struct marker markers[PORT_LIMIT];
};

/* For a send queue's owner. af_packet's frames wait in the kernel, which counts their bytes. Other
 * queues count as endless from half full on, and as empty where the driver does not show that. */
uint64_t port_queued_bytes(const struct port *port, uint16_t queue);

/* Call it from `next_look` on. */
void port_congestion_look(struct port_congestion *watch, const struct plane *plane, uint32_t worker,
                          uint64_t now);
