/* SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi, NSDI 2024). A hand sweeps from the oldest entry to
 * the newest, and takes the first that had no hit since the hand last passed. A hit sets one bit.
 */
#include "strategies/eviction/queue.h"

struct sieve {
    struct queue_link *queue;
    uint64_t *visited; /* a bit an id */
    uint32_t hand;     /* 0: at the oldest */
};

static uint64_t bit_of(uint32_t id)
{
    return UINT64_C(1) << id % 64;
}

static void *create(struct eviction_limits limits, struct regions *regions)
{
    size_t words = limits.entries / 64 + 1;
    struct sieve *sieve = regions_reserve(regions, sizeof *sieve + words * sizeof(uint64_t));
    if (!sieve || !(sieve->queue = queue_create(limits, regions)))
        return NULL;
    sieve->visited = (uint64_t *)(sieve + 1);
    return sieve;
}

static void insert(void *state, uint32_t id, const struct eviction_item *item)
{
    struct sieve *sieve = state;
    sieve->visited[id / 64] &= ~bit_of(id);
    queue_push(sieve->queue, id);
}

static void hit(void *state, uint32_t id)
{
    ((struct sieve *)state)->visited[id / 64] |= bit_of(id);
}

static void prefetch(const void *state, uint32_t id)
{
    __builtin_prefetch(&((const struct sieve *)state)->visited[id / 64]);
}

static void forget(void *state, uint32_t id)
{
    struct sieve *sieve = state;
    if (sieve->hand == id)
        sieve->hand = sieve->queue[id].newer;
    queue_unlink(sieve->queue, id);
}

static uint32_t evict(void *state)
{
    struct sieve *sieve = state;
    uint32_t id = sieve->hand;
    for (; !id || sieve->visited[id / 64] & bit_of(id); id = sieve->queue[id].newer)
        sieve->visited[id / 64] &= ~bit_of(id);
    sieve->hand = id;
    forget(sieve, id);
    return id;
}

static uint32_t upcoming(void *state, uint32_t id)
{
    const struct sieve *sieve = state;
    return !id && sieve->hand ? sieve->hand : sieve->queue[id].newer;
}

const struct eviction_policy evict_sieve = {
    .name = "sieve",
    .summary = "the next entry, from old to new, without a hit since the last sweep",
    .create = create,
    .insert = insert,
    .hit = hit,
    .prefetch = prefetch,
    .evict = evict,
    .remove = forget,
    .upcoming = upcoming,
};
