/* A queue for each face, for packets that their way out cannot take yet.
 *
 * The queues share a limit on memory, and at that limit the face that holds most loses its newest
 * packet. Faces that wait for the same way out take turns, each with an equal number of bytes.
 * Packets are copied, so they hold no packet buffer, and a packet that goes to many faces in a row
 * is kept once. For one thread. */
#pragma once

#include <sys/queue.h>
#include <sys/uio.h>

#include "common/error.h"
#include "ndn/drops.h"
#include "ndn/link.h"

/* Nobody waits any more for a packet that has stood this long. A stream is spared that. */
#define SEND_QUEUE_PATIENCE (10 * SECOND)

enum { SEND_QUEUE_GRADES = 1024 };

struct queued_bytes {
    uint32_t holders, size;
    uint8_t bytes[];
};

struct waiting_packet {
    TAILQ_ENTRY(waiting_packet) order;
    struct queued_bytes *wire;
    uint64_t since;
    uint32_t charge; /* its bytes, and an allowance for each of its frames */
    struct link_header header;
};

/* The faces that wait for one way out, the next to be served first. TAILQ_INIT it. */
TAILQ_HEAD(send_turns, send_queue);

struct send_queue {
    uint32_t face;
    uint32_t charge; /* of all its packets */
    int32_t credit;  /* what is left of its turn */
    TAILQ_HEAD(waiting_packets, waiting_packet) packets;
    struct send_turns *turns; /* that it is in, or NULL */
    TAILQ_ENTRY(send_queue) turn;
    LIST_ENTRY(send_queue) grade;
};

struct send_queue_limits {
    uint32_t each; /* a face's charge */
    uint64_t all;  /* memory. Past it, a face that holds nothing can still queue one packet. */
};

struct send_queues {
    struct send_queue_limits limits;
    struct drop_counts *drops;
    uint64_t memory;
    uint32_t face_mask;
    struct send_queue *by_slot;
    struct queued_bytes *latest;
    /* Queues by their length in steps, to find the longest without a search. */
    uint32_t top_grade;
    LIST_HEAD(, send_queue) grades[SEND_QUEUE_GRADES + 1];
};

/* Destroy them even if this fails; zeroed ones can be destroyed too. */
bool send_queues_init(struct send_queues *queues, uint32_t face_mask,
                      struct send_queue_limits limits, struct drop_counts *drops,
                      struct error *error);
void send_queues_destroy(struct send_queues *queues);

struct send_request {
    uint32_t face;
    struct iovec wire;
    const struct link_header *header; /* NULL where `wire` is a whole frame */
    uint32_t fragments;               /* 0 unless it will be cut */
    struct send_turns *turns;         /* NULL for a face with a way out of its own */
    uint64_t now;
};

/* Returns false if the packet was dropped. That and any other that makes way are counted. */
bool send_queues_add(struct send_queues *queues, const struct send_request *request);

/* NULL while nothing waits for the face. */
static inline struct send_queue *send_queues_find(const struct send_queues *queues, uint32_t face)
{
    struct send_queue *queue = &queues->by_slot[face & queues->face_mask];
    return queue->charge && queue->face == face ? queue : NULL;
}

static inline const struct waiting_packet *send_queue_first(const struct send_queue *queue)
{
    return TAILQ_FIRST(&queue->packets);
}

static inline bool waiting_packet_is_stale(const struct waiting_packet *packet, uint64_t now)
{
    return packet->since + SEND_QUEUE_PATIENCE < now;
}

/* Frees the first packet, which was sent. Returns whether the face's turn goes on; if not, the
 * queue is empty or has gone to the back. */
bool send_queues_pop(struct send_queues *queues, struct send_queue *queue);

/* These count what they free: the first packet, or all. */
void send_queues_drop_first(struct send_queues *queues, struct send_queue *queue, enum drop reason);
void send_queues_drop_all(struct send_queues *queues, struct send_queue *queue, enum drop reason);
