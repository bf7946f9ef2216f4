#include "dataplane/face/send_queues.h"

#include <stdlib.h>

enum {
    FRAME_CHARGE = 96,      /* about the headers of a frame */
    TURN_CHARGE = 16 << 10, /* no packet's is larger, so that each turn sends one */
    MALLOC_OVERHEAD = 16,
    PACKET_MEMORY = sizeof(struct waiting_packet) + MALLOC_OVERHEAD,
};

static uint64_t memory_of_bytes(size_t size)
{
    return sizeof(struct queued_bytes) + size + MALLOC_OVERHEAD;
}

static uint32_t grade_of(const struct send_queues *queues, uint64_t charge)
{
    return (uint32_t)MIN(charge * SEND_QUEUE_GRADES / queues->limits.each, SEND_QUEUE_GRADES);
}

static void set_charge(struct send_queues *queues, struct send_queue *queue, uint32_t charge)
{
    if (queue->charge)
        LIST_REMOVE(queue, grade);
    queue->charge = charge;
    if (charge) {
        uint32_t grade = grade_of(queues, charge);
        LIST_INSERT_HEAD(&queues->grades[grade], queue, grade);
        queues->top_grade = MAX(queues->top_grade, grade);
    } else if (queue->turns) {
        TAILQ_REMOVE(queue->turns, queue, turn);
    }
}

static void free_packet(struct send_queues *queues, struct send_queue *queue,
                        struct waiting_packet *packet)
{
    if (queue->last_urgent == packet)
        queue->last_urgent = TAILQ_PREV(packet, waiting_packets, order);
    TAILQ_REMOVE(&queue->packets, packet, order);
    set_charge(queues, queue, queue->charge - packet->charge);
    if (--packet->wire->holders == 0) {
        if (queues->latest == packet->wire)
            queues->latest = NULL;
        queues->memory -= memory_of_bytes(packet->wire->size);
        free(packet->wire);
    }
    queues->memory -= PACKET_MEMORY;
    free(packet);
}

void send_queues_drop_first(struct send_queues *queues, struct send_queue *queue, enum drop reason)
{
    drops_add(queues->drops, reason, 1);
    free_packet(queues, queue, TAILQ_FIRST(&queue->packets));
}

void send_queues_drop_all(struct send_queues *queues, struct send_queue *queue, enum drop reason)
{
    for (struct waiting_packet *packet = TAILQ_FIRST(&queue->packets), *next; packet;
         packet = next) {
        next = TAILQ_NEXT(packet, order);
        drops_add(queues->drops, reason, 1);
        free_packet(queues, queue, packet);
    }
}

bool send_queues_pop(struct send_queues *queues, struct send_queue *queue)
{
    struct waiting_packet *first = TAILQ_FIRST(&queue->packets);
    queue->credit -= (int32_t)first->charge;
    free_packet(queues, queue, first);
    if (!queue->charge)
        return false;
    if (queue->credit > 0)
        return true;
    queue->credit += TURN_CHARGE;
    if (queue->turns) {
        TAILQ_REMOVE(queue->turns, queue, turn);
        TAILQ_INSERT_TAIL(queue->turns, queue, turn);
    }
    return false;
}

/* Drops the newest packet of the longest queue, if that is longer than `charge`. A first packet
 * stays, since a stream may have had a part of it. */
static bool shorten_longest(struct send_queues *queues, uint32_t charge)
{
    while (queues->top_grade && LIST_EMPTY(&queues->grades[queues->top_grade]))
        queues->top_grade--;
    if (queues->top_grade <= grade_of(queues, charge))
        return false;
    struct send_queue *longest = LIST_FIRST(&queues->grades[queues->top_grade]);
    struct waiting_packet *newest = TAILQ_LAST(&longest->packets, waiting_packets);
    if (newest == TAILQ_FIRST(&longest->packets))
        return false;
    drops_add(queues->drops, DROP_SEND_FULL, 1);
    free_packet(queues, longest, newest);
    return true;
}

/* A face with an empty queue can always add one packet, even at the limit on memory. */
static bool make_room(struct send_queues *queues, const struct send_queue *queue, uint32_t charge)
{
    if (queue->charge + charge > queues->limits.each)
        return false;
    while (queues->memory >= queues->limits.all)
        if (!shorten_longest(queues, queue->charge + charge))
            return !queue->charge;
    return true;
}

static struct queued_bytes *hold_bytes(struct send_queues *queues, struct iovec wire)
{
    struct queued_bytes *held = queues->latest;
    if (held && held->size == wire.iov_len && memcmp(held->bytes, wire.iov_base, held->size) == 0) {
        held->holders++;
        return held;
    }
    held = malloc(sizeof *held + wire.iov_len);
    if (!held)
        return NULL;
    held->holders = 1;
    held->size = (uint32_t)wire.iov_len;
    memcpy(held->bytes, wire.iov_base, wire.iov_len);
    queues->memory += memory_of_bytes(wire.iov_len);
    queues->latest = held;
    return held;
}

static struct waiting_packet *new_packet(struct send_queues *queues,
                                         const struct send_request *request, uint32_t charge)
{
    struct waiting_packet *packet = malloc(sizeof *packet);
    struct queued_bytes *wire = packet ? hold_bytes(queues, request->wire) : NULL;
    if (!wire) {
        free(packet);
        return NULL;
    }
    *packet = (struct waiting_packet){.wire = wire, .since = request->now, .charge = charge};
    if (request->header)
        packet->header = *request->header;
    queues->memory += PACKET_MEMORY;
    return packet;
}

static void open_queue(struct send_queue *queue, const struct send_request *request)
{
    *queue =
        (struct send_queue){.face = request->face, .credit = TURN_CHARGE, .turns = request->turns};
    TAILQ_INIT(&queue->packets);
    if (queue->turns)
        TAILQ_INSERT_TAIL(queue->turns, queue, turn);
}

static void insert_urgent(struct send_queue *queue, struct waiting_packet *packet)
{
    if (queue->last_urgent)
        TAILQ_INSERT_AFTER(&queue->packets, queue->last_urgent, packet, order);
    else
        TAILQ_INSERT_HEAD(&queue->packets, packet, order);
    queue->last_urgent = packet;
}

bool send_queues_add(struct send_queues *queues, const struct send_request *request)
{
    struct send_queue *queue = &queues->by_slot[request->face & queues->face_mask];
    if (queue->face != request->face) /* the slot's last face has ended */
        send_queues_drop_all(queues, queue, DROP_FACE_DOWN);
    uint32_t charge = (uint32_t)request->wire.iov_len + MAX(request->fragments, 1) * FRAME_CHARGE;
    if (!make_room(queues, queue, charge)) {
        drops_add(queues->drops, DROP_SEND_FULL, 1);
        return false;
    }
    struct waiting_packet *packet = new_packet(queues, request, charge);
    if (!packet) {
        drops_add(queues->drops, DROP_NO_BUFFER, 1);
        return false;
    }
    if (!queue->charge)
        open_queue(queue, request);
    if (request->urgent)
        insert_urgent(queue, packet);
    else
        TAILQ_INSERT_TAIL(&queue->packets, packet, order);
    set_charge(queues, queue, queue->charge + charge);
    return true;
}

bool send_queues_init(struct send_queues *queues, uint32_t face_mask,
                      struct send_queue_limits limits, struct drop_counts *drops,
                      struct error *error)
{
    *queues = (struct send_queues){.limits = limits, .drops = drops, .face_mask = face_mask};
    queues->by_slot = calloc(face_mask + 1UL, sizeof *queues->by_slot);
    return allocated(queues->by_slot, error);
}

void send_queues_destroy(struct send_queues *queues)
{
    for (size_t slot = 0; queues->memory && slot <= queues->face_mask; slot++)
        send_queues_drop_all(queues, &queues->by_slot[slot], DROP_FACE_DOWN);
    free(queues->by_slot);
}
