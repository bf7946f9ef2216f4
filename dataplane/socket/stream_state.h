/* What the files of the streams module share. */
#pragma once

#include <sys/epoll.h>
#include <sys/queue.h>

#include "dataplane/socket/streams.h"

enum { STREAM_INPUT_SIZE = 64 << 10 };

/* At the start of whatever epoll points to. */
struct watched {
    int fd; /* -1 while a stream has no connection */
    bool listens;
};

struct stream {
    struct watched socket;
    uint32_t face;
    bool connecting;
    bool ready;        /* it is in that queue, and is not read meanwhile */
    uint64_t retry_at; /* when to connect again, or to give up connecting; else 0 */
    uint64_t opened_at, backoff;
    size_t written; /* of the first packet in its send queue */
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
    TAILQ_HEAD(, stream) ready; /* those whose input may hold a whole packet */
    uint32_t listener_count;
    struct stream_listener {
        struct watched socket;
        struct address address;
        uint64_t rests_until; /* 0 while it accepts */
    } listeners[STREAM_LISTENER_LIMIT];
};

/* NULL once its face has gone or has a new address, until streams_work destroys it. */
static inline struct face *stream_face(const struct streams *streams, const struct stream *stream)
{
    struct face *face = face_table_get(&streams->plane->faces, stream->face);
    return face && face->stream == stream ? face : NULL;
}

/* With EPOLL_CTL_ADD or EPOLL_CTL_MOD. */
bool streams_watch(struct streams *streams, struct watched *socket, int how, uint32_t events);

/* It has no connection yet. NULL when out of memory. */
struct stream *stream_create(struct streams *streams);
void stream_destroy(struct streams *streams, struct stream *stream);

void streams_accept(struct streams *streams, struct stream_listener *listener);

/* Has listeners accept again whose rest is over. */
void streams_wake_listeners(struct streams *streams, uint64_t now);

/* Has streams_work look at the listeners and the connections again by then. */
void streams_retry_at(struct streams *streams, uint64_t time);

/* The descriptors from this one on are the reserve, and one for each of the operator's streams. */
uint32_t streams_descriptor_ceiling(const struct streams *streams);

/* Ends the connection for the reason `cause`, an errno or 0. The stream itself stays. */
void stream_hang_up(struct streams *streams, struct stream *stream, int cause);

void stream_read(struct streams *streams, struct stream *stream);
void stream_write(struct streams *streams, struct stream *stream);

/* Drops what waits to be written, and counts it. */
void stream_discard(struct streams *streams, struct stream *stream);

/* Gives each ready stream a turn; false if the worker has no room. */
bool streams_deliver(struct streams *streams, uint64_t now);
