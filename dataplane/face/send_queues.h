/* A queue for each face, for packets that its output (a port or a socket) cannot take yet.
 *
 * The queues share a limit on memory, and at that limit the face that holds most loses its newest
 * packet. Faces that wait for the same output take turns, each with an equal number of bytes.
 * Packets are copied, so they hold no packet buffer, and a packet that goes to many faces in a row
 * is kept once. Use the queues from one thread. */
#pragma once

#include <sys/queue.h>
#include <sys/uio.h>

#include "common/error.h"
#include "ndn/drops.h"
#include "ndn/link.h"

/* A packet queued for this long is stale, since nobody still waits for it. Streams ignore this. */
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
    uint32_t charge; /* what counts against the limit: its bytes, plus some for each frame */
    struct link_header header;
};

/* The queues that wait for one output, in the order of their turns. Start it with TAILQ_INIT. */
TAILQ_HEAD(send_turns, send_queue);

struct send_queue {
    uint32_t face;
    uint32_t charge; /* the sum of its packets' charges */
    int32_t credit;  /* the charge that it may still send in this turn */
    TAILQ_HEAD(waiting_packets, waiting_packet) packets;
    struct waiting_packet *last_urgent; /* or NULL */
    struct send_turns *turns;           /* the list that it is in, or NULL */
    TAILQ_ENTRY(send_queue) turn;
    LIST_ENTRY(send_queue) grade;
};

struct send_queue_limits {
    uint32_t each; /* the most charge in one face's queue */
    uint64_t all;  /* bytes of memory; beyond it, only an empty queue can still take a packet */
};

struct send_queues {
    struct send_queue_limits limits;
    struct drop_counts *drops;
    uint64_t memory;
    uint32_t face_mask;
    struct send_queue *by_slot;
    struct queued_bytes *latest;
    /* The queues in buckets (grades) by length, to find the longest without a search. */
    uint32_t top_grade;
    LIST_HEAD(, send_queue) grades[SEND_QUEUE_GRADES + 1];
};

/* Call send_queues_destroy even if this fails. It also accepts a zeroed struct. */
bool send_queues_init(struct send_queues *queues, uint32_t face_mask,
                      struct send_queue_limits limits, struct drop_counts *drops,
                      struct error *error);
void send_queues_destroy(struct send_queues *queues);

struct send_request {
    uint32_t face;
    struct iovec wire;
    const struct link_header *header; /* NULL where `wire` is a whole frame */
    uint32_t fragments;               /* how many fragments it will take, or 0 */
    struct send_turns *turns;         /* NULL for a face that has an output to itself */
    uint64_t now;
    /* It passes the face's packets that are not urgent, even the first. So not for a stream. */
    bool urgent;
};

/* Returns false if the packet was dropped. Drops are counted, also of packets evicted for it. */
bool send_queues_add(struct send_queues *queues, const struct send_request *request);

/* Returns NULL if nothing is queued for the face. */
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

/* These drop the first packet, or all packets, and count them under `reason`. */
void send_queues_drop_first(struct send_queues *queues, struct send_queue *queue, enum drop reason);
void send_queues_drop_all(struct send_queues *queues, struct send_queue *queue, enum drop reason);
