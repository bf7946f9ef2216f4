#include "control/planners/placement/bargain.h"

#include <math.h>

#include "control/planners/placement/swaps.h"

#define CUSHION 1e-3 /* of a router's demand */
#define ROUNDING 1e-9

uint64_t bargain_set_radius(struct bargain *bargain, uint64_t radius)
{
    const struct placement *placement = bargain->placement;
    uint64_t pairs = 0;
    for (uint32_t i = 0; i < placement->routers; i++)
        for (uint32_t holder = 0; holder < placement->routers; holder++) {
            uint16_t hops = planning_distance(placement->planning, i, holder).hops;
            bool near = hops <= radius && planning_can_fetch(placement->planning, i, holder) &&
                        placement->planning->capacity[holder];
            placement->clients[i].benefit[holder] = near ? 1.0F / (float)(hops + 1) : 0;
            pairs += near && holder != i && placement->clients[i].count;
        }
    return pairs;
}

bool bargain_start(struct bargain *bargain, struct placement *placement)
{
    *bargain = (struct bargain){.placement = placement};
    bargain_set_radius(bargain, 0);
    if (!SCRATCH(placement->planning, bargain->alone_utility, placement->routers) ||
        !swaps_improve(&(struct swaps){.placement = placement}) ||
        !placement_save(placement, &bargain->alone))
        return false;
    for (uint32_t i = 0; i < placement->routers; i++) {
        bargain->alone_utility[i] = placement->clients[i].utility;
        bargain->players += placement->clients[i].demand > 0;
    }
    return true;
}

double bargain_cushion(const struct bargain *bargain, uint32_t router)
{
    return CUSHION * bargain->placement->clients[router].demand;
}

double bargain_term(const struct bargain *bargain, uint32_t router, double utility)
{
    double gain = utility - bargain->alone_utility[router],
           cushion = bargain_cushion(bargain, router);
    return cushion == 0 ? 0 : gain >= 0 ? log(gain + cushion) : log(cushion) + gain / cushion;
}

double bargain_slope(const struct bargain *bargain, uint32_t router, double utility)
{
    double cushion = bargain_cushion(bargain, router);
    return cushion == 0 ? 0 : 1 / (fmax(utility - bargain->alone_utility[router], 0) + cushion);
}

double bargain_objective(const struct bargain *bargain)
{
    double sum = 0;
    for (uint32_t i = 0; i < bargain->placement->routers; i++)
        sum += bargain_term(bargain, i, bargain->placement->clients[i].utility);
    return sum;
}

static bool is_worse_off(const struct bargain *bargain, uint32_t router)
{
    return bargain->placement->clients[router].utility <
           bargain->alone_utility[router] * (1 - ROUNDING);
}

static void weigh(void *context, uint32_t router)
{
    const struct bargain *bargain = context;
    for (uint32_t i = 0; i < bargain->placement->routers; i++) {
        struct placement_client *client = &bargain->placement->clients[i];
        if (client->benefit[router] > 0)
            client->weight = bargain_slope(bargain, i, client->utility);
    }
}

static double score(void *context, uint32_t router)
{
    const struct bargain *bargain = context;
    double sum = 0;
    for (uint32_t i = 0; i < bargain->placement->routers; i++) {
        const struct placement_client *client = &bargain->placement->clients[i];
        if (client->benefit[router] == 0)
            continue;
        if (bargain->strict && is_worse_off(bargain, i))
            return -INFINITY;
        sum += bargain_term(bargain, i, client->utility);
    }
    return sum;
}

static bool keeps_its_own(const struct bargain *bargain, uint32_t router)
{
    const struct object_list *own = &bargain->alone[router];
    for (uint32_t i = 0; i < own->count; i++)
        if (!placement_holds(bargain->placement, router, own->objects[i]))
            return false;
    return true;
}

/* A router that keeps what it would alone is safe whatever the others do, and whatever rounding
 * has made of its utility, so this ends. Returns whether any did so. */
static bool withdraw_losers(struct bargain *bargain)
{
    struct placement *placement = bargain->placement;
    bool any = false;
    for (uint32_t router = 0, calm = 0; calm < placement->routers;
         router = (router + 1) % placement->routers) {
        calm++;
        if (!is_worse_off(bargain, router) || keeps_its_own(bargain, router))
            continue;
        const struct object_list *stock = &placement->stock[router], *own = &bargain->alone[router];
        while (stock->count)
            placement_remove(placement, router, stock->objects[stock->count - 1]);
        for (uint32_t i = 0; i < own->count; i++)
            placement_add(placement, router, own->objects[i]);
        any = true, calm = 0;
    }
    return any;
}

bool bargain_settle(struct bargain *bargain, double margin)
{
    const struct swaps swaps = {.placement = bargain->placement,
                                .margin = margin,
                                .weigh = weigh,
                                .score = score,
                                .context = bargain};
    bargain->strict = false;
    if (!swaps_improve(&swaps))
        return false;
    bargain->strict = true;
    return !withdraw_losers(bargain) || swaps_improve(&swaps);
}
