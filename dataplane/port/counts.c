#include "dataplane/port/counts.h"

#include "dataplane/port/port.h"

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
