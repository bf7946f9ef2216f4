#include "control/planners/prices.h"

#include <math.h>
#include <string.h>

#define FIRST_STEP 0.1
#define LAST_STEP 0.002

bool prices_create(struct prices *prices, struct market *market, bool with_average)
{
    struct planning *planning = market->planning;
    *prices = (struct prices){.market = market};
    return SCRATCH(planning, prices->levels, market->wants) &&
           SCRATCH(planning, prices->cover, market->wants) &&
           SCRATCH(planning, prices->tolls, market->objects) &&
           SCRATCH(planning, prices->chosen, market->objects) &&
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

/* Tells a router's clients that it chose a part of an object. */
static void announce(struct prices *prices, uint32_t router, uint32_t object, float part)
{
    const struct market *market = prices->market;
    const struct client *clients = market_client(market, object, 0);
    prices->chosen[object] += part;
    EACH_ASKER (asker, market->planning, object) {
        const struct client *client = &clients[asker->router];
        size_t want = market_want(market, asker);
        float benefit = client->benefit[router];
        if (benefit == 0 || benefit <= prices->levels[want])
            continue;
        prices->cover[want] += part;
        prices->utility[client - market->clients] +=
            part * market->volume[want] * (benefit - prices->levels[want]);
    }
}

/* A router's step: a knapsack that may cut its last object. */
static bool choose(struct prices *prices, uint32_t router, double weight, double *bound)
{
    struct market *market = prices->market;
    market_income(market, router, prices->levels);
    for (uint32_t i = 0; market->copy_limit < market->routers && i < market->objects; i++)
        market->income[i] -= prices->tolls[i];
    if (!market_shortlist(market, router, 0))
        return false;
    double room = (double)market->planning->capacity[router];
    for (uint32_t i = 0; i < market->shelf.count && room > 0; i++) {
        uint32_t object = market->shelf.entries[i].item;
        double size = (double)planning_size(market->planning, object), part = fmin(room / size, 1);
        room -= size;
        *bound += part * market->income[object];
        announce(prices, router, object, (float)part);
        if (prices->average)
            prices->average[(size_t)router * market->objects + object] += (float)(weight * part);
    }
    return true;
}

/* A client's step: it offers more for what nobody chose, and less for what several did. */
static double move_levels(struct prices *prices, uint32_t index, float step)
{
    const struct market *market = prices->market;
    const struct client *client = &market->clients[index];
    double kept = 0;
    for (size_t want = client->first; want < client->first + client->count; want++) {
        float level = prices->levels[want], excess = MIN(prices->cover[want] - 1, 1);
        kept += (double)market->volume[want] * level;
        prices->levels[want] = MAX(level + step * excess, 0);
        prices->cover[want] = 0;
    }
    prices->utility[index] += kept;
    return client->weight * kept;
}

static double move_tolls(struct prices *prices, double step)
{
    const struct market *market = prices->market;
    double sum = 0, limit = market->copy_limit;
    for (uint32_t i = 0; i < market->objects; i++) {
        double volume = market->planning->requests[i] * (double)planning_size(market->planning, i);
        double excess = fmin(prices->chosen[i] / limit - 1, 1);
        sum += limit * prices->tolls[i];
        prices->tolls[i] = (float)fmax(prices->tolls[i] + step * excess * volume / limit, 0);
        prices->chosen[i] = 0;
    }
    return sum;
}

bool prices_round(struct prices *prices, double step, double weight, double *bound)
{
    const struct market *market = prices->market;
    *bound = 0;
    prices->averaged += weight;
    memset(prices->utility, 0, market->client_count * sizeof *prices->utility);
    for (uint32_t router = 0; router < market->routers; router++)
        if (market->planning->capacity[router] && !choose(prices, router, weight, bound))
            return false;
    for (uint32_t i = 0; i < market->client_count; i++)
        *bound += move_levels(prices, i, (float)step);
    if (market->copy_limit < market->routers)
        *bound += move_tolls(prices, step);
    return true;
}
