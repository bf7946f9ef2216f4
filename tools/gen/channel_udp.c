/* A channel on a kernel UDP socket: one system call a burst each way. */
#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "common/random.h"
#include "dataplane/socket/udp_socket.h"
#include "tools/gen/channel.h"

enum {
    /* Equal datagrams to one peer go to the kernel as one run, if they would fit any path. */
    RUN_SIZE_LIMIT = 1232,
    RUN_COUNT_LIMIT = 48,
};

struct run {
    union peer to;
    size_t size, count;
    struct iovec bytes;
    union udp_control control;
};

struct udp_channel {
    struct channel channel;
    bool connected, cannot_segment;

    struct mmsghdr arrivals[CHANNEL_BURST];
    struct iovec vectors[CHANNEL_BURST];
    union udp_control controls[CHANNEL_BURST];
    size_t arrived; /* messages whose lengths the kernel has overwritten */
    uint8_t in[CHANNEL_BURST][FRAME_SIZE_LIMIT + CACHE_LINE];

    struct run runs[CHANNEL_BURST];
    size_t run_count, frames, used;
    uint8_t out[CHANNEL_BURST * FRAME_SIZE_LIMIT];
};

static void read_errors(struct channel *channel)
{
    union socket_address remote;
    for (bool unreachable; udp_socket_next_error(channel->fd, &remote, &unreachable);)
        channel->counts.unreachable += unreachable;
}

static uint32_t hash_of(const union socket_address *address)
{
    uint32_t host = address->any.sa_family == AF_INET ? address->v4.sin_addr.s_addr
                                                      : address->v6.sin6_addr.s6_addr32[3];
    return (uint32_t)random_mix((uint64_t)host << 16 | socket_address_port(address));
}

static size_t receive(struct channel *channel)
{
    struct udp_channel *udp = (struct udp_channel *)channel;
    for (size_t i = 0; i < udp->arrived; i++) {
        udp->vectors[i] = (struct iovec){udp->in[i], FRAME_SIZE_LIMIT};
        udp->arrivals[i].msg_hdr = (struct msghdr){.msg_name = &channel->senders[i].remote,
                                                   .msg_namelen = sizeof(union socket_address),
                                                   .msg_iov = &udp->vectors[i],
                                                   .msg_iovlen = 1,
                                                   .msg_control = &udp->controls[i],
                                                   .msg_controllen = sizeof *udp->controls};
    }
    int count = recvmmsg(channel->fd, udp->arrivals, CHANNEL_BURST, 0, NULL);
    if (count < 0 && errno != EAGAIN)
        read_errors(channel);
    udp->arrived = (size_t)MAX(count, 0);
    for (size_t i = 0; i < udp->arrived; i++) {
        channel->senders[i].source = udp_control_destination(&udp->arrivals[i].msg_hdr);
        channel->packets[i].wire = udp->in[i];
        channel->packets[i].size = (uint16_t)udp->arrivals[i].msg_len;
        channel->packets[i].face = hash_of(&channel->senders[i].remote);
    }
    return udp->arrived;
}

static struct msghdr message_of(const struct udp_channel *udp, struct run *run)
{
    struct msghdr message = {.msg_iov = &run->bytes, .msg_iovlen = 1};
    if (!udp->connected) {
        message.msg_name = &run->to.remote;
        message.msg_namelen = socket_address_size(&run->to.remote);
    }
    udp_control_write(&message, &run->control, &run->to.source,
                      run->count > 1 ? (uint16_t)run->size : 0);
    return message;
}

/* After a failure, which may be an earlier datagram's, or mean that the device cannot segment. */
static COLD void send_singly(struct udp_channel *udp, const struct run *run)
{
    struct channel *channel = &udp->channel;
    udp->cannot_segment |= run->count > 1 && (errno == EIO || errno == EINVAL || errno == EMSGSIZE);
    for (size_t i = 0; i < run->count; i++) {
        uint8_t *bytes = (uint8_t *)run->bytes.iov_base + i * run->size;
        struct run one = {run->to, run->size, 1, .bytes = {bytes, run->size}};
        struct msghdr message = message_of(udp, &one);
        read_errors(channel);
        poll(&(struct pollfd){channel->fd, POLLOUT, 0}, 1, CHANNEL_SEND_PATIENCE / MILLISECOND);
        if (sendmsg(channel->fd, &message, 0) < 0) {
            channel->counts.unsent += run->count - i;
            return;
        }
    }
}

static void flush(struct channel *channel)
{
    struct udp_channel *udp = (struct udp_channel *)channel;
    struct mmsghdr messages[CHANNEL_BURST];
    for (size_t i = 0; i < udp->run_count; i++)
        messages[i].msg_hdr = message_of(udp, &udp->runs[i]);
    for (size_t done = 0; done < udp->run_count;) {
        int sent = sendmmsg(channel->fd, messages + done, (unsigned)(udp->run_count - done), 0);
        if (sent <= 0)
            send_singly(udp, &udp->runs[done]);
        done += (size_t)MAX(sent, 1);
    }
    udp->run_count = udp->frames = udp->used = 0;
}

static bool extends(const struct run *run, const union peer *to, size_t size)
{
    return run->size == size && size <= RUN_SIZE_LIMIT && run->count < RUN_COUNT_LIMIT &&
           socket_address_equal(&run->to.remote, &to->remote) &&
           socket_address_equal(&run->to.source, &to->source);
}

static uint8_t *add(struct channel *channel, const union peer *to, size_t size)
{
    struct udp_channel *udp = (struct udp_channel *)channel;
    if (udp->frames == CHANNEL_BURST)
        flush(channel);
    uint8_t *bytes = udp->out + udp->used;
    if (!udp->run_count || udp->cannot_segment ||
        !extends(&udp->runs[udp->run_count - 1], to, size))
        udp->runs[udp->run_count++] = (struct run){*to, size, .bytes = {bytes, 0}};
    struct run *run = &udp->runs[udp->run_count - 1];
    run->count++;
    run->bytes.iov_len += size;
    udp->frames++;
    udp->used += size;
    return bytes;
}

static uint64_t overflows(struct channel *channel)
{
    read_errors(channel);
    return udp_socket_overflows(channel->fd);
}

static void close_socket(struct channel *channel)
{
    if (channel->fd >= 0)
        close(channel->fd);
}

static const struct channel_driver driver = {receive, add, flush, overflows, .close = close_socket};

/* Any free port; on loopback alone where that reaches the remote. */
static struct address address_towards(const struct address *remote)
{
    struct address local = {.kind = ADDRESS_UDP};
    if (socket_address_is_loopback(&remote->socket))
        local.socket = remote->socket;
    local.socket.any.sa_family = remote->socket.any.sa_family;
    local.socket.v4.sin_port = 0;
    return local;
}

static bool open_socket(struct udp_channel *udp, const struct channel_options *options,
                        struct error *error)
{
    struct channel *channel = &udp->channel;
    const union socket_address *remote = &options->remote.socket;
    channel->mtu = options->mtu ? options->mtu : PACKET_SIZE_LIMIT;
    channel->local = options->local.kind ? options->local : address_towards(&options->remote);
    channel->remote.remote = *remote;
    udp->arrived = CHANNEL_BURST;
    udp->connected = options->remote.kind;
    if ((channel->fd = udp_socket_open(&channel->local, error)) < 0)
        return false;
    return !udp->connected ||
           connect(channel->fd, &remote->any, socket_address_size(remote)) == 0 ||
           fail_system(error, "cannot reach %s: %s", address_format(&options->remote).text,
                       strerror(errno));
}

struct channel *channel_open_udp(const struct channel_options *options, struct error *error)
{
    struct channel *channel = channel_create(sizeof(struct udp_channel), &driver, error);
    if (channel && open_socket((struct udp_channel *)channel, options, error))
        return channel;
    channel_close(channel);
    return NULL;
}
