#include "control/planners/placement/placement.h"

#include <stdlib.h>
#include <string.h>

static bool list_clients(struct market *market, bool by_egress)
{
    struct planning *planning = market->planning;
    const struct problem_origin *origins = planning->problem->origins;
    if (!SCRATCH(planning, market->first_client, planning->problem->origin_count))
        return false;
    for (uint32_t i = 0; i < planning->problem->origin_count; i++) {
        uint32_t same = 0;
        while (by_egress && origins[same].egress != origins[i].egress)
            same++;
        market->first_client[i] = same < i ? market->first_client[same] : market->client_count;
        market->client_count += same < i ? 0 : market->routers;
    }
    if (!SCRATCH(planning, market->clients, market->client_count))
        return false;
    for (uint32_t i = 0; i < planning->problem->origin_count; i++)
        for (uint32_t router = 0; router < market->routers; router++) {
            struct client *client = &market->clients[market->first_client[i] + router];
            if (client->benefit)
                break;
            *client = (struct client){.router = router, .egress = origins[i].egress, .weight = 1};
            if (!SCRATCH(planning, client->benefit, market->routers))
                return false;
        }
    return true;
}

static bool list_wants(struct market *market)
{
    struct planning *planning = market->planning;
    market->wants = planning->first_asker[market->objects];
    if (!SCRATCH(planning, market->object, market->wants) ||
        !SCRATCH(planning, market->volume, market->wants) ||
        !SCRATCH(planning, market->best, market->wants) ||
        !SCRATCH(planning, market->want_of_asker, market->wants))
        return false;
    for (uint32_t object = 0; object < market->objects; object++)
        EACH_ASKER (asker, planning, object)
            market_client(market, object, asker->router)->count++;
    for (size_t i = 0, first = 0; i < market->client_count; i++) {
        market->clients[i].first = first;
        first += market->clients[i].count;
        market->clients[i].count = 0;
    }
    for (uint32_t object = 0; object < market->objects; object++)
        EACH_ASKER (asker, planning, object) {
            struct client *client = market_client(market, object, asker->router);
            size_t want = client->first + client->count++;
            market->want_of_asker[asker - planning->askers] = (uint32_t)want;
            market->object[want] = object;
            market->volume[want] =
                (float)(asker->requests * (double)planning_size(planning, object));
            client->demand += market->volume[want];
        }
    return true;
}

/* Lists with room for as many objects as each router can hold. */
static bool allocate_stock(struct market *market, struct object_list **stock)
{
    struct planning *planning = market->planning;
    uint64_t smallest = UINT64_MAX;
    for (uint32_t i = 0; i < market->objects; i++)
        smallest = MIN(smallest, planning_size(planning, i));
    if (!SCRATCH(planning, *stock, market->routers))
        return false;
    for (uint32_t i = 0; i < market->routers; i++)
        if (!SCRATCH(planning, (*stock)[i].objects,
                     MIN(planning->capacity[i] / smallest, market->objects)))
            return false;
    return true;
}

bool market_create(struct market *market, struct planning *planning, bool by_egress)
{
    *market = (struct market){.planning = planning,
                              .routers = planning->routers,
                              .objects = planning->objects,
                              .copy_limit = planning->routers,
                              .equal_sizes = true,
                              .words = (planning->routers + 63) / 64};
    for (uint32_t i = 0; i < market->objects; i++)
        market->equal_sizes &= planning_size(planning, i) == planning_size(planning, 0);
    if (!list_clients(market, by_egress) || !list_wants(market) ||
        !allocate_stock(market, &market->stock) ||
        !SCRATCH(planning, market->room, market->routers) ||
        !SCRATCH(planning, market->copies, market->objects) ||
        !SCRATCH(planning, market->last_seen, market->objects) ||
        !SCRATCH(planning, market->holders, market->objects * market->words) ||
        !SCRATCH(planning, market->income, market->objects))
        return false;
    market_load(market, NULL);
    return true;
}

void market_destroy(struct market *market)
{
    free(market->shelf.entries);
}

bool market_may_add(const struct market *market, uint32_t router, uint32_t object)
{
    return planning_size(market->planning, object) <= market->room[router] &&
           market->copies[object] < market->copy_limit && !market_holds(market, router, object);
}

static void set_best(struct market *market, struct client *client, size_t want, float benefit)
{
    client->utility += market->volume[want] * ((double)benefit - market->best[want]);
    market->best[want] = benefit;
}

void market_add(struct market *market, uint32_t router, uint32_t object)
{
    struct object_list *stock = &market->stock[router];
    market->last_seen[object] = stock->count;
    stock->objects[stock->count++] = object;
    market->room[router] -= planning_size(market->planning, object);
    market->copies[object]++;
    market->holders[object * market->words + router / 64] |= UINT64_C(1) << (router % 64);
    struct client *clients = market_client(market, object, 0);
    EACH_ASKER (asker, market->planning, object) {
        struct client *client = &clients[asker->router];
        float benefit = client->benefit[router];
        if (benefit > 0 && benefit > market->best[market_want(market, asker)])
            set_best(market, client, market_want(market, asker), benefit);
    }
}

/* What a client that is served best by a router would have without it. */
static float second_best(const struct market *market, const struct client *client, uint32_t router,
                         uint32_t object)
{
    float second = 0;
    EACH_HOLDER (holder, market, object)
        if (holder != router &&
            (second = MAX(second, client->benefit[holder])) == client->benefit[router])
            break;
    return second;
}

void market_remove(struct market *market, uint32_t router, uint32_t object)
{
    struct object_list *stock = &market->stock[router];
    uint32_t last = --stock->count, at = market->last_seen[object];
    if (at > last || stock->objects[at] != object)
        for (at = last; stock->objects[at] != object;)
            at--;
    stock->objects[at] = stock->objects[last];
    market->last_seen[stock->objects[at]] = at;
    market->room[router] += planning_size(market->planning, object);
    market->copies[object]--;
    market->holders[object * market->words + router / 64] &= ~(UINT64_C(1) << (router % 64));
    struct client *clients = market_client(market, object, 0);
    EACH_ASKER (asker, market->planning, object) {
        struct client *client = &clients[asker->router];
        size_t want = market_want(market, asker);
        if (client->benefit[router] > 0 && client->benefit[router] == market->best[want])
            set_best(market, client, want, second_best(market, client, router, object));
    }
}

void market_load(struct market *market, const struct object_list *stock)
{
    memset(market->best, 0, market->wants * sizeof *market->best);
    memset(market->copies, 0, market->objects * sizeof *market->copies);
    memset(market->holders, 0, market->objects * market->words * sizeof *market->holders);
    for (uint32_t i = 0; i < market->client_count; i++)
        market->clients[i].utility = 0;
    for (uint32_t router = 0; router < market->routers; router++) {
        market->stock[router].count = 0;
        market->room[router] = market->planning->capacity[router];
        for (uint32_t i = 0; stock && i < stock[router].count; i++)
            if (market_may_add(market, router, stock[router].objects[i]))
                market_add(market, router, stock[router].objects[i]);
    }
}

bool market_save(struct market *market, struct object_list **stock)
{
    if (!*stock && !allocate_stock(market, stock))
        return false;
    for (uint32_t i = 0; i < market->routers; i++) {
        (*stock)[i].count = market->stock[i].count;
        memcpy((*stock)[i].objects, market->stock[i].objects, (*stock)[i].count * sizeof(uint32_t));
    }
    return true;
}

double market_value(const struct market *market)
{
    double sum = 0;
    for (uint32_t i = 0; i < market->client_count; i++)
        sum += market->clients[i].utility;
    return sum;
}

double market_gain(const struct market *market, uint32_t router, uint32_t object)
{
    double gain = 0;
    const struct client *clients = market_client(market, object, 0);
    EACH_ASKER (asker, market->planning, object) {
        const struct client *client = &clients[asker->router];
        size_t want = market_want(market, asker);
        if (client->benefit[router] > market->best[want])
            gain += client->weight * market->volume[want] *
                    ((double)client->benefit[router] - market->best[want]);
    }
    return gain;
}

double market_loss(const struct market *market, uint32_t router, uint32_t object)
{
    double loss = 0;
    const struct client *clients = market_client(market, object, 0);
    EACH_ASKER (asker, market->planning, object) {
        const struct client *client = &clients[asker->router];
        size_t want = market_want(market, asker);
        if (client->benefit[router] > 0 && client->benefit[router] == market->best[want])
            loss += client->weight * market->volume[want] *
                    ((double)market->best[want] - second_best(market, client, router, object));
    }
    return loss;
}

/* For a client that wants every object: a loop that the compiler turns into vector code. */
static void add_all_bids(float *restrict income, const float *volume, const float *levels,
                         size_t count, float benefit, float weight)
{
    for (size_t i = 0; i < count; i++)
        income[i] += weight * volume[i] * (benefit - MIN(levels[i], benefit));
}

void market_income(struct market *market, uint32_t router, const float *levels)
{
    float *income = memset(market->income, 0, market->objects * sizeof *market->income);
    for (uint32_t i = 0; i < market->client_count; i++) {
        const struct client *client = &market->clients[i];
        float benefit = client->benefit[router], weight = (float)client->weight;
        if (benefit == 0)
            continue;
        if (client->count == market->objects)
            add_all_bids(income, &market->volume[client->first], &levels[client->first],
                         client->count, benefit, weight);
        else
            for (size_t want = client->first; want < client->first + client->count; want++)
                income[market->object[want]] +=
                    weight * market->volume[want] * (benefit - MIN(levels[want], benefit));
    }
}

bool market_shortlist(struct market *market, uint32_t router, uint32_t spare)
{
    const struct planning *planning = market->planning;
    struct key_heap *shelf = &market->shelf;
    uint64_t capacity = planning->capacity[router];
    double wanted = (double)capacity + spare * planning->mean_size, listed = 0, least = 0;
    shelf->count = 0;
    for (uint32_t object = 0; object < market->objects; object++) {
        if (market->income[object] <= 0)
            continue;
        double size = (double)planning_size(planning, object);
        if (market->income[object] <= least * size || planning_size(planning, object) > capacity)
            continue;
        if (!key_heap_push(shelf,
                           (struct key_heap_entry){market->income[object] / size, object, 0}))
            return fail_memory(planning->error);
        listed += size;
        while (listed - (double)planning_size(planning, shelf->entries[0].item) >= wanted)
            listed -= (double)planning_size(planning, key_heap_pop(shelf).item);
        least = listed >= wanted ? shelf->entries[0].key : 0;
    }
    key_heap_sort_falling(shelf);
    return true;
}
