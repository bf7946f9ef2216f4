/* What a worker holds back while a port, or its ring to the socket thread, is full.
 *
 * From the first frame that such a way out refuses, whole packets wait in a queue for each face,
 * and are cut into frames only in their turn. So a burst for one face delays the others by one
 * turn, and Data for thousands of faces leaves as fast as the way allows. Nothing here runs, and
 * nothing is allocated, while every way has room. For the worker's own thread. */
#pragma once

#include "dataplane/face/send_queues.h"
#include "dataplane/worker/plane.h"

#define BACKLOG_LIMITS ((struct send_queue_limits){.each = 8 * MIB, .all = 32 * MIB})

enum {
    WAY_SOCKETS = PORT_LIMIT, /* the ways before it are the ports, by number */
    WAY_COUNT,
    REFUSED_LIMIT = 4 * ENGINE_BURST, /* a batch, and the rest of the packet that filled it */
};

struct backlog {
    uint32_t full; /* a bit for each way that can take no more just now */
    struct send_turns turns[WAY_COUNT];
    /* Frames that a port has not taken. They go before any other. */
    struct refused_frames {
        uint16_t count;
        bool others_first; /* whether other workers' frames come next, or this one's */
        uint64_t moved_at; /* when the port last took one */
        struct rte_mbuf *frames[REFUSED_LIMIT];
    } refused[PORT_LIMIT];
    struct send_queues queues;
};

struct output;

static inline uint32_t backlog_way_of(const struct face *face)
{
    return face_is_on_port(face) ? face->via : WAY_SOCKETS;
}

/* Destroy it even if this fails, and before the store and the ports' pools. */
bool backlog_init(struct output *output, struct error *error);
void backlog_destroy(struct output *output);

/* Has later packets for a way wait. The second also takes frames that a port refused. */
void backlog_note_full(struct output *output, uint32_t way);
void backlog_keep_frames(struct output *output, uint32_t port, struct rte_mbuf **frames,
                         size_t count);

/* Copies a packet whose way is `delayed`. */
void backlog_add(struct output *output, const struct outgoing *outgoing);

/* Sends up to a few bursts on each way that has room again, and returns how much. */
size_t backlog_send(struct output *output, uint64_t now);
