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
static struct key_heap_entry best_copy(const struct placement *placement, uint32_t object,
                                       float *gains)
{
    memset(gains, 0, placement->routers * sizeof *gains);
    EACH_ASKER (asker, placement->planning, object) {
        const struct placement_client *client = placement_client(placement, object, asker->router);
        size_t want = placement_want(placement, asker);
        if (placement->best[want] < client->benefit[asker->router] ||
            !client->benefit[asker->router])
            add_gains(gains, client->benefit, placement->routers, placement->volume[want],
                      placement->best[want]);
    }
    struct key_heap_entry best = {0, object, PLAN_NONE};
    for (uint32_t i = 0; i < placement->routers; i++)
        if (-gains[i] < best.key && placement_may_add(placement, i, object))
            best.key = -gains[i], best.tag = i;
    best.key /= (double)planning_size(placement->planning, object);
    return best;
}

/* Gains only fall, so an old key is a bound, and only the top needs a fresh one. No benefit is
 * above 1, which makes an object's requests the first bound. */
bool greedy_fill(struct placement *placement)
{
    struct planning *planning = placement->planning;
    struct key_heap heap = {0};
    float *gains;
    if (!SCRATCH(planning, gains, placement->routers))
        return false;
    bool done = true;
    for (uint32_t i = 0; done && i < placement->objects; i++)
        done = key_heap_push(&heap, (struct key_heap_entry){-planning->requests[i], i, PLAN_NONE});
    while (done && heap.count && !planning_is_late(planning)) {
        struct key_heap_entry copy = best_copy(placement, key_heap_pop(&heap).item, gains);
        if (copy.tag == PLAN_NONE)
            continue;
        if (!heap.count || copy.key <= heap.entries[0].key)
            placement_add(placement, copy.tag, copy.item);
        done = key_heap_push(&heap, copy);
    }
    free(heap.entries);
    return done || fail_memory(planning->error);
}
