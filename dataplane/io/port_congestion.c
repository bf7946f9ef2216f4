#include "dataplane/io/port_congestion.h"

#include <rte_ethdev.h>

#include "dataplane/io/udp_socket.h"

#define LOOK_INTERVAL (10 * MILLISECOND)

/* af_packet's frames wait in the kernel. A NIC tells only whether one descriptor is in use, so its
 * queue is long from half of them on. */
static uint64_t queued_bytes(const struct port *port, uint16_t queue)
{
    if (port->memif)
        return memif_server_is_crowded(port->memif) ? UINT64_MAX : 0;
    if (queue < port->interface.ring_count)
        return socket_unsent(port->interface.rings[queue]);
    return rte_eth_tx_descriptor_status(port->id, queue, PORT_DESCRIPTORS / 2) ==
                   RTE_ETH_TX_DESC_FULL
               ? UINT64_MAX
               : 0;
}

void port_congestion_look(struct port_congestion *watch, const struct plane *plane, uint32_t worker,
                          uint64_t now)
{
    watch->next_look = plane->links.congestion.marking ? now + LOOK_INTERVAL : UINT64_MAX;
    watch->due = 0;
    for (uint32_t number = 0; number < plane->port_count; number++) {
        const struct port *port = &plane->ports[number];
        uint64_t queued = watch->refused >> number & 1 ? UINT64_MAX : 0;
        for (uint16_t queue = 0; !queued && queue < port->send_queues; queue++)
            if (plane_queue_owner(plane, number, queue) == worker)
                queued = queued_bytes(port, queue);
        if (marker_note(&watch->markers[number], &plane->links.congestion, queued, now))
            watch->due |= 1U << number;
    }
    watch->refused = 0;
}

bool congestion_claims(struct port_congestion *watch, const struct outgoing *outgoing)
{
    struct link *link = (struct link *)outgoing->face;
    if (outgoing->wire[0] == LP_PACKET || outgoing->header->cooperation.marks & MARK_MESSAGE)
        return false;
    if (__atomic_exchange_n(&link->mark_due, false, __ATOMIC_RELAXED))
        return true;
    if (!link_is_on_port(link) || !(watch->due >> link->via & 1) ||
        !READ_ONCE(link->congestion.marking))
        return false;
    watch->due &= ~(1U << link->via);
    return true;
}
