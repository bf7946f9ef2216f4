#include "control/planners/placement/greedy.h"

#include <stdlib.h>
#include <string.h>

static void add_gains(float *restrict gains, const float *benefit, uint32_t routers, float volume,
                      float best)
{
    for (uint32_t i = 0; i < routers; i++)
        gains[i] += volume * (MAX(benefit[i], best) - best);
}

/* An entry whose key is minus the gain for the size, and whose tag is the router. */
static struct key_heap_entry best_copy(const struct market *market, uint32_t object, float *gains)
{
    memset(gains, 0, market->routers * sizeof *gains);
    EACH_ASKER (asker, market->planning, object) {
        const struct client *client = market_client(market, object, asker->router);
        size_t want = market_want(market, asker);
        if (market->best[want] < client->benefit[asker->router] || !client->benefit[asker->router])
            add_gains(gains, client->benefit, market->routers, market->volume[want],
                      market->best[want]);
    }
    struct key_heap_entry best = {0, object, PLAN_NONE};
    for (uint32_t i = 0; i < market->routers; i++)
        if (-gains[i] < best.key && market_may_add(market, i, object))
            best.key = -gains[i], best.tag = i;
    best.key /= (double)planning_size(market->planning, object);
    return best;
}

/* Gains only fall, so an old key is a bound, and only the top needs a fresh one. No benefit is
 * above 1, which makes an object's requests the first bound. */
bool greedy_fill(struct market *market)
{
    struct planning *planning = market->planning;
    struct key_heap heap = {0};
    float *gains;
    if (!SCRATCH(planning, gains, market->routers))
        return false;
    bool done = true;
    for (uint32_t i = 0; done && i < market->objects; i++)
        done = key_heap_push(&heap, (struct key_heap_entry){-planning->requests[i], i, PLAN_NONE});
    while (done && heap.count && !planning_is_late(planning)) {
        struct key_heap_entry copy = best_copy(market, key_heap_pop(&heap).item, gains);
        if (copy.tag == PLAN_NONE)
            continue;
        if (!heap.count || copy.key <= heap.entries[0].key)
            market_add(market, copy.tag, copy.item);
        done = key_heap_push(&heap, copy);
    }
    free(heap.entries);
    return done || fail_memory(planning->error);
}
