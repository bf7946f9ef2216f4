/* Evicts the entry of least worth. It uses every hook and field of the release's header. */
#include "lookup/eviction.h"

struct worths {
    uint32_t entries;
    uint64_t by_id[]; /* 0 where the id is free */
};

static void *create(struct eviction_limits limits, struct regions *regions)
{
    if (limits.bytes > 48 * GIB)
        return NULL;
    size_t size = sizeof(struct worths) + (limits.entries + 1) * sizeof(uint64_t);
    struct worths *worths = regions_reserve(regions, round_up(size, CACHE_LINE));
    if (worths)
        worths->entries = limits.entries;
    return worths;
}

static void insert(void *state, uint32_t id, const struct eviction_item *item)
{
    struct worths *worths = state;
    worths->by_id[id] = 1 + item->cost * KIB / MAX(item->size, 1) + item->hash % 2;
}

static void hit(void *state, uint32_t id)
{
    struct worths *worths = state;
    worths->by_id[id]++;
}

static void prefetch(const void *state, uint32_t id)
{
    const struct worths *worths = state;
    if (LIKELY(id <= worths->entries))
        prefetch_to_write(&worths->by_id[id]);
}

static uint32_t upcoming(void *state, uint32_t after)
{
    const struct worths *worths = state;
    uint32_t least = 0;
    for (uint32_t id = 1; id <= worths->entries; id++)
        if (id != after && worths->by_id[id] &&
            (!least || worths->by_id[id] < worths->by_id[least]))
            least = id;
    return least;
}

static void forget(void *state, uint32_t id)
{
    struct worths *worths = state;
    worths->by_id[id] = 0;
}

static uint32_t evict(void *state)
{
    uint32_t id = upcoming(state, 0);
    forget(state, id);
    return id;
}

static void rank(void *state, uint32_t id, uint32_t popularity)
{
    struct worths *worths = state;
    worths->by_id[id] += popularity;
}

const struct eviction_policy evict_least_worth = {
    .name = "least-worth",
    .summary = "the entry of least worth",
    .create = create,
    .insert = insert,
    .hit = hit,
    .prefetch = prefetch,
    .evict = evict,
    .remove = forget,
    .upcoming = upcoming,
    .rank = rank,
};
