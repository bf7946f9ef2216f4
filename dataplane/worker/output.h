/* One worker's output: batches of frames for each way, and the rings to other workers. A way is a
 * port or the socket thread. Only the worker's own thread may call.
 *
 * Once a way refuses a frame, whole packets wait in the backlog, which has a queue for each face,
 * and are cut into frames only in their turn. So a burst for one face delays the others by one
 * turn, and Data for thousands of faces leaves as fast as the way allows. Only the backlog
 * allocates memory. */
#pragma once

#include <poll.h>

#include "dataplane/face/send_queues.h"
#include "dataplane/worker/plane.h"
#include "dataplane/worker/zero_copy.h"

#define BACKLOG_LIMITS ((struct send_queue_limits){.each = 8 * MIB, .all = 32 * MIB})

/* One worker's share of the ports, or of the sockets: the start of a struct in port/ or socket/.
 * Each hook is called once for a turn or a batch. The last four may be NULL. */
struct worker_io {
    /* Passes worker_receive a burst from each source, while output_has_room. Returns the packet
     * count. */
    size_t (*poll)(struct worker_io *io, uint64_t now);
    /* Takes all the batched frames of one of its ways. Calls output_note_full if the way fills
     * up. */
    void (*flush)(struct worker_io *io, uint32_t way);
    /* For a way that was full: calls output_note_full if it still is. Returns the frames sent. */
    size_t (*resume)(struct worker_io *io, uint32_t way, uint64_t now);

    void (*idle)(struct worker_io *io, uint64_t now); /* after a turn without packets */
    /* Called at the start, and after a port's halt or reset. Writes a descriptor to sleep on for
     * each source, or -1 if the source cannot wake the worker. Returns how many it wrote. */
    size_t (*follow)(struct worker_io *io, struct pollfd *waits);
    void (*doze)(struct worker_io *io, bool dozing); /* before and after a sleep */
    void (*close)(struct worker_io *io);             /* before it is freed */
};

struct way {
    struct worker_io *io;     /* serves this way, and sets the next two fields */
    struct rte_mempool *pool; /* for frames within their face's `room` */
    bool zero_copy;           /* it can send large Data straight from the store */
    uint16_t count;
    struct rte_mbuf *frames[ENGINE_BURST];
    struct send_turns turns; /* of the faces in the backlog */
};

struct output {
    struct plane *plane;
    const struct transport *run; /* the transport whose `send` the engine calls directly, or NULL */
    struct engine_driver *driver;
    struct link_service *link;
    struct store *store;
    struct drop_counts *drops;
    uint32_t worker;
    uint32_t ip_id; /* of the last datagram */
    bool watched;   /* frames are copied to the running captures */

    /* A bit for each way. */
    uint32_t waiting;   /* it has frames */
    uint32_t delayed;   /* its packets go through the backlog */
    uint32_t full;      /* it can take no more just now */
    uint32_t marks_due; /* its next packet gets a CongestionMark */
    /* A bit for each worker. */
    uint64_t workers_waiting; /* hand-offs to it are not yet published */
    uint64_t workers_crowded; /* its ring was last seen nearly full */

    struct way ways[WAY_COUNT];
    struct hand_off_sender hand_offs[WORKER_LIMIT];
    struct zero_copy zero_copy;
    struct send_queues backlog;
};

/* For engine_options. */
struct engine_driver output_driver(struct output *output, const struct plane *plane);

/* Takes a zeroed output. Destroy it even if this fails, before the engine and the ports' pools. */
bool output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine,
                 struct error *error);
void output_destroy(struct output *output);

/* These send the batched frames of all ways, and of one way. */
void output_flush(struct output *output);
void output_flush_way(struct output *output, uint32_t number);

/* Whether every other worker has room for a burst. Receiving waits for that, so that a worker that
 * falls behind fills the port's queue, and costs no work on packets that would be dropped. */
bool output_has_room(struct output *output);

/* Marks a way as full, so that later packets for it wait in the backlog. */
void output_note_full(struct output *output, uint32_t way);

/* Sends up to a few bursts on each `delayed` way that has room again, and returns how much. */
size_t output_send_backlog(struct output *output, uint64_t now);

/* Frees buffers, and counts them as drops. */
void output_drop(struct output *output, enum drop reason, struct rte_mbuf **buffers, size_t count);

static inline void output_watch(struct output *output, bool watched)
{
    output->watched = watched;
    if (UNLIKELY(watched))
        output->run = NULL;
}

static inline void output_set_marks_due(struct output *output, uint32_t ways)
{
    output->marks_due = ways;
    output->run = NULL;
}

/* The rest is for transports. */

/* The general `send` for the engine, which takes any packet. If no congestion mark, capture,
 * backlog or reliability is involved, it starts a run: the engine then calls the `send` of this
 * packet's transport directly. */
void output_send(void *context, const struct outgoing *outgoing);

/* Whether a face's next packet needs a mark, or must be kept for repeats. One branch tests both. */
static ALWAYS_INLINE bool output_face_needs_care(const struct face *face)
{
    return READ_ONCE(face->mark_due) | (READ_ONCE(face->flags) & FACE_RELIABLE);
}

/* A transport's `send` calls this first. If it returns false, the run has ended and output_send has
 * taken the packet. */
static ALWAYS_INLINE bool output_continues_run(struct output *output,
                                               const struct outgoing *outgoing)
{
    const struct face *face = outgoing->face;
    if (LIKELY(face->transport == output->run && !output_face_needs_care(face)))
        return true;
    output_send(output, outgoing);
    return false;
}

/* The `send` and `send_frame` of a transport that adds no header. The face's id goes along in the
 * buffer's `hash.usr`. */
void output_send_bare(void *output, const struct outgoing *outgoing);
void output_send_bare_frame(struct output *output, const struct face *face, struct rte_mbuf *frame,
                            size_t room);

/* Shows a finished frame to the captures, if the output is `watched`. */
void output_capture(const struct output *output, const struct face *face,
                    const struct rte_mbuf *frame);

void output_send_fragments(struct output *output, const struct outgoing *outgoing);

/* Returns NULL, and counts a drop, if the pool is empty. */
static inline struct rte_mbuf *output_new_buffer(struct output *output, struct rte_mempool *pool)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(pool);
    if (UNLIKELY(!buffer))
        drops_add(output->drops, DROP_NO_BUFFER, 1);
    return buffer;
}

static ALWAYS_INLINE struct rte_mempool *output_pool(const struct output *output,
                                                     const struct face *face, bool within_room)
{
    return within_room ? output->ways[face->way].pool : output->plane->large;
}

/* Takes the buffer of a received packet that is no longer needed, or returns NULL if that cannot
 * hold `size` bytes from `offset` on. */
static ALWAYS_INLINE struct rte_mbuf *output_reuse(struct packet *spent, ptrdiff_t offset,
                                                   size_t size)
{
    struct rte_mbuf *buffer = spent->buffer;
    if (UNLIKELY(offset < 0 || (size_t)offset + size > buffer->buf_len))
        return NULL;
    spent->buffer = NULL;
    buffer->data_off = (uint16_t)offset;
    /* Some drivers receive into borrowed bytes, which are given back only if this flag stays. */
    buffer->ol_flags &= RTE_MBUF_F_EXTERNAL;
    return buffer;
}

/* Puts a packet and its link header in a buffer, after the face's `header_size` bytes. `room` is
 * the face's, or SIZE_MAX. NULL if the packet was dropped, or has gone in fragments. */
static ALWAYS_INLINE struct rte_mbuf *
output_make_frame(struct output *output, const struct outgoing *outgoing, size_t room)
{
    const struct face *face = outgoing->face;
    size_t size = outgoing->size, link_size = link_header_size(outgoing->header, size);
    if (UNLIKELY(link_size + size > face->mtu)) {
        output_send_fragments(output, outgoing);
        return NULL;
    }
    bool fits = link_size + size <= room;
    size_t header_size = face->header_size, head = header_size + link_size;

    struct rte_mbuf *tail = NULL;
    if (UNLIKELY(size >= ZERO_COPY_FROM) && outgoing->stored && fits &&
        output->ways[face->way].zero_copy)
        tail = zero_copy_attach(&output->zero_copy, output->store, outgoing->stored,
                                output_pool(output, face, fits));
    size_t first_size = head + (tail ? ZERO_COPY_AFTER : size);

    /* A forwarded packet stays where it is, and gets new headers in front. */
    const struct rte_mbuf *spent = outgoing->spent ? outgoing->spent->buffer : NULL;
    bool in_place = spent && buffer_holds(spent, outgoing->wire);
    struct rte_mbuf *frame = NULL;
    if (LIKELY(spent)) {
        ptrdiff_t offset = in_place
                               ? outgoing->wire - (const uint8_t *)spent->buf_addr - (ptrdiff_t)head
                               : RTE_PKTMBUF_HEADROOM;
        frame = output_reuse(outgoing->spent, offset, first_size);
    }
    if (UNLIKELY(!frame)) {
        in_place = false;
        frame = output_new_buffer(output, output_pool(output, face, fits));
        if (!frame) {
            rte_pktmbuf_free(tail);
            return NULL;
        }
    }
    uint8_t *out = buffer_bytes(frame) + header_size;
    if (link_size)
        out = link_write_header(out, outgoing->header, size);
    buffer_set_size(frame, first_size);
    if (UNLIKELY(tail)) {
        memcpy(out, outgoing->wire, ZERO_COPY_AFTER);
        rte_pktmbuf_adj(tail, ZERO_COPY_AFTER);
        rte_pktmbuf_chain(frame, tail);
    } else if (!in_place) {
        memcpy(out, outgoing->wire, size);
    }
    return frame;
}

/* Adds a finished frame to the batch of way `number`, which then owns it. */
static ALWAYS_INLINE void output_queue(struct output *output, uint32_t number,
                                       struct rte_mbuf *frame)
{
    struct way *way = &output->ways[number];
    if (UNLIKELY(way->count == ENGINE_BURST))
        output_flush_way(output, number);
    way->frames[way->count++] = frame;
    output->waiting |= 1U << number;
}
