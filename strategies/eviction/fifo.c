/* First in, first out. */
#include "strategies/eviction/queue.h"

static void hit(void *queue, uint32_t id)
{
    /* The order is that of arrival alone. */
}

const struct eviction_policy evict_fifo = {
    .name = "fifo",
    .summary = "the oldest entry",
    .create = queue_create,
    .insert = queue_insert,
    .hit = hit,
    .evict = queue_evict_oldest,
    .remove = queue_remove,
    .upcoming = queue_upcoming,
};
