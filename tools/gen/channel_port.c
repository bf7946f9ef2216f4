/* A channel on one queue of a DPDK port. */
#include "common/clock.h"
#include "common/log.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/port.h"
#include "tools/gen/channel.h"

enum { FRAME_SIZE_LEAST = RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN };

struct port_channel {
    struct channel channel;
    struct port port;
    uint16_t next_queue;
    int vlan; /* the only one heard; -1 for all */

    struct rte_mbuf *in[CHANNEL_BURST];
    uint16_t in_count;
    /* The first `out_count` hold frames, and those up to `out_held` are ready for more. */
    struct rte_mbuf *out[CHANNEL_BURST];
    uint16_t out_count, out_held;
    uint8_t sink[FRAME_SIZE_LIMIT]; /* for frames that find no buffer */
};

static void read_frame(const struct port_channel *own, struct rte_mbuf *frame,
                       struct packet *packet, union peer *sender)
{
    packet->wire = NULL;
    if (UNLIKELY(frame->nb_segs > 1) && rte_pktmbuf_linearize(frame) != 0)
        return;
    struct cursor cursor = cursor_over(buffer_bytes(frame), frame->data_len);
    struct ethernet_header header;
    if (!ethernet_read_header(frame, &cursor, &header) || header.type != ETHERTYPE_NDN ||
        !ethernet_is_for(&header, &own->port.mac) || (own->vlan >= 0 && header.vlan != own->vlan))
        return;
    packet->size = (uint16_t)cursor_left(cursor);
    packet->wire = buffer_bytes(frame) + frame->data_len - packet->size;
    packet->face = (uint32_t)ethernet_hash(&header.from) + header.vlan;
    /* A forwarder that asks a group listens for the answer there. */
    const struct rte_ether_addr *to =
        rte_is_multicast_ether_addr(&header.to) ? &header.to : &header.from;
    sender->header_size = ethernet_write_header(sender->header, to, &own->port.mac, header.vlan);
}

static COLD void reset(struct port_channel *own)
{
    struct port *port = &own->port;
    if (clock_now() < port->retry_at)
        return;
    rte_pktmbuf_free_bulk(own->out + own->out_count, own->out_held - own->out_count);
    own->out_held = own->out_count;
    bool first = !port->retry_at;
    struct error error;
    port_halt(port);
    bool done = port_reset(port, &error);
    if (done || first)
        log_note("port %s: %s", port->device.name,
                 done ? "reset, as its driver needs" : error.text);
}

static size_t receive(struct channel *channel)
{
    struct port_channel *own = (struct port_channel *)channel;
    rte_pktmbuf_free_bulk(own->in, own->in_count);
    own->in_count = port_receive(&own->port, own->next_queue, own->in, CHANNEL_BURST);
    if (!own->in_count && UNLIKELY(port_needs_reset(&own->port)))
        reset(own);
    if (++own->next_queue >= own->port.receive_queues)
        own->next_queue = 0;
    for (size_t i = 0; i < own->in_count; i++)
        prefetch_range(buffer_bytes(own->in[i]), 2 * CACHE_LINE);
    for (size_t i = 0; i < own->in_count; i++)
        read_frame(own, own->in[i], &channel->packets[i], &channel->senders[i]);
    return own->in_count;
}

static void flush(struct channel *channel)
{
    struct port_channel *own = (struct port_channel *)channel;
    uint16_t sent = 0, count = own->out_count;
    for (uint64_t deadline = 0; sent < count;) {
        sent += port_send(&own->port, 0, own->out + sent, count - sent);
        if (LIKELY(sent == count))
            break;
        uint64_t now = clock_now();
        if (deadline && now > deadline)
            break;
        deadline = deadline ? deadline : now + CHANNEL_SEND_PATIENCE;
    }
    rte_pktmbuf_free_bulk(own->out + sent, count - sent);
    channel->counts.unsent += count - sent;
    own->out_held -= count;
    own->out_count = 0;
    memmove(own->out, own->out + count, own->out_held * sizeof *own->out);
}

static bool take_buffers(struct port_channel *own)
{
    if (own->out_count == CHANNEL_BURST)
        flush(&own->channel);
    if (rte_pktmbuf_alloc_bulk(own->port.pool, own->out + own->out_held,
                               CHANNEL_BURST - own->out_held) != 0)
        return false;
    own->out_held = CHANNEL_BURST;
    return true;
}

static uint8_t *add(struct channel *channel, const union peer *to, size_t size)
{
    struct port_channel *own = (struct port_channel *)channel;
    if (UNLIKELY(own->out_count == own->out_held) && !take_buffers(own)) {
        channel->counts.unsent++;
        return own->sink;
    }
    struct rte_mbuf *frame = own->out[own->out_count++];
    uint8_t *bytes = buffer_bytes(frame);
    size += to->header_size;
    if (size < FRAME_SIZE_LEAST)
        memset(bytes, 0, size = FRAME_SIZE_LEAST);
    buffer_set_size(frame, size);
    memcpy(bytes, to->header, sizeof to->header);
    return bytes + to->header_size;
}

static uint64_t overflows(struct channel *channel)
{
    struct port *port = &((struct port_channel *)channel)->port;
    port_poll_link(port); /* which also gathers what a kernel interface's ring has missed */
    return port_count(port).missed;
}

static bool is_up(struct channel *channel)
{
    struct port *port = &((struct port_channel *)channel)->port;
    if (port_needs_reset(port))
        reset((struct port_channel *)channel);
    port_poll_link(port);
    return port->up;
}

/* Virtual devices make a speed up. */
static uint64_t bits_a_second(struct channel *channel)
{
    const struct port *port = &((struct port_channel *)channel)->port;
    struct rte_eth_link link;
    if (!port->device.pci || !port->started || rte_eth_link_get_nowait(port->id, &link) != 0 ||
        link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN)
        return 0;
    return link.link_speed * UINT64_C(1000000);
}

static void close_port(struct channel *channel)
{
    struct port_channel *own = (struct port_channel *)channel;
    rte_pktmbuf_free_bulk(own->in, own->in_count);
    rte_pktmbuf_free_bulk(own->out, own->out_held);
    port_close(&own->port);
    rte_mempool_free(own->port.pool);
}

static const struct channel_driver driver = {receive, add,           flush,     overflows,
                                             is_up,   bits_a_second, close_port};

/* A side without a remote also answers in the group that NDN uses by default. */
static bool join(struct port *port, const struct channel_options *options, struct error *error)
{
    static const struct rte_ether_addr ndn_group = {{0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa}};
    const struct rte_ether_addr *remote =
        options->remote.kind ? address_mac(&options->remote) : &ndn_group;
    return port_join_vlan(port, (uint16_t)options->vlan, error) &&
           (!rte_is_multicast_ether_addr(remote) || port_join_group(port, remote, error));
}

struct channel *channel_open_port(const struct channel_options *options,
                                  const struct device *device, struct error *error)
{
    struct channel *channel = channel_create(sizeof(struct port_channel), &driver, error);
    struct port_channel *own = (struct port_channel *)channel;
    struct port_options wanted = {.device = device,
                                  .mac = options->mac.kind ? address_mac(&options->mac) : NULL,
                                  .queues = 1,
                                  .buffers = CHANNEL_PORT_BUFFERS};
    if (!channel || !port_open(&own->port, &wanted, error) || !join(&own->port, options, error)) {
        channel_close(channel);
        return NULL;
    }
    if (own->port.device.driver->hides_missed)
        log_note("port %s: its driver does not count the frames that it misses, so those pass for "
                 "the forwarder's loss",
                 device->name);
    own->vlan = options->remote.kind ? (int)options->vlan : -1;
    channel->mtu = device->mtu;
    channel->local = address_of_mac(own->port.mac);
    channel->remote.header_size =
        ethernet_write_header(channel->remote.header, address_mac(&options->remote), &own->port.mac,
                              (uint16_t)options->vlan);
    return channel;
}
