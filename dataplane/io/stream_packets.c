/* Cuts streams into packets, and queues packets for them. */
#include <errno.h>

#include "common/clock.h"
#include "dataplane/io/socket_send.h"
#include "dataplane/io/stream_state.h"

/* A stream can offer far more than its answers' way out has room for. So packets are taken only
 * while few are between here and the workers, or a trickle where others keep that way full. */
enum { IN_FLIGHT_LIMIT = SOCKET_RING_SIZE / 4, TRICKLE = 8 };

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

static size_t room_at_worker(const struct plane *plane)
{
    size_t inward = rte_ring_count(plane->from_sockets), in_flight = inward;
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        in_flight += rte_ring_count(plane->to_sockets[worker]);
    return in_flight + ENGINE_BURST <= IN_FLIGHT_LIMIT ? ENGINE_BURST : inward ? 0 : TRICKLE;
}

/* Returns false if the buffers ran out. */
static bool pass_on(struct plane *plane, struct stream *stream, size_t room)
{
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    bool starved = false;
    for (size_t size; count < room && (size = next_size(stream)) && size != SIZE_MAX;) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(plane->large);
        if ((starved = !buffer))
            break;
        memcpy(buffer_bytes(buffer), stream->input + stream->taken, size);
        buffer_set_size(buffer, size);
        stream->taken += size;
        datagrams[count++] = (struct datagram){buffer, stream->face};
    }
    if (count) {
        rte_ring_sp_enqueue_bulk_elem(plane->from_sockets, datagrams, sizeof *datagrams, count,
                                      NULL);
        doorbell_ring(&plane->worker_bells[0]);
    }
    return !starved;
}

bool streams_deliver(struct streams *streams, uint64_t now)
{
    struct plane *plane = streams->plane;
    for (int turn = 0; turn < ENGINE_BURST && !TAILQ_EMPTY(&streams->ready); turn++) {
        struct stream *stream = TAILQ_FIRST(&streams->ready);
        size_t room = room_at_worker(plane);
        if (!room || !pass_on(plane, stream, room))
            return false;
        struct link *link = links_get(&plane->links, stream->face);
        if (link)
            WRITE_ONCE(link->last_heard, now);
        size_t next = next_size(stream);
        TAILQ_REMOVE(&streams->ready, stream, queue);
        if ((stream->ready = next))
            TAILQ_INSERT_TAIL(&streams->ready, stream, queue);
        if (next == SIZE_MAX) { /* nothing says where the packet after it would start */
            drops_add(streams->drops, DROP_OVERSIZE, 1);
            stream_hang_up(streams, stream, EMSGSIZE);
        }
        /* A quick worker would take one trickle after another, and overflow the way out. */
        if (room == TRICKLE)
            break;
    }
    return true;
}

static void note_queue(struct link *link, const struct stream *stream)
{
    size_t queued = evbuffer_get_length(stream->output);
    if (queued || link->marker.next)
        link_note_queue(link, queued, clock_now());
}

void stream_discard(struct streams *streams, struct stream *stream)
{
    drops_add(streams->drops, DROP_FACE_DOWN,
              evbuffer_get_length(stream->sizes) / sizeof(uint16_t));
    streams->queued -= evbuffer_get_length(stream->output);
    evbuffer_drain(stream->output, SIZE_MAX);
    evbuffer_drain(stream->sizes, SIZE_MAX);
    stream->written = 0;
}

static void note_written(struct streams *streams, struct stream *stream, size_t bytes)
{
    streams->queued -= bytes;
    stream->written += bytes;
    for (uint16_t size;
         evbuffer_copyout(stream->sizes, &size, sizeof size) > 0 && size <= stream->written;) {
        evbuffer_drain(stream->sizes, sizeof size);
        stream->written -= size;
    }
}

/* After an error the stream is still read to its end, which may hold packets. */
void stream_write(struct streams *streams, struct stream *stream)
{
    int written = evbuffer_write(stream->output, stream->socket.fd);
    if (written >= 0)
        note_written(streams, stream, (size_t)written);
    else if (errno != EAGAIN && errno != EINTR)
        stream_discard(streams, stream);
    if (!evbuffer_get_length(stream->output))
        streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN);
    struct link *link = links_get(&streams->plane->links, stream->face);
    if (link)
        note_queue(link, stream);
}

/* A packet of which some was `sent` must be finished, whatever the limits. */
static void enqueue(struct streams *streams, struct stream *stream, struct iovec packet,
                    size_t sent)
{
    size_t size = packet.iov_len - sent, queued = evbuffer_get_length(stream->output);
    uint64_t limit =
        streams->queued < STREAM_QUEUES_LIMIT ? STREAM_QUEUE_LIMIT : STREAM_QUEUE_LEAST;
    if ((sent || queued + size <= limit) &&
        evbuffer_add(stream->output, (uint8_t *)packet.iov_base + sent, size) == 0) {
        streams->queued += size;
        evbuffer_add(stream->sizes, &(uint16_t){(uint16_t)size}, sizeof(uint16_t));
        if (!queued)
            streams_watch(streams, &stream->socket, EPOLL_CTL_MOD, EPOLLIN | EPOLLOUT);
        return;
    }
    drops_add(streams->drops, DROP_SEND_FULL, 1);
    if (sent)
        shutdown(stream->socket.fd, SHUT_RDWR);
}

static void send_packets(struct streams *streams, struct link *link, struct iovec *packets,
                         size_t count)
{
    struct stream *stream = link->stream;
    if (!stream || stream->socket.fd < 0 || stream->connecting) {
        drops_add(streams->drops, DROP_FACE_DOWN, count);
        return;
    }
    ssize_t written = 0;
    if (!evbuffer_get_length(stream->output))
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
    note_queue(link, stream);
}

/* NFD and ndn-cxx hang up on more than 8,800 bytes, link headers included, and do not reassemble on
 * streams. So a packet goes bare if it can; false if it cannot go. A remote that sent a token, or
 * is a peer, is neither of those. */
static COLD bool shorten(const struct link *link, struct iovec *frame)
{
    struct packet packet = {.wire = frame->iov_base, .size = (uint16_t)frame->iov_len};
    if (link->face.flags & FACE_PEER || packet_decode(&packet, 0) ||
        (packet.kind != PACKET_INTEREST && packet.link.token_size))
        return true;
    *frame = (struct iovec){packet.wire, packet.size};
    return packet.kind != PACKET_NACK;
}

/* Sends all of a face's datagrams from the first on, in one call, and takes their buffers. */
static void send_to_link(struct streams *streams, struct link *link, struct datagram *datagrams,
                         size_t count)
{
    struct iovec packets[SOCKET_SEND_BURST];
    struct rte_mbuf *buffers[SOCKET_SEND_BURST];
    unsigned taken = 0, kept = 0;
    for (struct datagram *datagram = datagrams; datagram < datagrams + count; datagram++) {
        if (datagram->face != link->face.id)
            continue;
        packets[kept] = (struct iovec){buffer_bytes(datagram->buffer), datagram->buffer->data_len};
        kept += packets[kept].iov_len <= PACKET_SIZE_LIMIT || shorten(link, &packets[kept]);
        buffers[taken++] = datagram->buffer;
        datagram->buffer = NULL;
    }
    drops_add(streams->drops, DROP_OVERSIZE, taken - kept);
    send_packets(streams, link, packets, kept);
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
        struct link *link = links_get(&streams->plane->links, (uint32_t)datagrams[i].face);
        if (link && link_is_stream(link))
            send_to_link(streams, link, datagrams + i, count - i);
        else
            datagrams[others++] = datagrams[i];
    }
    return others;
}
