#include "control/planners/placement/prices.h"

#include <math.h>
#include <string.h>

#define FIRST_STEP 0.1
#define LAST_STEP 0.001

bool prices_create(struct prices *prices, struct placement *placement, bool with_average)
{
    struct planning *planning = placement->planning;
    *prices = (struct prices){.placement = placement};
    return SCRATCH(planning, prices->levels, placement->wants) &&
           SCRATCH(planning, prices->tolls, placement->objects) &&
           SCRATCH(planning, prices->utility, placement->client_count) &&
           (!with_average ||
            SCRATCH(planning, prices->average, (size_t)placement->routers * placement->objects));
}

void prices_restart(struct prices *prices)
{
    const struct placement *placement = prices->placement;
    memcpy(prices->levels, placement->best, placement->wants * sizeof *prices->levels);
    prices->averaged = 0;
    if (prices->average)
        memset(prices->average, 0,
               (size_t)placement->routers * placement->objects * sizeof *prices->average);
}

double prices_step(uint64_t round, uint64_t rounds)
{
    return FIRST_STEP * pow(LAST_STEP / FIRST_STEP, (double)round / (double)rounds);
}

static bool has_tolls(const struct placement *placement)
{
    return placement->copy_limit < placement->routers;
}

/* What one more copy adds to an object's toll, for each unit of the step. */
static double toll_unit(const struct placement *placement, uint32_t object)
{
    double volume =
        placement->planning->requests[object] * (double)planning_size(placement->planning, object);
    return volume / placement->copy_limit / placement->copy_limit;
}

/* The clients that paid for a router's choice offer less for it from now on. Were they to wait for
 * the end of the round, all routers would rush to the same objects. */
static void announce(struct prices *prices, uint32_t router, uint32_t object, float part,
                     float step)
{
    const struct placement *placement = prices->placement;
    const struct placement_client *clients = placement_client(placement, object, 0);
    if (has_tolls(placement))
        prices->tolls[object] += (float)(step * part * toll_unit(placement, object));
    EACH_ASKER (asker, placement->planning, object) {
        const struct placement_client *client = &clients[asker->router];
        size_t want = placement_want(placement, asker);
        float benefit = client->benefit[router];
        if (benefit == 0 || benefit <= prices->levels[want])
            continue;
        prices->utility[client - placement->clients] +=
            part * placement->volume[want] * (benefit - prices->levels[want]);
        prices->levels[want] += step * part;
    }
}

/* A router's knapsack, which may cut its last object. It leaves the chosen objects on the
 * placement's shelf, with the part of each as its key. */
static bool choose(struct prices *prices, uint32_t router)
{
    struct placement *placement = prices->placement;
    double room = (double)placement->planning->capacity[router];
    placement->shelf.count = 0;
    if (room == 0)
        return true;
    placement_income(placement, router, prices->levels);
    for (uint32_t i = 0; has_tolls(placement) && i < placement->objects; i++)
        placement->income[i] -= prices->tolls[i];
    if (!placement_shortlist(placement, router, 0))
        return false;
    for (uint32_t i = 0; i < placement->shelf.count; i++) {
        double size = (double)planning_size(placement->planning, placement->shelf.entries[i].item);
        placement->shelf.entries[i].key = fmax(fmin(room / size, 1), 0);
        room -= size;
    }
    return true;
}

/* Lowers a client's levels by a step, and returns the utility that they then stand for. */
static double lower_levels(struct prices *prices, const struct placement_client *client, float step)
{
    double utility = 0;
    for (size_t want = client->first; want < client->first + client->count; want++) {
        prices->levels[want] = MAX(prices->levels[want] - step, 0);
        utility += (double)prices->placement->volume[want] * prices->levels[want];
    }
    return utility;
}

bool prices_round(struct prices *prices, double step, double weight)
{
    const struct placement *placement = prices->placement;
    prices->averaged += weight;
    for (uint32_t i = 0; i < placement->client_count; i++)
        prices->utility[i] = lower_levels(prices, &placement->clients[i], (float)step);
    for (uint32_t i = 0; has_tolls(placement) && i < placement->objects; i++)
        prices->tolls[i] = (float)fmax(
            prices->tolls[i] - step * placement->copy_limit * toll_unit(placement, i), 0);
    for (uint32_t router = 0; router < placement->routers; router++) {
        if (!choose(prices, router))
            return false;
        for (uint32_t i = 0; i < placement->shelf.count; i++) {
            struct key_heap_entry choice = placement->shelf.entries[i];
            announce(prices, router, choice.item, (float)choice.key, (float)step);
            if (prices->average)
                prices->average[(size_t)router * placement->objects + choice.item] +=
                    (float)(weight * choice.key);
        }
    }
    return true;
}

bool prices_bound(struct prices *prices, double *bound)
{
    const struct placement *placement = prices->placement;
    *bound = 0;
    for (uint32_t i = 0; i < placement->client_count; i++)
        *bound += placement->clients[i].weight * lower_levels(prices, &placement->clients[i], 0);
    for (uint32_t i = 0; has_tolls(placement) && i < placement->objects; i++)
        *bound += (double)placement->copy_limit * prices->tolls[i];
    for (uint32_t router = 0; router < placement->routers; router++) {
        if (!choose(prices, router))
            return false;
        for (uint32_t i = 0; i < placement->shelf.count; i++)
            *bound += placement->shelf.entries[i].key *
                      placement->income[placement->shelf.entries[i].item];
    }
    return true;
}
