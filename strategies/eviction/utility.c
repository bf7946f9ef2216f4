/* Eviction by worth. For HECTIC (Wang, "Content, Topology and Cooperation in In-network Caching",
 * 8.5) that is size x requests x cost; for least sent bytes it is size x requests.
 *
 * Worth is rounded down to sixteen steps a doubling, which makes it a level, and so every step
 * takes constant time. A hand goes round halving the requests, or a former favourite would never
 * leave. The request that fetched an entry does not count: a name from far away that is asked for
 * once would outweigh a near one that is asked for often. */
#include "strategies/eviction/levels.h"

enum {
    STEP_BITS = 4,
    ONE_REQUEST = 16, /* counts have a fraction, so that halving keeps their order */
    EVENTS_A_HALVING = 32,
};

struct utility {
    struct levels levels;
    uint32_t events, hand, highest_id;
    struct worth {
        uint32_t weight; /* 0 where the id is free */
        uint32_t requests;
    } of[]; /* by id */
};

static void *create(struct eviction_limits limits, struct regions *regions)
{
    return levels_create(sizeof(struct utility) + (limits.entries + 1UL) * sizeof(struct worth),
                         limits, regions);
}

static uint32_t level_of(struct worth worth)
{
    uint64_t product = (uint64_t)worth.weight * worth.requests | 1;
    unsigned zeros = (unsigned)__builtin_clzll(product);
    return (63 - zeros) << STEP_BITS | (uint32_t)(product << zeros << 1 >> (64 - STEP_BITS));
}

static void set_requests(struct utility *utility, uint32_t id, uint64_t requests)
{
    utility->of[id].requests = (uint32_t)MIN(requests, UINT32_MAX);
    uint32_t level = level_of(utility->of[id]);
    if (level != utility->levels.of[id])
        levels_move(&utility->levels, id, level);
}

static void age(struct utility *utility)
{
    if (++utility->events % EVENTS_A_HALVING)
        return;
    uint32_t id = utility->hand = utility->hand < utility->highest_id ? utility->hand + 1 : 1;
    if (utility->of[id].weight)
        set_requests(utility, id, utility->of[id].requests / 2);
}

static void add(struct utility *utility, uint32_t id, uint64_t weight)
{
    age(utility);
    utility->highest_id = MAX(utility->highest_id, id);
    utility->of[id] = (struct worth){(uint32_t)MIN(MAX(weight, 1), UINT32_MAX), 0};
    levels_add(&utility->levels, id, level_of(utility->of[id]));
}

static void insert_by_cost(void *utility, uint32_t id, const struct eviction_item *item)
{
    add(utility, id, (uint64_t)item->size * item->cost);
}

static void insert_by_size(void *utility, uint32_t id, const struct eviction_item *item)
{
    add(utility, id, item->size);
}

static void hit(void *state, uint32_t id)
{
    struct utility *utility = state;
    age(utility);
    set_requests(utility, id, (uint64_t)utility->of[id].requests + ONE_REQUEST);
}

static void forget(void *state, uint32_t id)
{
    struct utility *utility = state;
    utility->of[id].weight = 0;
    levels_remove(utility, id);
}

static uint32_t evict(void *utility)
{
    uint32_t id = levels_upcoming(utility, 0);
    forget(utility, id);
    return id;
}

#define WORTH_HOOKS \
    .create = create, .hit = hit, .evict = evict, .remove = forget, .upcoming = levels_upcoming

const struct eviction_policy evict_utility = {
    .name = "utility",
    .summary = "the entry with the least size x requests x links from the origin",
    .insert = insert_by_cost,
    WORTH_HOOKS,
};

const struct eviction_policy evict_lsb = {
    .name = "lsb",
    .summary = "the entry that has sent the fewest bytes",
    .insert = insert_by_size,
    WORTH_HOOKS,
};
