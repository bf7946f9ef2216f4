#include "control/planners/placement/prices.h"

#include <math.h>
#include <string.h>

#define FIRST_STEP 0.1
#define LAST_STEP 0.001

bool prices_create(struct prices *prices, struct market *market, bool with_average)
{
    struct planning *planning = market->planning;
    *prices = (struct prices){.market = market};
    return SCRATCH(planning, prices->levels, market->wants) &&
           SCRATCH(planning, prices->tolls, market->objects) &&
           SCRATCH(planning, prices->utility, market->client_count) &&
           (!with_average ||
            SCRATCH(planning, prices->average, (size_t)market->routers * market->objects));
}

void prices_restart(struct prices *prices)
{
    const struct market *market = prices->market;
    memcpy(prices->levels, market->best, market->wants * sizeof *prices->levels);
    prices->averaged = 0;
    if (prices->average)
        memset(prices->average, 0,
               (size_t)market->routers * market->objects * sizeof *prices->average);
}

double prices_step(uint64_t round, uint64_t rounds)
{
    return FIRST_STEP * pow(LAST_STEP / FIRST_STEP, (double)round / (double)rounds);
}

static bool has_tolls(const struct market *market)
{
    return market->copy_limit < market->routers;
}

/* What one more copy adds to an object's toll, for each unit of the step. */
static double toll_unit(const struct market *market, uint32_t object)
{
    double volume =
        market->planning->requests[object] * (double)planning_size(market->planning, object);
    return volume / market->copy_limit / market->copy_limit;
}

/* The clients that paid for a router's choice offer less for it from now on. Were they to wait for
 * the end of the round, all routers would rush to the same objects. */
static void announce(struct prices *prices, uint32_t router, uint32_t object, float part,
                     float step)
{
    const struct market *market = prices->market;
    const struct client *clients = market_client(market, object, 0);
    if (has_tolls(market))
        prices->tolls[object] += (float)(step * part * toll_unit(market, object));
    EACH_ASKER (asker, market->planning, object) {
        const struct client *client = &clients[asker->router];
        size_t want = market_want(market, asker);
        float benefit = client->benefit[router];
        if (benefit == 0 || benefit <= prices->levels[want])
            continue;
        prices->utility[client - market->clients] +=
            part * market->volume[want] * (benefit - prices->levels[want]);
        prices->levels[want] += step * part;
    }
}

/* A router's knapsack, which may cut its last object. It leaves the chosen objects on the market's
 * shelf, with the part of each as its key. */
static bool choose(struct prices *prices, uint32_t router)
{
    struct market *market = prices->market;
    double room = (double)market->planning->capacity[router];
    market->shelf.count = 0;
    if (room == 0)
        return true;
    market_income(market, router, prices->levels);
    for (uint32_t i = 0; has_tolls(market) && i < market->objects; i++)
        market->income[i] -= prices->tolls[i];
    if (!market_shortlist(market, router, 0))
        return false;
    for (uint32_t i = 0; i < market->shelf.count; i++) {
        double size = (double)planning_size(market->planning, market->shelf.entries[i].item);
        market->shelf.entries[i].key = fmax(fmin(room / size, 1), 0);
        room -= size;
    }
    return true;
}

/* Lowers a client's levels by a step, and returns the utility that they then stand for. */
static double lower_levels(struct prices *prices, const struct client *client, float step)
{
    double utility = 0;
    for (size_t want = client->first; want < client->first + client->count; want++) {
        prices->levels[want] = MAX(prices->levels[want] - step, 0);
        utility += (double)prices->market->volume[want] * prices->levels[want];
    }
    return utility;
}

bool prices_round(struct prices *prices, double step, double weight)
{
    const struct market *market = prices->market;
    prices->averaged += weight;
    for (uint32_t i = 0; i < market->client_count; i++)
        prices->utility[i] = lower_levels(prices, &market->clients[i], (float)step);
    for (uint32_t i = 0; has_tolls(market) && i < market->objects; i++)
        prices->tolls[i] =
            (float)fmax(prices->tolls[i] - step * market->copy_limit * toll_unit(market, i), 0);
    for (uint32_t router = 0; router < market->routers; router++) {
        if (!choose(prices, router))
            return false;
        for (uint32_t i = 0; i < market->shelf.count; i++) {
            struct key_heap_entry choice = market->shelf.entries[i];
            announce(prices, router, choice.item, (float)choice.key, (float)step);
            if (prices->average)
                prices->average[(size_t)router * market->objects + choice.item] +=
                    (float)(weight * choice.key);
        }
    }
    return true;
}

bool prices_bound(struct prices *prices, double *bound)
{
    const struct market *market = prices->market;
    *bound = 0;
    for (uint32_t i = 0; i < market->client_count; i++)
        *bound += market->clients[i].weight * lower_levels(prices, &market->clients[i], 0);
    for (uint32_t i = 0; has_tolls(market) && i < market->objects; i++)
        *bound += (double)market->copy_limit * prices->tolls[i];
    for (uint32_t router = 0; router < market->routers; router++) {
        if (!choose(prices, router))
            return false;
        for (uint32_t i = 0; i < market->shelf.count; i++)
            *bound += market->shelf.entries[i].key * market->income[market->shelf.entries[i].item];
    }
    return true;
}
