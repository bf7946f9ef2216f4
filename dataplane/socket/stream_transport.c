#include "dataplane/socket/stream_transport.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "common/clock.h"
#include "common/os/descriptors.h"
#include "dataplane/socket/stream_internal.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/websocket.h"
#include "dataplane/worker/output.h"

#define CONNECT_TIMEOUT (4 * SECOND)
#define FIRST_BACKOFF (100 * MILLISECOND)
#define LONGEST_BACKOFF (5 * SECOND)
#define WRITE_LIMIT (256 * KIB) /* about what a socket takes at once */

enum { STREAM_INPUT_SIZE = 64 << 10 };

_Static_assert((int)WEBSOCKET_YIELD_LIMIT <= STREAM_INPUT_SIZE, "a read of a WebSocket fits");

/* NULL once its face has gone or has a new address, until streams_work destroys it. */
static struct face *face_of_stream(const struct streams *streams, const struct stream *stream)
{
    struct face *face = face_table_get(&streams->plane->faces, stream->face);
    return face && face->transport == &stream_transport && own(face)->stream == stream ? face
                                                                                       : NULL;
}

static struct send_queue *queue_of(const struct streams *streams, const struct stream *stream)
{
    return send_queues_find(&streams->queues, stream->face);
}

static void note_queue(const struct streams *streams, struct face *face)
{
    const struct send_queue *queue = queue_of(streams, own(face)->stream);
    if (queue || own(face)->marker.next)
        link_service_note_queue(face, &own(face)->marker, queue ? queue->charge : 0, clock_now());
}

/* Drops what waits to be written, and counts it. */
static void stream_discard(struct streams *streams, struct stream *stream)
{
    struct send_queue *queue = queue_of(streams, stream);
    if (queue)
        send_queues_drop_all(&streams->queues, queue, DROP_FACE_DOWN);
    stream->written = 0;
}

bool streams_watch(struct streams *streams, struct watched *socket, int how, uint32_t events)
{
    return epoll_ctl(streams->epoll, how, socket->fd,
                     &(struct epoll_event){events, {.ptr = socket}}) == 0;
}

struct stream *stream_create(struct streams *streams)
{
    struct stream *stream = malloc(sizeof *stream + STREAM_INPUT_SIZE);
    if (!stream)
        return NULL;
    *stream = (struct stream){.socket.fd = -1};
    LIST_INSERT_HEAD(&streams->all, stream, all);
    return stream;
}

static void disconnect(struct streams *streams, struct stream *stream)
{
    if (stream->socket.fd >= 0) {
        /* Closing alone would not do while a child process holds a copy. */
        streams_watch(streams, &stream->socket, EPOLL_CTL_DEL, 0);
        close(stream->socket.fd);
    }
    if (stream->ready)
        TAILQ_REMOVE(&streams->ready, stream, queue);
    stream_discard(streams, stream);
    stream->socket.fd = -1;
    stream->ready = stream->connecting = false;
    stream->taken = stream->filled = stream->retry_at = 0;
}

void stream_destroy(struct streams *streams, struct stream *stream)
{
    /* It cannot follow half a message. */
    if (stream->websocket && stream->face && stream->socket.fd >= 0 && !stream->written) {
        struct cursor farewell = websocket_farewell();
        send(stream->socket.fd, farewell.at, cursor_left(farewell), MSG_NOSIGNAL);
    }
    disconnect(streams, stream);
    websocket_destroy(stream->websocket);
    LIST_REMOVE(stream, all);
    free(stream);
}

void streams_retry_at(struct streams *streams, uint64_t time)
{
    if (!streams->next_retry || time < streams->next_retry)
        streams->next_retry = time;
}

static void retry_in(struct streams *streams, struct stream *stream, uint64_t delay)
{
    stream->retry_at = clock_now() + delay;
    streams_retry_at(streams, stream->retry_at);
}

uint32_t streams_descriptor_ceiling(const struct streams *streams)
{
    uint32_t ceiling = descriptors_for_clients();
    return ceiling - MIN(streams->named_count, ceiling);
}

static void report(struct streams *streams, struct face *face, enum connection_state connection)
{
    if (face->connection == connection)
        return;
    PUBLISH(face->connection, connection);
    plane_note_connections(streams->plane);
}

/* Ends the connection for the reason `cause`, an errno or 0. The stream itself stays. */
static void stream_hang_up(struct streams *streams, struct stream *stream, int cause)
{
    disconnect(streams, stream);
    struct face *face = face_of_stream(streams, stream);
    if (!face)
        return;
    WRITE_ONCE(face->failure, cause);
    report(streams, face, CONNECTION_LOST);
    if (READ_ONCE(face->persistency) != FACE_PERMANENT)
        return;
    /* A remote that accepts and then hangs up is not hurried either. */
    if (clock_now() - stream->opened_at > LONGEST_BACKOFF && stream->opened_at)
        stream->backoff = 0;
    stream->opened_at = 0;
    stream->backoff = MIN(MAX(2 * stream->backoff, FIRST_BACKOFF), LONGEST_BACKOFF);
    retry_in(streams, stream, stream->backoff);
}

static void start_connecting(struct streams *streams, struct stream *stream,
                             const struct face *face)
{
    stream->socket.fd = stream_socket_connect(&face->remote);
    if (!face->came_named && stream->socket.fd >= (int)streams_descriptor_ceiling(streams)) {
        drops_add(streams->drops, DROP_DESCRIPTOR_LIMIT, 1);
        stream_hang_up(streams, stream, EMFILE);
        return;
    }
    if (stream->socket.fd < 0 ||
        !streams_watch(streams, &stream->socket, EPOLL_CTL_ADD, EPOLLOUT)) {
        stream_hang_up(streams, stream, errno);
        return;
    }
    stream->connecting = true;
    retry_in(streams, stream, CONNECT_TIMEOUT);
}

static void finish_connecting(struct streams *streams, struct stream *stream)
{
    struct face *face = face_of_stream(streams, stream);
    int cause = 0;
    getsockopt(stream->socket.fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    if (face && !cause && face->remote.kind == ADDRESS_TCP) {
        stream_socket_tune(stream->socket.fd, &own(face)->source);
        /* With no listener on a port of this host, TCP can connect a socket to itself. */
        cause = socket_address_equal(&own(face)->source, &face->remote.socket) ? ECONNREFUSED : 0;
    }
    if (!face || cause || !streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN)) {
        stream_hang_up(streams, stream, cause);
        return;
    }
    stream->connecting = false;
    stream->retry_at = 0;
    stream->opened_at = clock_now();
    /* The remote may speak before the control thread has heard. */
    if (!READ_ONCE(face->disabled))
        face_set_state(&streams->plane->tables.faces, face, FACE_UP);
    report(streams, face, CONNECTION_OPEN);
}

/* Acts on what recv has just returned, once the bytes are in the input. */
static void note_read(struct streams *streams, struct stream *stream, ssize_t size)
{
    if (size > 0) {
        stream->ready = true;
        TAILQ_INSERT_TAIL(&streams->ready, stream, queue);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        drops_add(streams->drops, DROP_MALFORMED, stream->filled > 0);
        stream_hang_up(streams, stream, size ? errno : 0);
    }
}

static void stream_read(struct streams *streams, struct stream *stream)
{
    stream->filled -= stream->taken;
    memmove(stream->input, stream->input + stream->taken, stream->filled);
    stream->taken = 0;
    ssize_t size = recv(stream->socket.fd, stream->input + stream->filled,
                        STREAM_INPUT_SIZE - stream->filled, 0);
    stream->filled += (size_t)MAX(size, 0);
    note_read(streams, stream, size);
}

/* The size of the input's first packet: 0 until it is whole, and SIZE_MAX if it is too large. */
static size_t next_size(const struct stream *stream)
{
    const uint8_t *start = stream->input + stream->taken;
    struct cursor input = cursor_over(start, stream->filled - stream->taken);
    uint64_t type, size;
    if (!cursor_read_number(&input, &type) || !cursor_read_number(&input, &size))
        return 0;
    size_t head = (size_t)(input.at - start);
    if (size > FRAME_SIZE_LIMIT - head)
        return SIZE_MAX;
    return size <= cursor_left(input) ? head + size : 0;
}

/* Returns false if the buffers ran out. */
static bool pass_on(struct streams *streams, struct stream *stream, size_t room)
{
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    bool starved = false;
    for (size_t size; count < room && (size = next_size(stream)) && size != SIZE_MAX;) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(streams->plane->large);
        if ((starved = !buffer))
            break;
        memcpy(buffer_bytes(buffer), stream->input + stream->taken, size);
        buffer_set_size(buffer, size);
        stream->taken += size;
        datagrams[count++] = (struct datagram){.buffer = buffer, .face = stream->face};
    }
    intake_pass(streams->intake, SOURCE_STREAMS, datagrams, count);
    return !starved;
}

/* Gives each ready stream a turn; false if the worker has no room. */
static bool streams_deliver(struct streams *streams, uint64_t now)
{
    struct plane *plane = streams->plane;
    uint32_t passed_before = streams->intake->passed;
    for (int turn = 0; turn < ENGINE_BURST && !TAILQ_EMPTY(&streams->ready); turn++) {
        struct stream *stream = TAILQ_FIRST(&streams->ready);
        size_t room = intake_room(streams->intake, SOURCE_STREAMS);
        if (!room || !pass_on(streams, stream, room))
            return false;
        struct face *face = face_table_get(&plane->faces, stream->face);
        if (face)
            WRITE_ONCE(face->last_heard, now);
        size_t next = next_size(stream);
        TAILQ_REMOVE(&streams->ready, stream, queue);
        if ((stream->ready = next))
            TAILQ_INSERT_TAIL(&streams->ready, stream, queue);
        if (next == SIZE_MAX) { /* nothing says where the packet after it would start */
            drops_add(streams->drops, DROP_OVERSIZE, 1);
            stream_hang_up(streams, stream, EMSGSIZE);
        }
        /* A quick worker would take one burst after another, and overflow the way out. */
        if (streams->intake->passed - passed_before >= ENGINE_BURST &&
            intake_answers_wait(streams->intake))
            break;
    }
    return true;
}

static ssize_t write_queue(const struct stream *stream, const struct send_queue *queue)
{
    struct iovec packets[IOV_MAX];
    size_t count = 0, bytes = 0, skipped = stream->written;
    for (const struct waiting_packet *packet = send_queue_first(queue);
         packet && count < IOV_MAX && bytes < WRITE_LIMIT; packet = TAILQ_NEXT(packet, order)) {
        packets[count++] = (struct iovec){.iov_base = packet->wire->bytes + skipped,
                                          .iov_len = packet->wire->size - skipped};
        bytes += packet->wire->size;
        skipped = 0;
    }
    return sendmsg(stream->socket.fd, &(struct msghdr){.msg_iov = packets, .msg_iovlen = count},
                   MSG_NOSIGNAL);
}

static void note_written(struct streams *streams, struct stream *stream, struct send_queue *queue,
                         size_t bytes)
{
    stream->written += bytes;
    while (queue->charge && send_queue_first(queue)->wire->size <= stream->written) {
        stream->written -= send_queue_first(queue)->wire->size;
        send_queues_pop(&streams->queues, queue);
    }
}

/* After an error the stream is still read to its end, which may hold packets. */
static void stream_write(struct streams *streams, struct stream *stream)
{
    struct send_queue *queue = queue_of(streams, stream);
    ssize_t written = queue ? write_queue(stream, queue) : 0;
    if (written > 0)
        note_written(streams, stream, queue, (size_t)written);
    else if (written < 0 && errno != EAGAIN && errno != EINTR)
        stream_discard(streams, stream);
    if (!queue_of(streams, stream))
        streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN);
    struct face *face = face_of_stream(streams, stream);
    if (face)
        note_queue(streams, face);
}

/* A packet of which some was `sent` is the first to wait, so only a lack of memory refuses it. */
static void enqueue(struct streams *streams, struct stream *stream, struct iovec packet,
                    size_t sent)
{
    bool first = !queue_of(streams, stream);
    struct send_request request = {.face = stream->face, .wire = packet};
    bool added = send_queues_add(&streams->queues, &request);
    if (added && first) {
        stream->written = sent;
        streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN | EPOLLOUT);
    } else if (sent) {
        shutdown(stream->socket.fd, SHUT_RDWR);
    }
}

static void send_packets(struct streams *streams, struct face *face, struct iovec *packets,
                         size_t count)
{
    struct stream *stream = own(face)->stream;
    if (!stream || stream->socket.fd < 0 || stream->connecting) {
        drops_add(streams->drops, DROP_FACE_DOWN, count);
        return;
    }
    ssize_t written = 0;
    if (!queue_of(streams, stream))
        written = sendmsg(stream->socket.fd,
                          &(struct msghdr){.msg_iov = packets, .msg_iovlen = count}, MSG_NOSIGNAL);
    if (written < 0 && errno != EAGAIN && errno != EINTR) {
        drops_add(streams->drops, DROP_FACE_DOWN, count);
        return;
    }
    size_t sent = (size_t)MAX(written, 0);
    for (size_t i = 0; i < count; sent -= MIN(sent, packets[i].iov_len), i++)
        if (sent < packets[i].iov_len)
            enqueue(streams, stream, packets[i], sent);
    note_queue(streams, face);
}

/* Sends each packet as a WebSocket message. Their buffers may have no room for its head. */
static __attribute__((noinline)) void send_messages(struct streams *streams, struct face *face,
                                                    const struct iovec *packets, size_t count)
{
    uint8_t bytes[WEBSOCKET_HEAD_LIMIT + STREAM_MTU], *at = bytes;
    struct iovec messages[SOCKET_SEND_BURST];
    size_t written = 0;
    for (size_t i = 0; i < count; i++) {
        if ((size_t)(at - bytes) + packets[i].iov_len > STREAM_MTU) {
            send_packets(streams, face, messages, written);
            written = 0;
            at = bytes;
        }
        uint8_t *end = websocket_write_message(at, packets[i]);
        messages[written++] = (struct iovec){.iov_base = at, .iov_len = (size_t)(end - at)};
        at = end;
    }
    send_packets(streams, face, messages, written);
}

/* As stream_read. The input gets only whole packets, so a stream that is not ready has none. */
static __attribute__((noinline)) void read_messages(struct streams *streams, struct stream *stream)
{
    struct face *face = face_of_stream(streams, stream);
    if (!face) /* streams_work is about to destroy it */
        return;
    if (websocket_has_ended(stream->websocket)) {
        stream_hang_up(streams, stream, 0);
        return;
    }
    uint8_t bytes[WEBSOCKET_READ_LIMIT], replies[WEBSOCKET_YIELD_LIMIT];
    struct websocket_yield yield = {.packets.iov_base = stream->input, .replies.iov_base = replies};
    ssize_t size = recv(stream->socket.fd, bytes, sizeof bytes, 0);
    if (size > 0)
        websocket_receive(stream->websocket, cursor_over(bytes, (size_t)size), &yield);
    stream->taken = 0;
    stream->filled = yield.packets.iov_len;
    note_read(streams, stream, size);
    if (yield.replies.iov_len)
        send_packets(streams, face, &yield.replies, 1);
    /* That makes the socket readable, so it is hung up as soon as its packets are passed on. */
    if (websocket_has_ended(stream->websocket))
        shutdown(stream->socket.fd, SHUT_RDWR);
}

/* NFD and ndn-cxx hang up on more than 8,800 bytes, link headers included, and do not reassemble on
 * streams. So a packet goes bare if it can; false if it cannot go. A remote that sent a token, or
 * is a peer, is neither of those. */
static COLD bool shorten(const struct face *face, struct iovec *frame)
{
    struct packet packet = {.wire = frame->iov_base, .size = (uint16_t)frame->iov_len};
    if (face->flags & FACE_PEER || packet_decode(&packet, DECODE_LOCAL) ||
        (packet.kind != PACKET_INTEREST && packet.link.token_size))
        return true;
    *frame = (struct iovec){packet.wire, packet.size};
    return packet.kind != PACKET_NACK;
}

/* Sends all of a face's datagrams from the first on, in one call, and takes their buffers. */
static void send_to_face(struct streams *streams, struct face *face, struct datagram *datagrams,
                         size_t count)
{
    struct iovec packets[SOCKET_SEND_BURST];
    struct rte_mbuf *buffers[SOCKET_SEND_BURST];
    unsigned taken = 0, kept = 0;
    for (struct datagram *datagram = datagrams; datagram < datagrams + count; datagram++) {
        if (datagram->face != face->id)
            continue;
        packets[kept] = (struct iovec){buffer_bytes(datagram->buffer), datagram->buffer->data_len};
        kept += packets[kept].iov_len <= PACKET_SIZE_LIMIT || shorten(face, &packets[kept]);
        buffers[taken++] = datagram->buffer;
        datagram->buffer = NULL;
    }
    drops_add(streams->drops, DROP_OVERSIZE, taken - kept);
    if (face->remote.kind == ADDRESS_WEBSOCKET)
        send_messages(streams, face, packets, kept);
    else
        send_packets(streams, face, packets, kept);
    rte_pktmbuf_free_bulk(buffers, taken);
}

size_t streams_send(struct streams *streams, struct datagram *datagrams, size_t count)
{
    if (LIST_EMPTY(&streams->all))
        return count;
    size_t others = 0;
    for (size_t i = 0; i < count; i++) {
        if (!datagrams[i].buffer)
            continue;
        struct face *face = face_table_get(&streams->plane->faces, datagrams[i].face);
        if (face && face->transport == &stream_transport)
            send_to_face(streams, face, datagrams + i, count - i);
        else
            datagrams[others++] = datagrams[i];
    }
    return others;
}

void streams_handle(struct streams *streams, void *data, uint32_t events)
{
    const struct watched *socket = data;
    struct stream *stream = data;
    if (socket->kind == WATCHED_LISTENER) {
        streams_accept(streams, data);
    } else if (socket->kind == WATCHED_HANDSHAKES) {
        streams_serve_handshakes(streams);
    } else if (stream->connecting) {
        finish_connecting(streams, stream);
    } else if (socket->fd >= 0) {
        if (events & EPOLLOUT)
            stream_write(streams, stream);
        if (!(events & ~EPOLLOUT) || stream->ready)
            return;
        if (stream->websocket)
            read_messages(streams, stream);
        else
            stream_read(streams, stream);
    }
}

static void follow_faces(struct streams *streams)
{
    const struct face_table *faces = &streams->plane->faces;
    for (struct stream *stream = LIST_FIRST(&streams->all), *next; stream; stream = next) {
        next = LIST_NEXT(stream, all);
        if (!face_of_stream(streams, stream))
            stream_destroy(streams, stream);
    }
    uint32_t slot = 0, named_count = 0;
    for (struct face *face; (face = face_table_next(faces, &slot));) {
        if (face->transport != &stream_transport || address_is_unresolved(&face->remote))
            continue;
        named_count += face->came_named;
        if (own(face)->stream) {
            if (own(face)->stream->socket.fd < 0 && !own(face)->stream->retry_at &&
                READ_ONCE(face->persistency) == FACE_PERMANENT) /* it has only now become so */
                start_connecting(streams, own(face)->stream, face);
        } else if ((own(face)->stream = stream_create(streams))) {
            own(face)->stream->face = face->id;
            start_connecting(streams, own(face)->stream, face);
        } else {
            WRITE_ONCE(face->failure, ENOMEM);
            report(streams, face, CONNECTION_LOST);
        }
    }
    streams->named_count = named_count;
}

static void retry(struct streams *streams, uint64_t now)
{
    streams->next_retry = 0;
    streams_tend_listeners(streams, now);
    for (struct stream *stream = LIST_FIRST(&streams->all); stream;
         stream = LIST_NEXT(stream, all)) {
        const struct face *face = face_of_stream(streams, stream);
        if (!stream->retry_at || !face)
            continue;
        if (stream->retry_at > now)
            retry_in(streams, stream, stream->retry_at - now);
        else if (stream->connecting)
            stream_hang_up(streams, stream, ETIMEDOUT);
        else
            start_connecting(streams, stream, face);
    }
}

bool streams_work(struct streams *streams, uint64_t now)
{
    if (READ_ONCE(streams->faces_changed) &&
        __atomic_exchange_n(&streams->faces_changed, false, __ATOMIC_ACQ_REL))
        follow_faces(streams);
    if (streams->next_retry && streams->next_retry <= now)
        retry(streams, now);
    return TAILQ_EMPTY(&streams->ready) || streams_deliver(streams, now);
}

int streams_timeout(const struct streams *streams)
{
    if (READ_ONCE(streams->faces_changed) || !TAILQ_EMPTY(&streams->ready))
        return 0;
    if (!streams->next_retry)
        return -1;
    uint64_t now = clock_now();
    return streams->next_retry <= now ? 0 : (int)((streams->next_retry - now) / MILLISECOND) + 1;
}

struct streams *streams_create(struct intake *intake, int epoll, struct drop_counts *drops,
                               struct error *error)
{
    struct streams *streams = allocated(malloc(sizeof *streams), error);
    if (!streams)
        return NULL;
    struct plane *plane = intake->plane;
    *streams = (struct streams){.plane = plane, .intake = intake, .drops = drops, .epoll = epoll};
    TAILQ_INIT(&streams->ready);
    if (send_queues_init(&streams->queues, plane->tables.faces.mask, STREAM_QUEUE_LIMITS, drops,
                         error))
        return streams;
    streams_destroy(streams);
    return NULL;
}

void streams_destroy(struct streams *streams)
{
    if (!streams)
        return;
    for (struct stream *stream = LIST_FIRST(&streams->all), *next; stream; stream = next) {
        next = LIST_NEXT(stream, all);
        stream_destroy(streams, stream);
    }
    streams_close_listeners(streams);
    send_queues_destroy(&streams->queues);
    free(streams);
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    face->mtu = STREAM_MTU;
    face->connection = face->followed = CONNECTION_AWAITED;
    return true;
}

static void local_end(const struct plane *plane, const struct face *face, struct local_end *end)
{
    if (face->accepted)
        end->listener = end->address = plane->streams->listeners[face->channel].address;
    if (!address_is_on_tcp(&face->remote))
        return;
    end->address = (struct address){.kind = face->remote.kind, .socket = own(face)->source};
    end->address.socket.any.sa_family = face->remote.socket.any.sa_family;
}

static void changed(struct plane *plane, const struct face *face)
{
    PUBLISH(plane->streams->faces_changed, true);
    doorbell_ring(&plane->socket_bell);
}

const struct transport stream_transport = {
    .schemes = 1U << ADDRESS_TCP | 1U << ADDRESS_UNIX,
    .connects = true,
    .face_size = sizeof(struct stream_face),
    .describe = describe,
    .changed = changed,
    .local_end = local_end,
    .send_frame = output_send_bare_frame,
    .send = output_send_bare,
};
