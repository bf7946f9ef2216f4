/* Cuts streams into packets, and queues packets for them. */
#include <errno.h>
#include <limits.h>

#include "common/clock.h"
#include "dataplane/socket/socket_send.h"
#include "dataplane/socket/stream_state.h"

#define WRITE_LIMIT (256 * KIB) /* about what a socket takes at once */

void stream_read(struct streams *streams, struct stream *stream)
{
    stream->filled -= stream->taken;
    memmove(stream->input, stream->input + stream->taken, stream->filled);
    stream->taken = 0;
    ssize_t size = recv(stream->socket.fd, stream->input + stream->filled,
                        STREAM_INPUT_SIZE - stream->filled, 0);
    if (size > 0) {
        stream->filled += (size_t)size;
        stream->ready = true;
        TAILQ_INSERT_TAIL(&streams->ready, stream, queue);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        drops_add(streams->drops, DROP_MALFORMED, stream->filled > 0);
        stream_hang_up(streams, stream, size ? errno : 0);
    }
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
        datagrams[count++] = (struct datagram){buffer, stream->face};
    }
    intake_pass(streams->intake, SOURCE_STREAMS, datagrams, count);
    return !starved;
}

bool streams_deliver(struct streams *streams, uint64_t now)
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

static struct send_queue *queue_of(const struct streams *streams, const struct stream *stream)
{
    return send_queues_find(&streams->queues, stream->face);
}

static void note_queue(const struct streams *streams, struct face *face)
{
    const struct send_queue *queue = queue_of(streams, face->stream);
    if (queue || face->marker.next)
        link_service_note_queue(face, &face->marker, queue ? queue->charge : 0, clock_now());
}

void stream_discard(struct streams *streams, struct stream *stream)
{
    struct send_queue *queue = queue_of(streams, stream);
    if (queue)
        send_queues_drop_all(&streams->queues, queue, DROP_FACE_DOWN);
    stream->written = 0;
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
void stream_write(struct streams *streams, struct stream *stream)
{
    struct send_queue *queue = queue_of(streams, stream);
    ssize_t written = queue ? write_queue(stream, queue) : 0;
    if (written > 0)
        note_written(streams, stream, queue, (size_t)written);
    else if (written < 0 && errno != EAGAIN && errno != EINTR)
        stream_discard(streams, stream);
    if (!queue_of(streams, stream))
        streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN);
    struct face *face = stream_face(streams, stream);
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
    struct stream *stream = face->stream;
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

/* NFD and ndn-cxx hang up on more than 8,800 bytes, link headers included, and do not reassemble on
 * streams. So a packet goes bare if it can; false if it cannot go. A remote that sent a token, or
 * is a peer, is neither of those. */
static COLD bool shorten(const struct face *face, struct iovec *frame)
{
    struct packet packet = {.wire = frame->iov_base, .size = (uint16_t)frame->iov_len};
    if (face->flags & FACE_PEER || packet_decode(&packet, 0) ||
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
        struct face *face = face_table_get(&streams->plane->faces, (uint32_t)datagrams[i].face);
        if (face && face_is_stream(face))
            send_to_face(streams, face, datagrams + i, count - i);
        else
            datagrams[others++] = datagrams[i];
    }
    return others;
}
