#include "control/planners/placement/swaps.h"

#include <math.h>
#include <stdlib.h>

enum { SWEEP_LIMIT = 20, SPARE_CANDIDATES = 8, REFUSAL_LIMIT = 8 };
#define ROUNDING 1e-6
#define SETTLED 1e-3 /* the share of the copies that a last sweep changes */

bool swaps_list_losses(struct placement *placement, uint32_t router, struct key_heap *losses)
{
    const struct object_list *stock = &placement->stock[router];
    losses->count = 0;
    for (uint32_t i = 0; i < stock->count; i++) {
        uint32_t object = stock->objects[i];
        placement->last_seen[object] = i;
        double loss = placement_loss(placement, router, object) /
                      (double)planning_size(placement->planning, object);
        if (!key_heap_push(losses, (struct key_heap_entry){loss, object, 0}))
            return fail_memory(placement->planning->error);
    }
    key_heap_sort_rising(losses);
    return true;
}

/* Makes a swap, and takes it back unless the score rises. */
static bool try_swap(const struct swaps *swaps, uint32_t router, uint32_t object,
                     const struct key_heap_entry *leaving, uint32_t count)
{
    struct placement *placement = swaps->placement;
    double before = swaps->score ? swaps->score(swaps->context, router) : 0;
    for (uint32_t i = 0; i < count; i++)
        placement_remove(placement, router, leaving[i].item);
    placement_add(placement, router, object);
    if (!swaps->score ||
        swaps->score(swaps->context, router) > before + ROUNDING * ROUNDING * fabs(before))
        return true;
    placement_remove(placement, router, object);
    for (uint32_t i = 0; i < count; i++)
        placement_add(placement, router, leaving[i].item);
    return false;
}

/* Objects do not affect each other's worth, so one list of gains and one of losses serve for all
 * of a router's swaps. */
static bool improve_router(const struct swaps *swaps, uint32_t router, struct key_heap *losses,
                           uint64_t *changes)
{
    struct placement *placement = swaps->placement;
    const struct planning *planning = placement->planning;
    if (swaps->weigh)
        swaps->weigh(swaps->context, router);
    placement_income(placement, router, placement->best);
    for (uint32_t i = 0; placement->copy_limit < placement->routers && i < placement->objects; i++)
        if (placement->copies[i] >= placement->copy_limit)
            placement->income[i] = 0;
    if (!placement_shortlist(placement, router, SPARE_CANDIDATES) ||
        !swaps_list_losses(placement, router, losses))
        return false;
    uint32_t first = 0, refusals = 0;
    for (uint32_t i = 0; i < placement->shelf.count && refusals < REFUSAL_LIMIT; i++) {
        uint32_t object = placement->shelf.entries[i].item, end = first;
        uint64_t room = placement->room[router], size = planning_size(planning, object);
        double loss = 0;
        for (; room < size && end < losses->count; end++) {
            room += planning_size(planning, losses->entries[end].item);
            loss += losses->entries[end].key *
                    (double)planning_size(planning, losses->entries[end].item);
        }
        double refill = swaps->refills ? swaps->refills[object] : 0;
        if (room < size ||
            placement->income[object] <= loss * (1 + swaps->margin + ROUNDING) + refill)
            continue;
        if (try_swap(swaps, router, object, end > first ? &losses->entries[first] : NULL,
                     end - first))
            first = end, ++*changes;
        else
            refusals++;
    }
    return true;
}

bool swaps_improve(const struct swaps *swaps)
{
    struct placement *placement = swaps->placement;
    struct key_heap losses = {0};
    bool done = true;
    for (int sweep = 0; done && sweep < SWEEP_LIMIT; sweep++) {
        uint64_t changes = 0, copies = 0;
        for (uint32_t router = 0; done && router < placement->routers; router++) {
            if (placement->planning->capacity[router])
                done = improve_router(swaps, router, &losses, &changes);
            copies += placement->stock[router].count;
        }
        if ((double)changes <= SETTLED * (double)copies || planning_is_late(placement->planning))
            break;
    }
    free(losses.entries);
    return done;
}
