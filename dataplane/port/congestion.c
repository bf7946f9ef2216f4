#include "dataplane/port/congestion.h"

#include <rte_ethdev.h>

#include "dataplane/socket/udp_socket.h"

#define LOOK_INTERVAL (10 * MILLISECOND)

/* A NIC marks only the last descriptor of a frame as sent, and a frame takes up to three: one for
 * its offloads, and two buffers. */
enum { DESCRIPTORS_A_FRAME = 3 };

static bool is_half_full(const struct port *port, uint16_t queue)
{
    for (int i = 0; i < DESCRIPTORS_A_FRAME; i++)
        if (rte_eth_tx_descriptor_status(port->id, queue,
                                         (uint16_t)(port->send_descriptors / 2 + i)) !=
            RTE_ETH_TX_DESC_FULL)
            return false;
    return true;
}

uint64_t port_queued_bytes(const struct port *port, uint16_t queue)
{
    if (port->memif)
        return memif_server_is_crowded(port->memif) ? UINT64_MAX : 0;
    if (READ_PUBLISHED(port->path) == PORT_HALTED)
        return 0;
    if (queue < port->interface.ring_count)
        return socket_unsent(port->interface.rings[queue]);
    return port->device.driver->shows_send_queue && is_half_full(port, queue) ? UINT64_MAX : 0;
}

void port_congestion_look(struct port_congestion *watch, const struct plane *plane, uint32_t worker,
                          uint64_t now)
{
    watch->next_look = plane->faces.congestion.marking ? now + LOOK_INTERVAL : UINT64_MAX;
    watch->due = 0;
    for (uint32_t number = 0; number < plane->port_count; number++) {
        const struct port *port = &plane->ports[number];
        uint64_t queued = watch->refused >> number & 1 ? UINT64_MAX : 0;
        for (uint16_t queue = 0; !queued && queue < port->send_queues; queue++)
            if (plane_queue_owner(plane, number, queue) == worker)
                queued = port_queued_bytes(port, queue);
        if (marker_note(&watch->markers[number], &plane->faces.congestion, queued, now))
            watch->due |= 1U << number;
    }
    watch->refused = 0;
}
