#include "tools/sim/waiting.h"

#include <stdlib.h>

static struct wait **bucket_of(const struct wait_table *waiting, uint32_t node,
                               struct content content)
{
    uint64_t key =
        ((uint64_t)content.object << 32 | content.segment) + node * UINT64_C(0x9e3779b97f4a7c15);
    return &waiting->buckets[random_mix(key) & (waiting->bucket_count - 1)];
}

static void link_in_bucket(struct wait_table *waiting, struct wait *wait)
{
    wait->place = bucket_of(waiting, wait->node, wait->content);
    if ((wait->next = *wait->place))
        wait->next->place = &wait->next;
    *wait->place = wait;
}

static bool grow(struct wait_table *waiting)
{
    size_t count = MAX(2 * waiting->bucket_count, 256);
    struct wait **buckets = calloc(count, sizeof *buckets);
    if (!buckets)
        return false;
    free(waiting->buckets);
    waiting->buckets = buckets, waiting->bucket_count = count;
    for (struct wait *wait = waiting->soonest; wait; wait = wait->later)
        link_in_bucket(waiting, wait);
    return true;
}

bool waiting_add(struct wait_table *waiting, struct wait *wait)
{
    if (UNLIKELY(2 * waiting->count >= waiting->bucket_count) && !grow(waiting))
        return false;
    link_in_bucket(waiting, wait);
    wait->sooner = waiting->latest;
    wait->later = NULL;
    *(wait->sooner ? &wait->sooner->later : &waiting->soonest) = wait;
    waiting->latest = wait;
    waiting->count++;
    return true;
}

void waiting_remove(struct wait_table *waiting, struct wait *wait)
{
    if ((*wait->place = wait->next))
        wait->next->place = wait->place;
    *(wait->sooner ? &wait->sooner->later : &waiting->soonest) = wait->later;
    *(wait->later ? &wait->later->sooner : &waiting->latest) = wait->sooner;
    waiting->count--;
}

struct wait *waiting_take(struct wait_table *waiting, uint32_t node, struct content content)
{
    struct wait *taken = NULL, *wait = waiting->count ? *bucket_of(waiting, node, content) : NULL;
    for (struct wait *next; wait; wait = next) {
        next = wait->next;
        if (wait->node != node || wait->content.object != content.object ||
            wait->content.segment != content.segment)
            continue;
        waiting_remove(waiting, wait);
        wait->next = taken;
        taken = wait;
    }
    return taken;
}

void waiting_free(struct wait_table *waiting)
{
    free(waiting->buckets);
    *waiting = (struct wait_table){0};
}
