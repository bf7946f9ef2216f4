/* One DPDK Ethernet port, or a memif one. Calls are for the control thread; queues belong to
 * workers. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/io/buffers.h"
#include "dataplane/io/interface.h"
#include "dataplane/memif/server.h"

enum { PORT_LIMIT = 16, PORT_DESCRIPTORS = 1024, ETHERTYPE_NDN = 0x8624 };

struct port_options {
    const struct device *device;      /* checked */
    const struct rte_ether_addr *mac; /* NULL for the device's own */
    uint16_t queues;                  /* wanted; the device may have fewer */
    uint32_t buffers;
    bool on_demand;
};

struct port {
    struct memif_server *memif; /* NULL for a DPDK port */
    uint16_t id;
    uint16_t receive_queues, send_queues;
    struct rte_ether_addr mac;
    struct rte_mempool *pool; /* its buffers hold any frame within the MTU */
    bool chains;              /* it can send a frame that lies in two buffers */
    bool sums;                /* it finishes the UDP checksums of what it sends */
    bool on_demand;           /* a frame from a new remote makes a face */
    bool rss;
    bool up;
    bool opened, started;
    int numa_node;
    const char *driver;
    struct device device;
    struct interface interface; /* zero where the device sits on none */
};

struct port_counts {
    uint64_t frames_in, frames_out;
    uint64_t missed; /* the receive queue was full, or there was no buffer */
    uint64_t errors;
};

/* The bytes that each of a port's buffers holds. */
uint16_t port_buffer_room(const struct device *device);

/* Finds the device, sets it up and starts it. Close it even if this fails. */
bool port_open(struct port *port, const struct port_options *options, struct error *error);

/* Its pool stays until the caller frees it, since other ports may still hold its buffers. */
void port_close(struct port *port);

/* Lets frames for group addresses in. */
void port_join_groups(struct port *port);

/* Reads the link's state into `up`, and returns whether it changed. af_packet's `missed` is as of
 * the last call. */
bool port_poll_link(struct port *port);

struct port_counts port_count(const struct port *port);

/* For a queue's owner: as rte_eth_rx_burst and rte_eth_tx_burst. */
static ALWAYS_INLINE uint16_t port_receive(const struct port *port, uint16_t queue,
                                           struct rte_mbuf **frames, uint16_t most)
{
    return port->memif ? memif_server_receive(port->memif, port->pool, frames, most)
                       : rte_eth_rx_burst(port->id, queue, frames, most);
}

static ALWAYS_INLINE uint16_t port_send(const struct port *port, uint16_t queue,
                                        struct rte_mbuf **frames, uint16_t count)
{
    return port->memif ? memif_server_send(port->memif, frames, count)
                       : rte_eth_tx_burst(port->id, queue, frames, count);
}

/* What is readable when a queue has frames, or -1. A memif port's must be dozing. */
int port_wakes_by(const struct port *port, uint16_t queue);
