#include "dataplane/socket/udp_transport.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "common/clock.h"
#include "dataplane/face/origins.h"
#include "dataplane/socket/connected_udp.h"
#include "dataplane/socket/udp_groups.h"
#include "dataplane/socket/udp_socket.h"
#include "dataplane/worker/output.h"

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
    /* Once a shared send buffer is an eighth full, each 64th that it gains gives one face a
     * connected socket. */
    LONG_PART = 8,
    GROWTH_PART = 64,
};

struct udp_face {
    struct face face;
    union socket_address source; /* on a wildcard socket, where the remote sent to; else zero */
    struct marker marker;
    uint64_t looked_at; /* at its socket's queue */
    uint16_t refusals; /* of its next datagram, by a queue of the kernel's that held none of ours */
    char interface[IF_NAMESIZE]; /* of a multicast face */
};

/* A socket of any kind, as a way out. */
struct udp_outlet {
    uint64_t full_at;   /* when it refused a datagram; 0 once it is worth trying again */
    uint64_t full_with; /* the bytes that it held then */
    uint64_t checked_at;

    uint64_t unseen;  /* bytes sent since the last look at its buffer */
    uint64_t settled; /* the least that this has held since it last caused a connected socket */
    uint32_t busiest; /* the face that sent most of those bytes, if any sent half */
    int64_t lead;
};

struct udp_sender {
    struct send_queues queues;
    struct send_turns turns;
    uint64_t retry_at;
    struct udp_outlet outlets[SOURCE_STREAMS]; /* by their numbers as sources */
};

struct udp_sockets {
    struct plane *plane;
    struct intake *intake;
    struct drop_counts *drops;
    int epoll;
    uint16_t mtu;
    uint32_t count;
    struct udp_endpoint endpoints[SOCKET_LIMIT];
    struct connected_udp_set connected;
    struct udp_sender sender;

    /* Ready for the next recvmmsg; a slot lacks a buffer only while the pool is empty. */
    struct rte_mbuf *buffers[ENGINE_BURST];
    struct mmsghdr messages[ENGINE_BURST];
    struct iovec vectors[ENGINE_BURST];
    union socket_address remotes[ENGINE_BURST];
    union udp_control controls[ENGINE_BURST];

    struct udp_groups groups;
};

struct send_batch {
    uint32_t outlet;
    uint64_t now;
    unsigned count;
    struct mmsghdr messages[SOCKET_SEND_BURST];
    union udp_control controls[SOCKET_SEND_BURST];
    struct face *faces[SOCKET_SEND_BURST];
};

static struct udp_face *own(const struct face *face)
{
    return (struct udp_face *)face;
}

static uint32_t connected_number(const struct udp_sockets *sockets,
                                 const struct connected_udp *connected)
{
    return SOURCE_FIRST_CONNECTED + (uint32_t)(connected - sockets->connected.list);
}

static bool watch(struct udp_sockets *sockets, int fd, uint32_t number, struct error *error)
{
    struct epoll_event event = {.events = EPOLLIN, .data.u64 = number};
    return epoll_ctl(sockets->epoll, EPOLL_CTL_ADD, fd, &event) == 0 ||
           fail_system(error, "cannot watch a socket: %s", strerror(errno));
}

/* Takes a new one or NULL, and closes one that cannot be watched. */
static void watch_connected(struct udp_sockets *sockets, struct connected_udp *connected)
{
    if (!connected)
        return;
    uint32_t number = connected_number(sockets, connected);
    sockets->sender.outlets[number] = (struct udp_outlet){0};
    if (!watch(sockets, connected->fd, number, &(struct error){0}))
        connected_udp_close(connected);
}

/* Returns how many messages from the first on have a buffer. */
static unsigned prepare_messages(struct udp_sockets *sockets, unsigned wanted)
{
    for (unsigned i = 0; i < wanted; i++) {
        if (!sockets->buffers[i] &&
            !(sockets->buffers[i] = rte_pktmbuf_alloc(sockets->plane->large)))
            return i;
        sockets->vectors[i] = (struct iovec){buffer_bytes(sockets->buffers[i]), FRAME_SIZE_LIMIT};
        sockets->messages[i].msg_hdr = (struct msghdr){&sockets->remotes[i],
                                                       sizeof *sockets->remotes,
                                                       &sockets->vectors[i],
                                                       1,
                                                       &sockets->controls[i],
                                                       sizeof *sockets->controls,
                                                       0};
    }
    return wanted;
}

static struct face *add_on_demand(struct udp_sockets *sockets, uint8_t socket,
                                  struct msghdr *message, uint64_t now)
{
    if (!sockets->endpoints[socket].listens) {
        drops_add(sockets->drops, DROP_UNKNOWN_FACE, 1);
        return NULL;
    }
    struct in6_addr host = ip_of_socket(message->msg_name);
    struct udp_face wanted = {.face = face_of(&udp_transport, WAY_SOCKETS),
                              .source = udp_control_destination(message)};
    wanted.face.mtu = sockets->mtu;
    wanted.face.channel = socket;
    wanted.face.allow_place = ALLOW_UDP + socket;
    wanted.face.remote =
        (struct address){.kind = ADDRESS_UDP, .socket = *(union socket_address *)message->msg_name};
    wanted.face.origin = origin_of_address(&sockets->plane->faces, &host);
    wanted.face.last_heard = now;
    enum drop refusal;
    struct face *face = plane_add_on_demand(sockets->plane, &wanted.face, &refusal);
    if (!face)
        drops_add(sockets->drops, refusal, 1);
    return face;
}

static struct face *find_face(struct udp_sockets *sockets, uint8_t socket, struct msghdr *message,
                              uint64_t now)
{
    struct plane *plane = sockets->plane;
    struct face *face = face_table_find_udp(&plane->faces, WAY_SOCKETS, socket, message->msg_name);
    if (!face)
        face = add_on_demand(sockets, socket, message, now);
    if (!face)
        return NULL;
    WRITE_ONCE(face->last_heard, now);
    if (READ_ONCE(face->state) == FACE_DOUBTFUL)
        face_change_state(&plane->tables.faces, face, FACE_DOUBTFUL, FACE_UP);
    return face;
}

/* Counts a message that did not fit its buffer. */
static bool is_whole(struct udp_sockets *sockets, const struct msghdr *message)
{
    if (message->msg_flags & MSG_TRUNC)
        drops_add(sockets->drops, DROP_OVERSIZE, 1);
    return !(message->msg_flags & MSG_TRUNC);
}

static struct rte_mbuf *take_buffer(struct udp_sockets *sockets, int message)
{
    struct rte_mbuf *buffer = sockets->buffers[message];
    buffer_set_size(buffer, sockets->messages[message].msg_len);
    sockets->buffers[message] = NULL;
    return buffer;
}

/* Takes no more than the source's share: the rest waits in the kernel. Returns false if none. */
static bool receive(struct udp_sockets *sockets, uint32_t source, uint8_t socket, int fd)
{
    unsigned room = prepare_messages(sockets, intake_room(sockets->intake, source));
    if (!room)
        return false;
    int received = recvmmsg(fd, sockets->messages, room, 0, NULL);
    uint64_t now = clock_now();
    intake_note_read(sockets->intake, received, now);
    if (received == (int)room && fd == sockets->endpoints[socket].fd)
        watch_connected(sockets,
                        connected_udp_consider(&sockets->connected, &sockets->endpoints[socket],
                                               socket, sockets->messages, room, now));
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    const struct face *face = NULL;
    for (int i = 0; i < received; i++) {
        struct msghdr *message = &sockets->messages[i].msg_hdr;
        if (!is_whole(sockets, message))
            continue;
        if ((!face || !socket_address_equal(&face->remote.socket, message->msg_name)) &&
            !(face = find_face(sockets, socket, message, now)))
            continue;
        datagrams[count++] = (struct datagram){.buffer = take_buffer(sockets, i), .face = face->id};
    }
    intake_pass(sockets->intake, source, datagrams, count);
    prepare_messages(sockets, (unsigned)MAX(received, 0));
    return true;
}

static uint16_t sender_of(const struct udp_sockets *sockets, const struct msghdr *message)
{
    struct name address = {.bytes = message->msg_name, .size = message->msg_namelen};
    return (uint16_t)name_hash(address, sockets->plane->faces.seed);
}

/* As `receive`, but all senders have the one face. */
static bool receive_from_group(struct udp_sockets *sockets, uint32_t source,
                               const struct membership *membership)
{
    unsigned room = prepare_messages(sockets, intake_room(sockets->intake, source));
    if (!room)
        return false;
    int received = recvmmsg(membership->fd, sockets->messages, room, 0, NULL);
    intake_note_read(sockets->intake, received, clock_now());
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    for (int i = 0; i < received; i++) {
        const struct msghdr *message = &sockets->messages[i].msg_hdr;
        /* An access point or a bridge in hairpin mode sends a station's datagrams back to it. */
        if (socket_address_equal(&membership->source, message->msg_name) ||
            !is_whole(sockets, message))
            continue;
        datagrams[count++] = (struct datagram){.buffer = take_buffer(sockets, i),
                                               .face = membership->face,
                                               .sender = sender_of(sockets, message)};
    }
    intake_pass(sockets->intake, source, datagrams, count);
    prepare_messages(sockets, (unsigned)MAX(received, 0));
    return true;
}

static void read_errors(struct udp_sockets *sockets, uint8_t socket, int fd)
{
    struct plane *plane = sockets->plane;
    union socket_address remote;
    bool unreachable;
    for (int i = 0; i < 4 * ENGINE_BURST && udp_socket_next_error(fd, &remote, &unreachable); i++) {
        struct face *face = face_table_find_udp(&plane->faces, WAY_SOCKETS, socket, &remote);
        if (unreachable && face)
            plane_doubt_face(plane, face, clock_now());
    }
}

static bool handle_group(struct udp_sockets *sockets, uint8_t source, uint32_t events)
{
    const struct membership *membership =
        udp_groups_membership(&sockets->groups, source - SOURCE_FIRST_GROUP);
    if (!membership)
        return true;
    if (events & EPOLLERR)
        read_errors(sockets, source, membership->fd);
    return receive_from_group(sockets, source, membership);
}

bool udp_sockets_handle(struct udp_sockets *sockets, uint64_t number, uint32_t events)
{
    bool is_connected = number >= SOURCE_FIRST_CONNECTED;
    if (number >= SOURCE_FIRST_GROUP && !is_connected)
        return handle_group(sockets, (uint8_t)number, events);
    struct connected_udp *connected =
        &sockets->connected.list[is_connected ? number - SOURCE_FIRST_CONNECTED : 0];
    uint8_t socket = is_connected ? connected->socket : (uint8_t)number;
    int fd = is_connected ? connected->fd : sockets->endpoints[socket].fd;
    if (events & EPOLLERR)
        read_errors(sockets, socket, fd);
    if (!receive(sockets, (uint32_t)number, socket, fd))
        return false;
    if (is_connected)
        connected_udp_count(connected, sockets->drops, clock_now());
    return true;
}

static bool has_backlog(const struct udp_sender *sender)
{
    return !TAILQ_EMPTY(&sender->turns);
}

bool udp_sockets_have_backlog(const struct udp_sockets *sockets)
{
    return has_backlog(&sockets->sender);
}

static uint32_t outlet_of(struct udp_sockets *sockets, const struct face *face, uint64_t now)
{
    struct connected_udp *connected =
        sockets->connected.used ? connected_udp_find(&sockets->connected, face) : NULL;
    if (!connected)
        return face->channel;
    connected->used_at = now;
    return connected_number(sockets, connected);
}

/* -1 for a group that has just been left, so that sending fails. */
static int fd_of(const struct udp_sockets *sockets, uint32_t outlet)
{
    if (outlet < SOURCE_FIRST_GROUP)
        return sockets->endpoints[outlet].fd;
    if (outlet >= SOURCE_FIRST_CONNECTED)
        return sockets->connected.list[outlet - SOURCE_FIRST_CONNECTED].fd;
    const struct membership *membership =
        udp_groups_membership(&sockets->groups, outlet - SOURCE_FIRST_GROUP);
    return membership ? membership->fd : -1;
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

static void consider_connecting(struct udp_sockets *sockets, uint32_t number, uint64_t now)
{
    struct udp_outlet *outlet = &sockets->sender.outlets[number];
    if (number >= SOCKET_LIMIT || outlet->unseen < LOOK_AFTER)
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
    watch_connected(sockets, connected_udp_open(&sockets->connected, &sockets->endpoints[number],
                                                face, &own(face)->source, now));
}

/* Returns false if it should be tried again later; else it was sent, or counted as dropped. */
static bool send_one(struct udp_sockets *sockets, uint32_t number, struct face *face,
                     struct iovec datagram, uint64_t now)
{
    int fd = fd_of(sockets, number);
    union udp_control control;
    struct msghdr message = {.msg_name = &face->remote.socket,
                             .msg_namelen = socket_address_size(&face->remote.socket),
                             .msg_iov = &datagram,
                             .msg_iovlen = 1};
    udp_control_write(&message, &control, &own(face)->source, 0);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (sendmsg(fd, &message, 0) >= 0) {
            own(face)->refusals = 0;
            return true;
        }
        int cause = errno;
        if (cause != EAGAIN && cause != ENOBUFS)
            continue;
        uint64_t unsent = socket_unsent(fd);
        if (cause == ENOBUFS && !unsent) { /* nothing of this socket's is in its way */
            if (++own(face)->refusals < REFUSAL_LIMIT)
                return false;
            own(face)->refusals = 0;
            drops_add(sockets->drops, DROP_SEND_FULL, 1);
            return true;
        }
        sockets->sender.outlets[number].full_at = now;
        sockets->sender.outlets[number].full_with = unsent;
        return false;
    }
    drops_add(sockets->drops, DROP_SEND_FAILED, 1);
    return true;
}

/* A late Ack costs a repeat. Repeats keep their place: the frames here have their TxSequence
 * already, and would look lost if a later one passed them. */
static void enqueue(struct udp_sender *sender, const struct face *face, struct iovec datagram,
                    uint64_t now)
{
    struct send_request request = {
        .face = face->id,
        .wire = datagram,
        .turns = &sender->turns,
        .now = now,
        .urgent = link_service_is_acks(cursor_over(datagram.iov_base, datagram.iov_len))};
    send_queues_add(&sender->queues, &request);
}

static bool has_queue(const struct udp_sender *sender, const struct face *face)
{
    return has_backlog(sender) && send_queues_find(&sender->queues, face->id);
}

/* After a failure: also where the kernel or the device cannot segment. */
static void send_singly(struct udp_sockets *sockets, const struct send_batch *batch, unsigned index)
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
    if (now - own(face)->looked_at < LOOK_INTERVAL)
        return;
    own(face)->looked_at = now;
    if (*queued == UINT64_MAX)
        *queued = socket_unsent(fd);
    link_service_note_queue(face, &own(face)->marker, *queued, now);
}

/* How many messages from `first` on are for faces without a queue. A datagram must not pass those
 * of its face that wait. */
static unsigned count_unhindered(const struct udp_sender *sender, const struct send_batch *batch,
                                 unsigned first)
{
    unsigned end = has_backlog(sender) ? first : batch->count;
    while (end < batch->count && !has_queue(sender, batch->faces[end]))
        end++;
    return end - first;
}

static void flush(struct udp_sockets *sockets, struct send_batch *batch)
{
    int fd = fd_of(sockets, batch->outlet);
    uint64_t queued = UINT64_MAX;
    for (unsigned i = 0; i < batch->count; i++) {
        struct msghdr *message = &batch->messages[i].msg_hdr;
        look_at_queue(fd, batch->faces[i], &queued, batch->now);
        udp_control_write(message, &batch->controls[i], &own(batch->faces[i])->source,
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
    consider_connecting(sockets, batch->outlet, batch->now);
}

static bool extends_last(const struct send_batch *batch, const struct face *face, size_t size)
{
    if (!batch->count || batch->faces[batch->count - 1] != face)
        return false;
    const struct msghdr *last = &batch->messages[batch->count - 1].msg_hdr;
    return size == last->msg_iov->iov_len && size <= SEGMENT_SIZE_LIMIT &&
           last->msg_iovlen < SEGMENT_COUNT_LIMIT;
}

void udp_sockets_send(struct udp_sockets *sockets, const struct datagram *datagrams, size_t count)
{
    struct send_batch batch;
    struct iovec vectors[SOCKET_SEND_BURST], *vector = vectors;
    struct rte_mbuf *buffers[SOCKET_SEND_BURST];
    batch.count = 0;
    batch.now = clock_now();
    for (size_t i = 0; i < count; i++) {
        buffers[i] = datagrams[i].buffer;
        struct face *face = face_table_get(&sockets->plane->faces, datagrams[i].face);
        if (!face || face->transport != &udp_transport) {
            drops_add(sockets->drops, DROP_FACE_DOWN, 1);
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

static bool is_full(struct udp_sockets *sockets, uint32_t number, uint64_t now)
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
static size_t take_turn(struct udp_sockets *sockets, struct send_queue *queue, uint64_t now)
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
    consider_connecting(sockets, outlet, now);
    return done;
}

size_t udp_sockets_send_backlog(struct udp_sockets *sockets)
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

struct udp_sockets *udp_sockets_create(struct intake *intake, int epoll, uint16_t mtu,
                                       struct drop_counts *drops, struct error *error)
{
    struct udp_sockets *sockets = allocated(calloc(1, sizeof *sockets), error);
    if (!sockets)
        return NULL;
    sockets->plane = sockets->groups.plane = intake->plane;
    sockets->intake = intake;
    sockets->drops = drops;
    sockets->epoll = sockets->groups.epoll = epoll;
    sockets->mtu = mtu;
    prepare_messages(sockets, ENGINE_BURST);
    TAILQ_INIT(&sockets->sender.turns);
    if (send_queues_init(&sockets->sender.queues, sockets->plane->tables.faces.mask,
                         UDP_QUEUE_LIMITS, drops, error))
        return sockets;
    udp_sockets_destroy(sockets);
    return NULL;
}

void udp_sockets_destroy(struct udp_sockets *sockets)
{
    if (!sockets)
        return;
    send_queues_destroy(&sockets->sender.queues);
    for (size_t i = 0; i < ENGINE_BURST; i++)
        rte_pktmbuf_free(sockets->buffers[i]);
    for (uint32_t i = 0; i < sockets->count; i++)
        close(sockets->endpoints[i].fd);
    for (size_t i = 0; i < CONNECTED_UDP_LIMIT; i++)
        connected_udp_close(&sockets->connected.list[i]);
    udp_groups_destroy(&sockets->groups);
    free(sockets);
}

static bool add_endpoint(struct udp_sockets *sockets, struct address address, bool listens,
                         struct error *error)
{
    if (sockets->count == SOCKET_LIMIT)
        return fail_input(error, "a router can have at most %d sockets", SOCKET_LIMIT);
    int fd = udp_socket_open(&address, error);
    if (fd < 0)
        return false;
    sockets->endpoints[sockets->count] = (struct udp_endpoint){fd, address, listens};
    if (!watch(sockets, fd, sockets->count, error)) {
        close(fd);
        return false;
    }
    sockets->count++;
    return true;
}

bool udp_sockets_listen(struct udp_sockets *sockets, const struct address *address,
                        struct error *error)
{
    return add_endpoint(sockets, *address, true, error);
}

const struct address *udp_sockets_listener(const struct udp_sockets *sockets, size_t *number)
{
    for (uint32_t i = 0; i < sockets->count; i++)
        if (sockets->endpoints[i].listens && !(*number)--)
            return &sockets->endpoints[i].address;
    return NULL;
}

uint64_t udp_sockets_overflows(const struct udp_sockets *sockets)
{
    uint64_t total = udp_groups_overflows(&sockets->groups);
    for (uint32_t i = 0; i < sockets->count; i++)
        total += udp_socket_overflows(sockets->endpoints[i].fd);
    return total;
}

static bool can_reach(const union socket_address *local, const union socket_address *remote)
{
    return local->any.sa_family == remote->any.sa_family &&
           (socket_address_is_wildcard(local) ||
            socket_address_is_loopback(local) == socket_address_is_loopback(remote));
}

/* The socket that a face to `remote` sends from: the `listener`, if that is of any kind, else the
 * first that can reach it, else a new one that does not listen. */
static bool choose_socket(struct udp_sockets *sockets, const struct address *remote,
                          const struct address *listener, uint16_t *socket, struct error *error)
{
    for (*socket = 0; *socket < sockets->count; ++*socket) {
        const union socket_address *local = &sockets->endpoints[*socket].address.socket;
        if (listener->kind ? socket_address_equal(local, &listener->socket)
                           : can_reach(local, &remote->socket))
            return true;
    }
    if (listener->kind)
        return fail_input(error, "the router does not listen on %s", address_format(listener).text);
    struct address local = {.kind = ADDRESS_UDP};
    local.socket.any.sa_family = remote->socket.any.sa_family;
    if (socket_address_is_loopback(&remote->socket) && local.socket.any.sa_family == AF_INET)
        local.socket.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    else if (socket_address_is_loopback(&remote->socket))
        local.socket.v6.sin6_addr = in6addr_loopback;
    return add_endpoint(sockets, local, false, error);
}

static bool describe_group(const struct udp_groups *groups, const struct face_config *wanted,
                           struct face *face, struct error *error)
{
    uint32_t number;
    if (!udp_groups_choose(groups, &wanted->remote.socket, wanted->interface, &number, error))
        return node_blame(wanted->origin, "remote", error);
    face->channel = (uint16_t)(SOURCE_FIRST_GROUP + number);
    face->flags |= FACE_MULTI_ACCESS;
    /* Not the router's `udp_mtu`: NFD does not reassemble what it hears from a UDP group. */
    face->mtu = face->own_mtu ? face->own_mtu : UDP_MTU_LIMIT;
    snprintf(own(face)->interface, sizeof own(face)->interface, "%s", wanted->interface);
    return true;
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    if (wanted->interface)
        return describe_group(&plane->udp_sockets->groups, wanted, face, error);
    face->mtu = face->own_mtu ? face->own_mtu : plane->udp_sockets->mtu;
    if (address_is_unresolved(&wanted->remote) && !wanted->listener.kind)
        return true;
    if (!choose_socket(plane->udp_sockets, &wanted->remote, &wanted->listener, &face->channel,
                       error))
        return node_blame(wanted->origin, "listener", error);
    face->allow_place = ALLOW_UDP + face->channel;
    return true;
}

static bool is_group(const struct face *face)
{
    return face->channel >= SOURCE_FIRST_GROUP;
}

static uint32_t group_of(const struct face *face)
{
    return face->channel - SOURCE_FIRST_GROUP;
}

static bool attach(struct plane *plane, struct face *face, struct error *error)
{
    return !is_group(face) || udp_groups_add(&plane->udp_sockets->groups, group_of(face), face,
                                             own(face)->interface, error);
}

static void detach(struct plane *plane, const struct face *face)
{
    if (is_group(face))
        udp_groups_remove(&plane->udp_sockets->groups, group_of(face));
}

static bool follow_link(struct plane *plane, const struct face *face)
{
    return is_group(face) && udp_groups_follow(&plane->udp_sockets->groups, group_of(face));
}

static const char *link_fault(const struct plane *plane, const struct face *face)
{
    if (!is_group(face))
        return NULL;
    const struct udp_group *group = &plane->udp_sockets->groups.list[group_of(face)];
    return group->face && *group->fault ? group->fault : NULL;
}

static uint16_t most_mtu(const struct plane *plane, const struct face *face)
{
    return UDP_MTU_LIMIT;
}

static void local_end_of_group(const struct udp_groups *groups, const struct face *face,
                               struct local_end *end)
{
    const struct membership *membership = udp_groups_membership(groups, group_of(face));
    end->interface = own(face)->interface;
    if (membership)
        end->address = (struct address){.kind = ADDRESS_UDP, .socket = membership->source};
}

static void local_end(const struct plane *plane, const struct face *face, struct local_end *end)
{
    if (is_group(face)) {
        local_end_of_group(&plane->udp_sockets->groups, face, end);
        return;
    }
    end->address = plane->udp_sockets->endpoints[face->channel].address;
    if (address_is_unresolved(&face->remote))
        return;
    end->listener = end->address;
    const union socket_address *bound = &end->address.socket, *source = &own(face)->source;
    struct in6_addr host = ip_of_socket(source->any.sa_family ? source : bound);
    end->udp_source = ip_to_socket(&host, socket_address_port(bound));
}

const struct transport udp_transport = {
    .schemes = 1U << ADDRESS_UDP,
    .face_size = sizeof(struct udp_face),
    .describe = describe,
    .attach = attach,
    .detach = detach,
    .follow_link = follow_link,
    .link_fault = link_fault,
    .most_mtu = most_mtu,
    .local_end = local_end,
    .send_frame = output_send_bare_frame,
    .send = output_send_bare,
};
