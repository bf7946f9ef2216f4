#include "dataplane/socket/socket_send.h"

#include <errno.h>

#include "common/clock.h"
#include "dataplane/socket/sockets_state.h"

#define LOOK_INTERVAL (2 * MILLISECOND) /* at a socket's queue, for each face */
#define RETRY_INTERVAL (200 * MICROSECOND)
/* A full socket is tried again once it is half empty, since a datagram of which only some IP
 * fragments fit wastes the link; or after this long, since what it holds may be stuck. */
#define FULL_LASTS (100 * MILLISECOND)
#define LOOK_AFTER (32 * KIB) /* sent from a shared socket */

enum {
    /* A run of equal datagrams to one remote crosses the kernel's stack as one, if none would need
     * IP fragments on any path. */
    SEGMENT_SIZE_LIMIT = 1232,
    SEGMENT_COUNT_LIMIT = 48,
    /* An ICMP error about an earlier datagram fails the next send, whatever its remote. */
    ATTEMPTS = 3,
    /* A device's queue can be full of other sockets' datagrams, or have drained since it refused
     * one. Or it can never take that one. */
    REFUSAL_LIMIT = 100,
    /* Once a shared send buffer is an eighth full, each 64th that it gains gives one face a lane.
     */
    LONG_PART = 8,
    GROWTH_PART = 64,
};

struct send_batch {
    uint32_t outlet;
    uint64_t now;
    unsigned count;
    struct mmsghdr messages[SOCKET_SEND_BURST];
    union udp_control controls[SOCKET_SEND_BURST];
    struct face *faces[SOCKET_SEND_BURST];
};

static uint32_t outlet_of(struct sockets *sockets, const struct face *face, uint64_t now)
{
    struct lane *lane = sockets->lanes.used ? lanes_find(&sockets->lanes, face) : NULL;
    if (!lane)
        return face->via;
    lane->used_at = now;
    return sockets_lane_number(sockets, lane);
}

static int fd_of(const struct sockets *sockets, uint32_t outlet)
{
    return outlet < SOURCE_FIRST_LANE ? sockets->endpoints[outlet].fd
                                      : sockets->lanes.list[outlet - SOURCE_FIRST_LANE].fd;
}

/* Boyer and Moore's majority vote, by bytes. */
static void note_bytes(struct udp_outlet *outlet, uint32_t face, size_t size)
{
    outlet->unseen += size;
    outlet->lead += outlet->busiest == face ? (int64_t)size : -(int64_t)size;
    if (outlet->lead < 0) {
        outlet->busiest = face;
        outlet->lead = -outlet->lead;
    }
}

static void consider_lane(struct sockets *sockets, uint32_t number, uint64_t now)
{
    struct udp_outlet *outlet = &sockets->sender.outlets[number];
    if (number >= SOURCE_FIRST_LANE || outlet->unseen < LOOK_AFTER)
        return;
    struct send_buffer buffer = udp_socket_send_buffer(sockets->endpoints[number].fd);
    const struct face *face = face_table_get(&sockets->plane->faces, outlet->busiest);
    outlet->unseen = 0;
    outlet->lead = 0;
    outlet->settled = MIN(outlet->settled, buffer.used);
    if (!face || buffer.used < buffer.size / LONG_PART ||
        buffer.used < outlet->settled + buffer.size / GROWTH_PART)
        return;
    outlet->settled = buffer.used;
    sockets_watch_lane(sockets,
                       lanes_open(&sockets->lanes, &sockets->endpoints[number], face, now));
}

/* Returns false if it should be tried again later; else it was sent, or counted as dropped. */
static bool send_one(struct sockets *sockets, uint32_t number, struct face *face,
                     struct iovec datagram, uint64_t now)
{
    int fd = fd_of(sockets, number);
    union udp_control control;
    struct msghdr message = {.msg_name = &face->remote.socket,
                             .msg_namelen = socket_address_size(&face->remote.socket),
                             .msg_iov = &datagram,
                             .msg_iovlen = 1};
    udp_control_write(&message, &control, &face->source, 0);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (sendmsg(fd, &message, 0) >= 0) {
            face->refusals = 0;
            return true;
        }
        int cause = errno;
        if (cause != EAGAIN && cause != ENOBUFS)
            continue;
        uint64_t unsent = socket_unsent(fd);
        if (cause == ENOBUFS && !unsent) { /* nothing of this socket's is in its way */
            if (++face->refusals < REFUSAL_LIMIT)
                return false;
            face->refusals = 0;
            drops_add(&sockets->drops, DROP_SEND_FULL, 1);
            return true;
        }
        sockets->sender.outlets[number].full_at = now;
        sockets->sender.outlets[number].full_with = unsent;
        return false;
    }
    drops_add(&sockets->drops, DROP_SEND_FAILED, 1);
    return true;
}

static void enqueue(struct udp_sender *sender, const struct face *face, struct iovec datagram,
                    uint64_t now)
{
    struct send_request request = {
        .face = face->id, .wire = datagram, .turns = &sender->turns, .now = now};
    send_queues_add(&sender->queues, &request);
}

static bool has_queue(const struct udp_sender *sender, const struct face *face)
{
    return socket_send_waits(sender) && send_queues_find(&sender->queues, face->id);
}

/* After a failure: also where the kernel or the device cannot segment. */
static void send_singly(struct sockets *sockets, const struct send_batch *batch, unsigned index)
{
    const struct msghdr *run = &batch->messages[index].msg_hdr;
    struct face *face = batch->faces[index];
    for (size_t i = 0; i < run->msg_iovlen; i++)
        if (has_queue(&sockets->sender, face) ||
            !send_one(sockets, batch->outlet, face, run->msg_iov[i], batch->now))
            enqueue(&sockets->sender, face, run->msg_iov[i], batch->now);
}

/* Faces share a socket's queue, and each that adds to a long one is marked. *queued is UINT64_MAX
 * until it is known. */
static void look_at_queue(int fd, struct face *face, uint64_t *queued, uint64_t now)
{
    if (now - face->looked_at < LOOK_INTERVAL)
        return;
    face->looked_at = now;
    if (*queued == UINT64_MAX)
        *queued = socket_unsent(fd);
    link_service_note_queue(face, &face->marker, *queued, now);
}

/* How many messages from `first` on are for faces without a queue. A datagram must not pass those
 * of its face that wait. */
static unsigned count_unhindered(const struct udp_sender *sender, const struct send_batch *batch,
                                 unsigned first)
{
    unsigned end = socket_send_waits(sender) ? first : batch->count;
    while (end < batch->count && !has_queue(sender, batch->faces[end]))
        end++;
    return end - first;
}

static void flush(struct sockets *sockets, struct send_batch *batch)
{
    int fd = fd_of(sockets, batch->outlet);
    uint64_t queued = UINT64_MAX;
    for (unsigned i = 0; i < batch->count; i++) {
        struct msghdr *message = &batch->messages[i].msg_hdr;
        look_at_queue(fd, batch->faces[i], &queued, batch->now);
        udp_control_write(message, &batch->controls[i], &batch->faces[i]->source,
                          message->msg_iovlen > 1 ? (uint16_t)message->msg_iov->iov_len : 0);
    }
    for (unsigned done = 0; done < batch->count;) {
        unsigned count = count_unhindered(&sockets->sender, batch, done);
        int sent = count ? sendmmsg(fd, batch->messages + done, count, 0) : 0;
        if (sent <= 0)
            send_singly(sockets, batch, done);
        done += (unsigned)MAX(sent, 1);
    }
    batch->count = 0;
    consider_lane(sockets, batch->outlet, batch->now);
}

static bool extends_last(const struct send_batch *batch, const struct face *face, size_t size)
{
    if (!batch->count || batch->faces[batch->count - 1] != face)
        return false;
    const struct msghdr *last = &batch->messages[batch->count - 1].msg_hdr;
    return size == last->msg_iov->iov_len && size <= SEGMENT_SIZE_LIMIT &&
           last->msg_iovlen < SEGMENT_COUNT_LIMIT;
}

void socket_send(struct sockets *sockets, const struct datagram *datagrams, size_t count)
{
    struct send_batch batch;
    struct iovec vectors[SOCKET_SEND_BURST], *vector = vectors;
    struct rte_mbuf *buffers[SOCKET_SEND_BURST];
    batch.count = 0;
    batch.now = clock_now();
    for (size_t i = 0; i < count; i++) {
        buffers[i] = datagrams[i].buffer;
        struct face *face = face_table_get(&sockets->plane->faces, (uint32_t)datagrams[i].face);
        if (!face || face_is_stream(face)) {
            drops_add(&sockets->drops, DROP_FACE_DOWN, 1);
            continue;
        }
        if (!batch.count || batch.faces[batch.count - 1] != face) {
            uint32_t outlet = outlet_of(sockets, face, batch.now);
            if (batch.count && batch.outlet != outlet)
                flush(sockets, &batch);
            batch.outlet = outlet;
        }
        *vector = (struct iovec){buffer_bytes(buffers[i]), buffers[i]->data_len};
        note_bytes(&sockets->sender.outlets[batch.outlet], face->id, vector->iov_len);
        if (!extends_last(&batch, face, vector->iov_len)) {
            batch.faces[batch.count] = face;
            batch.messages[batch.count++].msg_hdr =
                (struct msghdr){.msg_name = &face->remote.socket,
                                .msg_namelen = socket_address_size(&face->remote.socket),
                                .msg_iov = vector};
        }
        batch.messages[batch.count - 1].msg_hdr.msg_iovlen++;
        vector++;
    }
    if (batch.count)
        flush(sockets, &batch);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}

static bool is_full(struct sockets *sockets, uint32_t number, uint64_t now)
{
    struct udp_outlet *outlet = &sockets->sender.outlets[number];
    if (!outlet->full_at || outlet->full_at == now || outlet->checked_at == now)
        return outlet->full_at;
    outlet->checked_at = now;
    if (now - outlet->full_at >= FULL_LASTS ||
        socket_unsent(fd_of(sockets, number)) <= outlet->full_with / 2)
        outlet->full_at = 0;
    return outlet->full_at;
}

/* Returns how many datagrams are done with. */
static size_t take_turn(struct sockets *sockets, struct send_queue *queue, uint64_t now)
{
    struct send_queues *queues = &sockets->sender.queues;
    struct face *face = face_table_get(&sockets->plane->faces, queue->face);
    if (!face) {
        send_queues_drop_all(queues, queue, DROP_FACE_DOWN);
        return 1;
    }
    uint32_t outlet = outlet_of(sockets, face, now);
    if (is_full(sockets, outlet, now))
        return 0;
    look_at_queue(fd_of(sockets, outlet), face, &(uint64_t){UINT64_MAX}, now);
    size_t done = 0;
    for (bool goes_on = true; goes_on; done++) {
        const struct waiting_packet *packet = send_queue_first(queue);
        struct iovec datagram = {.iov_base = packet->wire->bytes, .iov_len = packet->wire->size};
        if (waiting_packet_is_stale(packet, now)) {
            send_queues_drop_first(queues, queue, DROP_SEND_FULL);
            goes_on = queue->charge;
        } else if (send_one(sockets, outlet, face, datagram, now)) {
            note_bytes(&sockets->sender.outlets[outlet], face->id, datagram.iov_len);
            goes_on = send_queues_pop(queues, queue);
        } else {
            break;
        }
    }
    consider_lane(sockets, outlet, now);
    return done;
}

size_t socket_send_again(struct sockets *sockets)
{
    struct udp_sender *sender = &sockets->sender;
    uint64_t now = clock_now();
    if (now < sender->retry_at)
        return 0;
    /* More than can come meanwhile, so that a queue shrinks as soon as its link allows. */
    size_t most = 2UL * SOCKET_SEND_BURST * sockets->plane->worker_count, done = 0;
    struct send_queue *queue = TAILQ_FIRST(&sender->turns);
    while (queue && done < most) {
        struct send_queue *next = TAILQ_NEXT(queue, turn);
        size_t sent = take_turn(sockets, queue, now);
        done += sent;
        if (next || !sent || !queue->charge) /* else it is still the last, and goes again */
            queue = next;
    }
    sender->retry_at = queue ? 0 : now + RETRY_INTERVAL;
    return done;
}

bool socket_send_init(struct sockets *sockets, struct error *error)
{
    TAILQ_INIT(&sockets->sender.turns);
    return send_queues_init(&sockets->sender.queues, sockets->plane->tables.face_mask,
                            UDP_QUEUE_LIMITS, &sockets->drops, error);
}
