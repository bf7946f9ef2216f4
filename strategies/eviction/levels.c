#include "strategies/eviction/levels.h"

void *levels_create(size_t size, struct eviction_limits limits, struct regions *regions)
{
    size_t ids = limits.entries + 1UL;
    struct levels *levels = regions_reserve(regions, size);
    if (!levels || !(levels->of = regions_reserve(regions, ids * sizeof *levels->of)) ||
        !(levels->links = regions_reserve(regions, (ids + LEVEL_COUNT) * sizeof *levels->links)))
        return NULL;
    levels->first_head = (uint32_t)ids;
    for (uint32_t level = 0; level < LEVEL_COUNT; level++)
        queue_start(levels->links, levels->first_head + level);
    return levels;
}

void levels_add(struct levels *levels, uint32_t id, uint32_t level)
{
    level = MIN(level, LEVEL_COUNT - 1);
    levels->of[id] = (uint16_t)level;
    levels->used[level / 64] |= UINT64_C(1) << level % 64;
    queue_push_onto(levels->links, levels->first_head + level, id);
}

void levels_remove(void *state, uint32_t id)
{
    struct levels *levels = state;
    unsigned level = levels->of[id];
    /* Its neighbours are the same only when both are the head. */
    if (levels->links[id].older == levels->links[id].newer)
        levels->used[level / 64] &= ~(UINT64_C(1) << level % 64);
    queue_unlink(levels->links, id);
}

void levels_move(struct levels *levels, uint32_t id, uint32_t level)
{
    levels_remove(levels, id);
    levels_add(levels, id, level);
}

uint32_t levels_upcoming(void *state, uint32_t id)
{
    const struct levels *levels = state;
    for (uint32_t word = 0; !id && word < COUNT_OF(levels->used); word++)
        if (levels->used[word])
            id = levels->first_head + 64 * word + (uint32_t)__builtin_ctzll(levels->used[word]);
    uint32_t next = levels->links[id].newer;
    return next < levels->first_head ? next : 0;
}

uint32_t levels_evict(void *state)
{
    uint32_t id = levels_upcoming(state, 0);
    levels_remove(state, id);
    return id;
}
