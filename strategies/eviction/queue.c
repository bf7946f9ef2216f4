#include "strategies/eviction/queue.h"

void *queue_create(struct eviction_limits limits, struct regions *regions)
{
    return regions_reserve(regions, (limits.entries + 1UL) * sizeof(struct queue_link));
}

void queue_insert(void *queue, uint32_t id, const struct eviction_item *item)
{
    queue_push(queue, id);
}

uint32_t queue_evict_oldest(void *queue)
{
    uint32_t oldest = queue_upcoming(queue, 0);
    queue_unlink(queue, oldest);
    return oldest;
}

void queue_remove(void *queue, uint32_t id)
{
    queue_unlink(queue, id);
}

uint32_t queue_upcoming(void *queue, uint32_t id)
{
    return ((const struct queue_link *)queue)[id].newer;
}
