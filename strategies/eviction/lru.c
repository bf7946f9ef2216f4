/* Least recently used. */
#include "strategies/eviction/queue.h"

static void hit(void *queue, uint32_t id)
{
    queue_unlink(queue, id);
    queue_push(queue, id);
}

const struct eviction_policy evict_lru = {
    .name = "lru",
    .summary = "the least recently used entry",
    .create = queue_create,
    .insert = queue_insert,
    .hit = hit,
    .evict = queue_evict_oldest,
    .remove = queue_remove,
    .upcoming = queue_upcoming,
};
