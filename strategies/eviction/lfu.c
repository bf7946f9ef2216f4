/* Least frequently used, counting hits while an entry is stored; of equals, the one that reached
 * its count first goes. There is a queue for each count, so every step takes constant time. */
#include "strategies/eviction/queue.h"

enum { COUNT_LIMIT = 1023 }; /* entries this popular are ordered by their last hit */

struct lfu {
    struct queue_link *links; /* by id, and then the head of each count's queue */
    uint32_t first_head;
    uint64_t used[(COUNT_LIMIT + 1) / 64]; /* a bit for each queue that is not empty */
    uint16_t counts[];                     /* by id */
};

static void *create(struct eviction_limits limits, struct regions *regions)
{
    size_t ids = limits.entries + 1UL;
    struct lfu *lfu = regions_reserve(regions, sizeof *lfu + ids * sizeof *lfu->counts);
    if (!lfu ||
        !(lfu->links = regions_reserve(regions, (ids + COUNT_LIMIT + 1) * sizeof *lfu->links)))
        return NULL;
    lfu->first_head = (uint32_t)ids;
    for (uint32_t count = 0; count <= COUNT_LIMIT; count++)
        queue_start(lfu->links, lfu->first_head + count);
    return lfu;
}

static void push(struct lfu *lfu, uint32_t id, unsigned count)
{
    lfu->counts[id] = (uint16_t)count;
    lfu->used[count / 64] |= UINT64_C(1) << count % 64;
    queue_push_onto(lfu->links, lfu->first_head + count, id);
}

static void forget(void *state, uint32_t id)
{
    struct lfu *lfu = state;
    unsigned count = lfu->counts[id];
    /* Its neighbours are the same only when both are the head. */
    if (lfu->links[id].older == lfu->links[id].newer)
        lfu->used[count / 64] &= ~(UINT64_C(1) << count % 64);
    queue_unlink(lfu->links, id);
}

static void insert(void *state, uint32_t id, const struct eviction_item *item)
{
    push(state, id, 0);
}

static void hit(void *state, uint32_t id)
{
    struct lfu *lfu = state;
    forget(lfu, id);
    push(lfu, id, MIN(lfu->counts[id] + 1, COUNT_LIMIT));
}

static uint32_t evict(void *state)
{
    struct lfu *lfu = state;
    uint32_t word = 0;
    while (!lfu->used[word])
        word++;
    uint32_t id =
        lfu->links[lfu->first_head + 64 * word + (uint32_t)__builtin_ctzll(lfu->used[word])].newer;
    forget(lfu, id);
    return id;
}

const struct eviction_policy evict_lfu = {
    .name = "lfu",
    .summary = "the entry with the fewest hits since it was stored",
    .create = create,
    .insert = insert,
    .hit = hit,
    .evict = evict,
    .remove = forget,
};
