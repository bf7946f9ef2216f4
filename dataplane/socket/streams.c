/* The life of connections. Their packets are in stream_packets.c, and listeners in
 * stream_listeners.c. */
#include <errno.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/os/descriptors.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/stream_state.h"

#define CONNECT_TIMEOUT (4 * SECOND)
#define FIRST_BACKOFF (100 * MILLISECOND)
#define LONGEST_BACKOFF (5 * SECOND)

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
    disconnect(streams, stream);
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
    requests_note_streams(&streams->plane->requests);
}

void stream_hang_up(struct streams *streams, struct stream *stream, int cause)
{
    disconnect(streams, stream);
    struct face *face = stream_face(streams, stream);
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
    struct face *face = stream_face(streams, stream);
    int cause = 0;
    getsockopt(stream->socket.fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    if (face && !cause && face->remote.kind == ADDRESS_TCP) {
        stream_socket_tune(stream->socket.fd, &face->source);
        /* With no listener on a port of this host, TCP can connect a socket to itself. */
        cause = socket_address_equal(&face->source, &face->remote.socket) ? ECONNREFUSED : 0;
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
        tables_set_face_state(&streams->plane->tables, face, FACE_UP);
    report(streams, face, CONNECTION_OPEN);
}

void streams_handle(struct streams *streams, void *data, uint32_t events)
{
    const struct watched *socket = data;
    struct stream *stream = data;
    if (socket->listens) {
        streams_accept(streams, data);
    } else if (stream->connecting) {
        finish_connecting(streams, stream);
    } else if (socket->fd >= 0) {
        if (events & EPOLLOUT)
            stream_write(streams, stream);
        if (events & ~EPOLLOUT && !stream->ready)
            stream_read(streams, stream);
    }
}

static void follow_faces(struct streams *streams)
{
    const struct face_table *faces = &streams->plane->faces;
    for (struct stream *stream = LIST_FIRST(&streams->all), *next; stream; stream = next) {
        next = LIST_NEXT(stream, all);
        if (!stream_face(streams, stream))
            stream_destroy(streams, stream);
    }
    uint32_t slot = 0, named_count = 0;
    for (struct face *face; (face = face_table_next(faces, &slot));) {
        if (!face_is_stream(face) || address_is_unresolved(&face->remote))
            continue;
        named_count += face->came_named;
        if (face->stream) {
            if (face->stream->socket.fd < 0 && !face->stream->retry_at &&
                READ_ONCE(face->persistency) == FACE_PERMANENT) /* it has only now become so */
                start_connecting(streams, face->stream, face);
        } else if ((face->stream = stream_create(streams))) {
            face->stream->face = face->id;
            start_connecting(streams, face->stream, face);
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
    streams_wake_listeners(streams, now);
    for (struct stream *stream = LIST_FIRST(&streams->all); stream;
         stream = LIST_NEXT(stream, all)) {
        const struct face *face = stream_face(streams, stream);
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

void streams_follow_faces(struct streams *streams)
{
    PUBLISH(streams->faces_changed, true);
    doorbell_ring(&streams->plane->socket_bell);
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
    if (send_queues_init(&streams->queues, plane->tables.face_mask, STREAM_QUEUE_LIMITS, drops,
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
    for (uint32_t i = 0; i < streams->listener_count; i++) {
        if (streams->listeners[i].address.kind == ADDRESS_UNIX)
            unlink(streams->listeners[i].address.path);
        close(streams->listeners[i].socket.fd);
    }
    send_queues_destroy(&streams->queues);
    free(streams);
}
