/* What the two halves of the stream transport share. stream_listeners.c accepts connections, and
 * stream_transport.c makes its own and carries the packets of both kinds. */
#pragma once

#include <sys/queue.h>

#include "dataplane/socket/stream_transport.h"

enum { STREAM_MTU = UINT16_MAX }; /* nothing is cut into fragments */

/* The socket thread's. The control thread reads `source`. */
struct stream_face {
    struct face face;
    struct stream *stream;
    union socket_address source; /* of a TCP connection */
    struct marker marker;
};

/* At the start of whatever epoll points to. */
struct watched {
    int fd; /* -1 while a stream has no connection */
    enum { WATCHED_STREAM, WATCHED_LISTENER, WATCHED_HANDSHAKES } kind;
};

struct stream {
    struct watched socket;
    uint32_t face;
    bool connecting;
    bool ready;        /* it is in that queue, and is not read meanwhile */
    uint64_t retry_at; /* when to connect again, or to give up connecting; else 0 */
    uint64_t opened_at, backoff;
    size_t written;              /* of the first packet in its send queue */
    struct websocket *websocket; /* NULL if packets cross it bare */
    LIST_ENTRY(stream) all;
    TAILQ_ENTRY(stream) queue;
    size_t taken, filled; /* of `input` */
    uint8_t input[];
};

struct streams {
    struct plane *plane;
    struct intake *intake;
    struct drop_counts *drops;
    int epoll;
    uint32_t named_count; /* of the operator's stream faces */
    bool faces_changed;
    uint64_t next_retry; /* 0 where none is due */
    struct send_queues queues;
    LIST_HEAD(, stream) all;
    TAILQ_HEAD(, stream) ready;    /* those whose input may hold a whole packet */
    struct handshakes *handshakes; /* NULL without a WebSocket listener */
    struct watched handshakes_socket;
    uint32_t listener_count;
    struct stream_listener {
        struct watched socket;
        struct address address;
        uint64_t rests_until; /* 0 while it accepts */
        struct list origins;
        bool local; /* connections over loopback get local faces */
    } listeners[STREAM_LISTENER_LIMIT];
};

static inline struct stream_face *own(const struct face *face)
{
    return (struct stream_face *)face;
}

/* ---- stream_transport.c ---- */

/* With EPOLL_CTL_ADD, EPOLL_CTL_MOD or EPOLL_CTL_DEL. */
bool streams_watch(struct streams *streams, struct watched *socket, int how, uint32_t events);

/* Has streams_work look at the listeners and the connections again by then. */
void streams_retry_at(struct streams *streams, uint64_t time);

/* The descriptors from this one on are the reserve, and one for each of the operator's streams. */
uint32_t streams_descriptor_ceiling(const struct streams *streams);

/* It has no connection yet. NULL when out of memory. */
struct stream *stream_create(struct streams *streams);
void stream_destroy(struct streams *streams, struct stream *stream);

/* ---- stream_listeners.c ---- */

void streams_accept(struct streams *streams, struct stream_listener *listener);
void streams_serve_handshakes(struct streams *streams);

/* Has listeners accept again whose rest is over, and ends handshakes that took too long. */
void streams_tend_listeners(struct streams *streams, uint64_t now);

void streams_close_listeners(struct streams *streams);
