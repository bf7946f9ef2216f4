#include "dataplane/worker/main_queue.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "lookup/app_share.h"

/* Address space for all that may wait. A record that starts near the end runs on into the rest. */
#define RING_SIZE (64 * MIB)
#define RING_SPACE (RING_SIZE + 64 * KIB)
#define RING_KEEPS (256 * KIB) /* of its memory, once it has drained */

bool main_queue_init(struct main_queue *queue, const struct tables *tables, unsigned kinds,
                     struct error *error)
{
    queue->kinds = kinds;
    queue->workers = tables->options.workers;
    queue->face_mask = tables->faces.mask;
    if (!doorbell_init(&queue->bell, false))
        return fail_system(error, "cannot make an eventfd: %s", strerror(errno));
    doorbell_arm(&queue->bell);
    for (uint32_t worker = 0; worker < queue->workers; worker++) {
        queue->rings[worker].records = memory_lazy.reserve(&memory_lazy, RING_SPACE);
        if (!queue->rings[worker].records)
            return fail_memory(error);
    }
    queue->request_bytes_by_slot = calloc(queue->face_mask + 1UL, sizeof(uint32_t));
    return allocated(queue->request_bytes_by_slot, error);
}

void main_queue_destroy(struct main_queue *queue)
{
    for (uint32_t worker = 0; worker < queue->workers && queue->rings[worker].records; worker++)
        memory_lazy.release(&memory_lazy, queue->rings[worker].records, RING_SPACE);
    free(queue->request_bytes_by_slot);
    doorbell_destroy(&queue->bell);
}

static uint32_t record_size(const struct packet *packet)
{
    return (uint32_t)round_up(sizeof(struct queued_report) + packet->size,
                              _Alignof(struct queued_report));
}

static uint64_t ring_used(const struct report_ring *ring)
{
    return ring->added - MAX(READ_PUBLISHED(ring->taken), ring->start);
}

static bool charge_request(struct main_queue *queue, const struct packet *interest)
{
    uint32_t size = record_size(interest);
    uint32_t *of_face = &queue->request_bytes_by_slot[interest->face & queue->face_mask];
    size_t held = READ_ONCE(*of_face);
    if (held &&
        !app_share_allows(REQUEST_BYTES_LIMIT, READ_ONCE(queue->request_bytes) + size, held + size))
        return false;
    __atomic_fetch_add(of_face, size, __ATOMIC_RELAXED);
    __atomic_fetch_add(&queue->request_bytes, size, __ATOMIC_RELAXED);
    return true;
}

void main_queue_release_request(struct main_queue *queue, const struct packet *interest)
{
    uint32_t size = record_size(interest);
    __atomic_fetch_sub(&queue->request_bytes_by_slot[interest->face & queue->face_mask], size,
                       __ATOMIC_RELAXED);
    __atomic_fetch_sub(&queue->request_bytes, size, __ATOMIC_RELAXED);
}

static bool admit(struct main_queue *queue, const struct report_ring *ring, enum report_kind kind,
                  const struct packet *packet)
{
    if (report_is_request(kind))
        return charge_request(queue, packet);
    uint32_t waiting = ring->added_of[kind] - READ_ONCE(ring->taken_of[kind]);
    return waiting < (kind == REPORT_UPDATE ? WAITING_UPDATES : WAITING_MESSAGES);
}

bool main_queue_add(struct main_queue *queue, uint32_t worker, enum report_kind kind,
                    const struct packet *packet)
{
    struct report_ring *ring = &queue->rings[worker];
    uint64_t used = ring_used(ring), size = record_size(packet);
    if (used + size > RING_SIZE || !admit(queue, ring, kind, packet))
        return false;
    uint64_t at = used ? ring->added : round_up(ring->added, RING_SIZE);
    if (!used)
        WRITE_ONCE(ring->start, at);
    struct queued_report *report = (struct queued_report *)(ring->records + at % RING_SIZE);
    *report = (struct queued_report){.kind = kind, .packet = *packet};
    report->packet.wire = memcpy(report->wire, packet->wire, packet->size);
    report->packet.buffer = NULL;
    ring->touched = MAX(ring->touched, at % RING_SIZE + size);
    ring->added_of[kind]++;
    ring->unannounced |= kind != REPORT_PEER_MESSAGE;
    PUBLISH(ring->added, at + size);
    return true;
}

void main_queue_idle(struct main_queue *queue, uint32_t worker)
{
    struct report_ring *ring = &queue->rings[worker];
    if (ring->unannounced) {
        ring->unannounced = false;
        doorbell_ring(&queue->bell);
    }
    if (ring->touched > RING_KEEPS && !ring_used(ring)) {
        madvise(ring->records + RING_KEEPS, ring->touched - RING_KEEPS, MADV_DONTNEED);
        ring->touched = RING_KEEPS;
    }
}

unsigned main_queue_drain(struct main_queue *queue,
                          void (*take)(void *context, const struct queued_report *report),
                          void *context)
{
    unsigned kinds = 0;
    for (struct report_ring *ring = queue->rings; ring < queue->rings + queue->workers; ring++) {
        uint64_t end = READ_PUBLISHED(ring->added);
        for (uint64_t at = MAX(ring->taken, READ_ONCE(ring->start)); at < end;) {
            const struct queued_report *report =
                (const struct queued_report *)(ring->records + at % RING_SIZE);
            take(context, report);
            kinds |= 1U << report->kind;
            COUNTER_ADD(ring->taken_of[report->kind], 1);
            at += record_size(&report->packet);
            PUBLISH(ring->taken, at);
        }
    }
    return kinds;
}
