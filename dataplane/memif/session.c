#include "dataplane/memif/session.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "ndn/link.h"

const char *memif_session_add_region(struct memif_session *session,
                                     const struct memif_message *message, int fd)
{
    uint64_t size = message->region.size;
    if (message->region.index != session->region_count ||
        session->region_count == MEMIF_REGION_LIMIT || size > MEMIF_REGION_SIZE_LIMIT)
        return "regions must come in order, at most 16, of at most 4 GiB each";
    /* Touching a page beyond its file's end would kill the router. */
    struct stat status;
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || !(seals & F_SEAL_SHRINK) || fstat(fd, &status) != 0 ||
        (uint64_t)status.st_size < size)
        return "a region must be a memfd of its size, sealed against shrinking";
    /* So would a hole that the client made in huge pages, when none is free to fill it. */
    struct statfs system;
    if (fstatfs(fd, &system) != 0 || system.f_type != TMPFS_MAGIC)
        return "a region must not be in reserved huge pages";
    void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (bytes == MAP_FAILED)
        return "a region cannot be mapped";
    session->regions[session->region_count++] = (struct memif_region){bytes, size};
    return NULL;
}

/* NULL unless all of the bytes lie in the region. */
static ALWAYS_INLINE uint8_t *locate(const struct memif_session *session, uint16_t region,
                                     uint32_t offset, uint64_t size)
{
    return region < session->region_count && offset + size <= session->regions[region].size
               ? session->regions[region].bytes + offset
               : NULL;
}

const char *memif_session_add_ring(struct memif_session *session,
                                   const struct memif_message *message, int fd)
{
    struct memif_queue *queue =
        message->ring.flags & MEMIF_TO_SERVER ? &session->in : &session->out;
    uint8_t order = message->ring.order;
    if (queue->ring || message->ring.index || message->ring.private_size ||
        order > MEMIF_RING_ORDER_LIMIT)
        return "there is one ring each way, of at most 16384 slots, with no private header";
    struct memif_ring *ring =
        (struct memif_ring *)locate(session, message->ring.region, message->ring.offset,
                                    sizeof *ring + (sizeof(struct memif_slot) << order));
    if (!ring || message->ring.offset % _Alignof(struct memif_ring) || ring->cookie != MEMIF_COOKIE)
        return "there is no ring at that place";
    /* An eventfd is of no type of file. */
    struct stat status;
    int event = -1;
    if (fstat(fd, &status) != 0 || status.st_mode & S_IFMT ||
        (event = fcntl(fd, F_DUPFD_CLOEXEC, 0)) < 0)
        return "a ring needs an eventfd";
    *queue = (struct memif_queue){ring, event, (uint16_t)((1U << order) - 1), 0};
    return NULL;
}

void memif_session_free(void *owner, void *item)
{
    struct memif_session *session = item;
    if (!session)
        return;
    for (size_t i = 0; i < session->region_count; i++)
        munmap(session->regions[i].bytes, session->regions[i].size);
    if (session->in.ring)
        close(session->in.event);
    if (session->out.ring)
        close(session->out.event);
    free(session);
}

static ALWAYS_INLINE uint8_t *slot_bytes(const struct memif_session *session,
                                         const struct memif_slot *slot, uint32_t size)
{
    return locate(session, READ_ONCE(slot->region), READ_ONCE(slot->offset), size);
}

/* Takes one packet's slots, of which there is at least one; false if they make no packet. */
static bool gather(struct memif_session *session, uint16_t head, struct rte_mbuf *frame)
{
    struct memif_queue *queue = &session->in;
    size_t total = 0;
    bool good = true, chained;
    do {
        const struct memif_slot *slot = &queue->ring->slots[queue->tail++ & queue->mask];
        uint32_t size = READ_ONCE(slot->size);
        const uint8_t *bytes = slot_bytes(session, slot, size);
        good &= bytes && total + size <= FRAME_SIZE_LIMIT;
        if (good)
            memcpy(buffer_bytes(frame) + total, bytes, size);
        total += size;
        chained = READ_ONCE(slot->flags) & MEMIF_CHAINED;
    } while (UNLIKELY(chained) && queue->tail != head);
    buffer_set_size(frame, total);
    return good && !chained;
}

uint16_t memif_session_receive(struct memif_session *session, struct rte_mempool *pool,
                               struct rte_mbuf **frames, uint16_t most, uint64_t *errors)
{
    struct memif_queue *queue = &session->in;
    uint16_t head = READ_PUBLISHED(queue->ring->head), count = 0;
    uint16_t taken = MIN(most, (uint16_t)(head - queue->tail));
    if (!taken || rte_pktmbuf_alloc_bulk(pool, frames, taken) != 0)
        return 0;
    for (uint16_t i = 0; i < taken; i++)
        __builtin_prefetch(
            slot_bytes(session, &queue->ring->slots[(queue->tail + i) & queue->mask], 0));
    for (uint16_t i = 0; i < taken && queue->tail != head; i++) {
        if (LIKELY(gather(session, head, frames[count])))
            count++;
        else
            COUNTER_ADD(*errors, 1);
    }
    PUBLISH(queue->ring->tail, queue->tail);
    rte_pktmbuf_free_bulk(frames + count, taken - count);
    return count;
}

uint16_t memif_session_send(struct memif_session *session, struct rte_mbuf **frames, uint16_t count,
                            uint64_t *errors)
{
    struct memif_queue *queue = &session->out;
    uint16_t head = READ_PUBLISHED(queue->ring->head), sent = 0;
    for (; sent < count && queue->tail != head; sent++) {
        struct memif_slot *slot = &queue->ring->slots[queue->tail & queue->mask];
        uint32_t size = frames[sent]->data_len;
        uint8_t *bytes = slot_bytes(session, slot, size);
        if (UNLIKELY(!bytes || size > READ_ONCE(slot->size))) {
            COUNTER_ADD(*errors, 1);
            continue;
        }
        memcpy(bytes, buffer_bytes(frames[sent]), size);
        slot->size = size;
        slot->flags = 0;
        queue->tail++;
    }
    PUBLISH(queue->ring->tail, queue->tail);
    if (sent && memif_wants_signal(queue->ring))
        signaller_send(session->signaller, queue->event);
    rte_pktmbuf_free_bulk(frames, sent);
    return sent;
}

void memif_session_remind(const struct memif_session *session)
{
    const struct memif_queue *queue = &session->out;
    if ((uint16_t)(READ_ONCE(queue->ring->head) - READ_ONCE(queue->ring->tail)) <= queue->mask &&
        memif_wants_signal(queue->ring))
        signaller_send(session->signaller, queue->event);
}
