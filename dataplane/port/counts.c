#include "dataplane/port/counts.h"

#include "dataplane/port/port.h"
#include "dataplane/socket/udp_socket.h"

static bool read_device(const struct port *port, struct port_counts *counts)
{
    struct rte_eth_stats stats = {0};
    if (rte_eth_stats_get(port->id, &stats) != 0)
        return false;
    /* A NIC that gets no buffers loses frames only once its queue is used up, and counts those. */
    uint64_t unbuffered = port->device.driver->drops_unbuffered ? stats.rx_nombuf : 0;
    *counts = (struct port_counts){.frames_in = stats.ipackets,
                                   .frames_out = stats.opackets,
                                   .missed = stats.imissed + unbuffered,
                                   .errors = stats.ierrors + stats.oerrors,
                                   .buffer_shortages = stats.rx_nombuf};
    return true;
}

void port_count_from_now(struct port *port)
{
    if (!read_device(port, &port->tally.device))
        port->tally.device = (struct port_counts){0};
}

static void advance(struct port_tally *tally, struct port_counts now)
{
    tally->total.frames_in += now.frames_in - tally->device.frames_in;
    tally->total.frames_out += now.frames_out - tally->device.frames_out;
    tally->total.missed += now.missed - tally->device.missed;
    tally->total.errors += now.errors - tally->device.errors;
    tally->total.buffer_shortages += now.buffer_shortages - tally->device.buffer_shortages;
    tally->device = now;
}

struct port_counts port_count(struct port *port)
{
    if (port->memif)
        return (struct port_counts){.frames_in = READ_ONCE(port->memif->frames_in),
                                    .frames_out = READ_ONCE(port->memif->frames_out),
                                    .errors = READ_ONCE(port->memif->errors)};
    /* A device whose reset is due may have lost its counts already. */
    struct port_counts now;
    if (!port_needs_reset(port) && read_device(port, &now))
        advance(&port->tally, now);
    struct port_counts counts = port->tally.total;
    /* Later releases of af_packet read the kernel's count too, and each reading resets it. */
    counts.missed += port->interface.missed;
    return counts;
}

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
