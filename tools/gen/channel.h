/* The generator's end of a link to a forwarder: a kernel UDP socket, a DPDK port or memif. It moves
 * whole packets in bursts, fragmenting and reassembling them, and allocates nothing once open. One
 * thread at a time. */
#pragma once

#include "common/net/address.h"
#include "dataplane/dpdk/device.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/face/reassembly.h"

enum { CHANNEL_BURST = 64, CHANNEL_PORT_BUFFERS = 8191 };

/* How long a full send queue is waited for before its frames count as unsent. */
#define CHANNEL_SEND_PATIENCE (50 * MILLISECOND)

/* An address that was not given has `kind` 0, and a number that was not given is 0. */
struct channel_options {
    struct address remote; /* the forwarder; a channel without one answers whoever asks */
    struct address local;  /* the address that a socket binds to */
    const char *port;      /* a DPDK device; NULL for a socket */
    struct address mac;
    uint64_t vlan, mtu;
};

/* Where a frame goes. */
union peer {
    struct {
        union socket_address remote, source;
    };
    struct {
        uint8_t header[ETHER_HEADER_LIMIT];
        uint8_t header_size;
    };
};

/* Counts of frames since the channel was opened. */
struct channel_counts {
    uint64_t malformed;   /* including fragments of packets that were never completed */
    uint64_t overflows;   /* came while our own receive queue was full */
    uint64_t unsent;      /* our own socket or port refused them */
    uint64_t unreachable; /* ICMP said that nothing listens at the remote */
};

struct channel {
    const struct channel_driver *driver;
    int fd; /* readable when frames wait; -1 for a port, which must be polled */
    size_t mtu;
    struct address local;
    union peer remote;

    /* The last burst received. */
    struct packet packets[CHANNEL_BURST];
    union peer senders[CHANNEL_BURST];

    /* An optional hook that sees each received burst, even an empty one, before the caller does. It
     * may hide packets by making them PACKET_IDLE. */
    void (*watch)(void *watcher, size_t count, uint64_t now);
    void *watcher;

    struct channel_counts counts;
    struct drop_counts drops;
    struct reassembly reassembly;
    struct regions regions;
    uint64_t sequence;
    uint8_t uncut[PACKET_SIZE_LIMIT];
};

struct channel_driver {
    /* Receives a burst and returns its size. Fills in `senders`, and each packet's `wire`, `size`
     * and `face`, which is a hash of the source. A frame that is not for us gets a NULL `wire`. */
    size_t (*receive)(struct channel *channel);
    /* Queues a frame, and returns where its bytes go. */
    uint8_t *(*add)(struct channel *channel, const union peer *to, size_t size);
    void (*flush)(struct channel *channel);
    uint64_t (*overflows)(struct channel *channel);
    bool (*is_up)(struct channel *channel);
    uint64_t (*bits_a_second)(struct channel *channel); /* 0 where unknown */
    void (*close)(struct channel *channel);
};

/* These return NULL on failure. For a port, DPDK must be running and device_check must have
 * passed. */
struct channel *channel_open_udp(const struct channel_options *options, struct error *error);
struct channel *channel_open_memif(const struct channel_options *options, struct error *error);
struct channel *channel_open_port(const struct channel_options *options,
                                  const struct device *device, struct error *error);
void channel_close(struct channel *channel);

/* For drivers: allocates `size` zeroed bytes that start with an initialised channel. */
struct channel *channel_create(size_t size, const struct channel_driver *driver,
                               struct error *error);

/* Takes up to CHANNEL_BURST frames without waiting, and returns how many. For each, `packets` holds
 * a decoded Interest, Data or Nack, or else a PACKET_IDLE, valid until the next call. */
size_t channel_receive(struct channel *channel, uint64_t now);

/* A packet on its way out. Write its `size` bytes at `wire`, then call channel_commit. */
struct departure {
    const union peer *to;
    const struct link_header *header;
    size_t size;
    uint8_t *wire;
};

static inline struct departure channel_begin(struct channel *channel, const union peer *to,
                                             const struct link_header *header, size_t size)
{
    size_t frame = link_header_size(header, size) + size;
    uint8_t *wire = frame > channel->mtu
                        ? channel->uncut
                        : link_write_header(channel->driver->add(channel, to, frame), header, size);
    return (struct departure){to, header, size, wire};
}

void channel_add_fragments(struct channel *channel, const struct departure *packet);

static inline void channel_commit(struct channel *channel, const struct departure *packet)
{
    if (UNLIKELY(packet->wire == channel->uncut))
        channel_add_fragments(channel, packet);
}

/* Sends what was committed. */
static inline void channel_flush(struct channel *channel)
{
    channel->driver->flush(channel);
}

struct channel_counts channel_count(struct channel *channel);

/* Fills in the link header for an answer to an Interest, echoing its PIT token. */
static inline void channel_echo(const struct packet *interest, struct link_header *header)
{
    link_header_clear(header);
    header->token_size = interest->link.token_size;
    token_copy(header->token, interest->link.token, header->token_size);
}
