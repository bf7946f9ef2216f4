#include "control/planners/placement/placement.h"

#include <stdlib.h>
#include <string.h>

static bool list_clients(struct placement *placement, bool by_egress)
{
    struct planning *planning = placement->planning;
    const struct problem_origin *origins = planning->problem->origins;
    if (!SCRATCH(planning, placement->first_client, planning->problem->origin_count))
        return false;
    for (uint32_t i = 0; i < planning->problem->origin_count; i++) {
        uint32_t same = 0;
        while (by_egress && origins[same].egress != origins[i].egress)
            same++;
        placement->first_client[i] =
            same < i ? placement->first_client[same] : placement->client_count;
        placement->client_count += same < i ? 0 : placement->routers;
    }
    if (!SCRATCH(planning, placement->clients, placement->client_count))
        return false;
    for (uint32_t i = 0; i < planning->problem->origin_count; i++)
        for (uint32_t router = 0; router < placement->routers; router++) {
            struct placement_client *client =
                &placement->clients[placement->first_client[i] + router];
            if (client->benefit)
                break;
            *client = (struct placement_client){
                .router = router, .egress = origins[i].egress, .weight = 1};
            if (!SCRATCH(planning, client->benefit, placement->routers))
                return false;
        }
    return true;
}

static bool list_wants(struct placement *placement)
{
    struct planning *planning = placement->planning;
    placement->wants = planning->first_asker[placement->objects];
    if (!SCRATCH(planning, placement->object, placement->wants) ||
        !SCRATCH(planning, placement->volume, placement->wants) ||
        !SCRATCH(planning, placement->best, placement->wants) ||
        !SCRATCH(planning, placement->want_of_asker, placement->wants))
        return false;
    for (uint32_t object = 0; object < placement->objects; object++)
        EACH_ASKER (asker, planning, object)
            placement_client(placement, object, asker->router)->count++;
    for (size_t i = 0, first = 0; i < placement->client_count; i++) {
        placement->clients[i].first = first;
        first += placement->clients[i].count;
        placement->clients[i].count = 0;
    }
    for (uint32_t object = 0; object < placement->objects; object++)
        EACH_ASKER (asker, planning, object) {
            struct placement_client *client = placement_client(placement, object, asker->router);
            size_t want = client->first + client->count++;
            placement->want_of_asker[asker - planning->askers] = (uint32_t)want;
            placement->object[want] = object;
            placement->volume[want] =
                (float)(asker->requests * (double)planning_size(planning, object));
            client->demand += placement->volume[want];
        }
    return true;
}

/* Lists with room for as many objects as each router can hold. */
static bool allocate_stock(struct placement *placement, struct object_list **stock)
{
    struct planning *planning = placement->planning;
    uint64_t smallest = UINT64_MAX;
    for (uint32_t i = 0; i < placement->objects; i++)
        smallest = MIN(smallest, planning_size(planning, i));
    if (!SCRATCH(planning, *stock, placement->routers))
        return false;
    for (uint32_t i = 0; i < placement->routers; i++)
        if (!SCRATCH(planning, (*stock)[i].objects,
                     MIN(planning->capacity[i] / smallest, placement->objects)))
            return false;
    return true;
}

bool placement_create(struct placement *placement, struct planning *planning, bool by_egress)
{
    *placement = (struct placement){.planning = planning,
                                    .routers = planning->routers,
                                    .objects = planning->objects,
                                    .copy_limit = planning->routers,
                                    .equal_sizes = true,
                                    .words = (planning->routers + 63) / 64};
    for (uint32_t i = 0; i < placement->objects; i++)
        placement->equal_sizes &= planning_size(planning, i) == planning_size(planning, 0);
    if (!list_clients(placement, by_egress) || !list_wants(placement) ||
        !allocate_stock(placement, &placement->stock) ||
        !SCRATCH(planning, placement->room, placement->routers) ||
        !SCRATCH(planning, placement->copies, placement->objects) ||
        !SCRATCH(planning, placement->last_seen, placement->objects) ||
        !SCRATCH(planning, placement->holders, placement->objects * placement->words) ||
        !SCRATCH(planning, placement->income, placement->objects))
        return false;
    placement_load(placement, NULL);
    return true;
}

void placement_destroy(struct placement *placement)
{
    free(placement->shelf.entries);
}

bool placement_may_add(const struct placement *placement, uint32_t router, uint32_t object)
{
    return planning_size(placement->planning, object) <= placement->room[router] &&
           placement->copies[object] < placement->copy_limit &&
           !placement_holds(placement, router, object);
}

static void set_best(struct placement *placement, struct placement_client *client, size_t want,
                     float benefit)
{
    client->utility += placement->volume[want] * ((double)benefit - placement->best[want]);
    placement->best[want] = benefit;
}

void placement_add(struct placement *placement, uint32_t router, uint32_t object)
{
    struct object_list *stock = &placement->stock[router];
    placement->last_seen[object] = stock->count;
    stock->objects[stock->count++] = object;
    placement->room[router] -= planning_size(placement->planning, object);
    placement->copies[object]++;
    placement->holders[object * placement->words + router / 64] |= UINT64_C(1) << (router % 64);
    struct placement_client *clients = placement_client(placement, object, 0);
    EACH_ASKER (asker, placement->planning, object) {
        struct placement_client *client = &clients[asker->router];
        float benefit = client->benefit[router];
        if (benefit > 0 && benefit > placement->best[placement_want(placement, asker)])
            set_best(placement, client, placement_want(placement, asker), benefit);
    }
}

/* What a client that is served best by a router would have without it. */
static float second_best(const struct placement *placement, const struct placement_client *client,
                         uint32_t router, uint32_t object)
{
    float second = 0;
    EACH_HOLDER (holder, placement, object)
        if (holder != router &&
            (second = MAX(second, client->benefit[holder])) == client->benefit[router])
            break;
    return second;
}

void placement_remove(struct placement *placement, uint32_t router, uint32_t object)
{
    struct object_list *stock = &placement->stock[router];
    uint32_t last = --stock->count, at = placement->last_seen[object];
    if (at > last || stock->objects[at] != object)
        for (at = last; stock->objects[at] != object;)
            at--;
    stock->objects[at] = stock->objects[last];
    placement->last_seen[stock->objects[at]] = at;
    placement->room[router] += planning_size(placement->planning, object);
    placement->copies[object]--;
    placement->holders[object * placement->words + router / 64] &= ~(UINT64_C(1) << (router % 64));
    struct placement_client *clients = placement_client(placement, object, 0);
    EACH_ASKER (asker, placement->planning, object) {
        struct placement_client *client = &clients[asker->router];
        size_t want = placement_want(placement, asker);
        if (client->benefit[router] > 0 && client->benefit[router] == placement->best[want])
            set_best(placement, client, want, second_best(placement, client, router, object));
    }
}

void placement_load(struct placement *placement, const struct object_list *stock)
{
    memset(placement->best, 0, placement->wants * sizeof *placement->best);
    memset(placement->copies, 0, placement->objects * sizeof *placement->copies);
    memset(placement->holders, 0,
           placement->objects * placement->words * sizeof *placement->holders);
    for (uint32_t i = 0; i < placement->client_count; i++)
        placement->clients[i].utility = 0;
    for (uint32_t router = 0; router < placement->routers; router++) {
        placement->stock[router].count = 0;
        placement->room[router] = placement->planning->capacity[router];
        for (uint32_t i = 0; stock && i < stock[router].count; i++)
            if (placement_may_add(placement, router, stock[router].objects[i]))
                placement_add(placement, router, stock[router].objects[i]);
    }
}

bool placement_save(struct placement *placement, struct object_list **stock)
{
    if (!*stock && !allocate_stock(placement, stock))
        return false;
    for (uint32_t i = 0; i < placement->routers; i++) {
        (*stock)[i].count = placement->stock[i].count;
        memcpy((*stock)[i].objects, placement->stock[i].objects,
               (*stock)[i].count * sizeof(uint32_t));
    }
    return true;
}

double placement_value(const struct placement *placement)
{
    double sum = 0;
    for (uint32_t i = 0; i < placement->client_count; i++)
        sum += placement->clients[i].utility;
    return sum;
}

double placement_gain(const struct placement *placement, uint32_t router, uint32_t object)
{
    double gain = 0;
    const struct placement_client *clients = placement_client(placement, object, 0);
    EACH_ASKER (asker, placement->planning, object) {
        const struct placement_client *client = &clients[asker->router];
        size_t want = placement_want(placement, asker);
        if (client->benefit[router] > placement->best[want])
            gain += client->weight * placement->volume[want] *
                    ((double)client->benefit[router] - placement->best[want]);
    }
    return gain;
}

double placement_loss(const struct placement *placement, uint32_t router, uint32_t object)
{
    double loss = 0;
    const struct placement_client *clients = placement_client(placement, object, 0);
    EACH_ASKER (asker, placement->planning, object) {
        const struct placement_client *client = &clients[asker->router];
        size_t want = placement_want(placement, asker);
        if (client->benefit[router] > 0 && client->benefit[router] == placement->best[want])
            loss +=
                client->weight * placement->volume[want] *
                ((double)placement->best[want] - second_best(placement, client, router, object));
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

void placement_income(struct placement *placement, uint32_t router, const float *levels)
{
    float *income = memset(placement->income, 0, placement->objects * sizeof *placement->income);
    for (uint32_t i = 0; i < placement->client_count; i++) {
        const struct placement_client *client = &placement->clients[i];
        float benefit = client->benefit[router], weight = (float)client->weight;
        if (benefit == 0)
            continue;
        if (client->count == placement->objects)
            add_all_bids(income, &placement->volume[client->first], &levels[client->first],
                         client->count, benefit, weight);
        else
            for (size_t want = client->first; want < client->first + client->count; want++)
                income[placement->object[want]] +=
                    weight * placement->volume[want] * (benefit - MIN(levels[want], benefit));
    }
}

bool placement_shortlist(struct placement *placement, uint32_t router, uint32_t spare)
{
    const struct planning *planning = placement->planning;
    struct key_heap *shelf = &placement->shelf;
    uint64_t capacity = planning->capacity[router];
    double wanted = (double)capacity + spare * planning->mean_size, listed = 0, least = 0;
    shelf->count = 0;
    for (uint32_t object = 0; object < placement->objects; object++) {
        if (placement->income[object] <= 0)
            continue;
        double size = (double)planning_size(planning, object);
        if (placement->income[object] <= least * size || planning_size(planning, object) > capacity)
            continue;
        if (!key_heap_push(shelf,
                           (struct key_heap_entry){placement->income[object] / size, object, 0}))
            return fail_memory(planning->error);
        listed += size;
        while (listed - (double)planning_size(planning, shelf->entries[0].item) >= wanted)
            listed -= (double)planning_size(planning, key_heap_pop(shelf).item);
        least = listed >= wanted ? shelf->entries[0].key : 0;
    }
    key_heap_sort_falling(shelf);
    return true;
}

uint32_t placement_source(const struct placement *placement, uint32_t router, uint32_t object)
{
    const struct planning *planning = placement->planning;
    const float *benefit = placement_client(placement, object, router)->benefit;
    uint32_t source = PLAN_NONE, egress = planning_egress(planning, object);
    float best = 0, shortest = 0;
    EACH_HOLDER (holder, placement, object) {
        if (benefit[holder] < best || benefit[holder] == 0)
            continue;
        /* Of equals, the one that costs least when it has to fetch the object. */
        float way = planning_distance(planning, router, holder).delay +
                    planning_distance(planning, holder, egress).delay;
        if (benefit[holder] > best || way < shortest)
            source = holder, best = benefit[holder], shortest = way;
    }
    return source;
}

/* It covers all that is placed within reach, asked for here or not: reports are only a sample. */
static bool write_directory(struct placement *placement, uint32_t router, struct plan_detour *rows)
{
    struct planning *planning = placement->planning;
    struct plan_router *part = &planning->plan->routers[router];
    for (uint32_t object = 0; object < placement->objects; object++) {
        uint32_t holder =
            placement->copies[object] ? placement_source(placement, router, object) : PLAN_NONE;
        if (holder != PLAN_NONE &&
            !planning_passes(planning, router, planning_egress(planning, object), holder))
            rows[part->directory_count++] = (struct plan_detour){object, holder};
    }
    part->directory =
        allocated(arena_copy(&planning->plan->arena, rows, part->directory_count * sizeof *rows),
                  planning->error);
    return part->directory;
}

static uint32_t first_holder_on_path(const struct placement *placement, uint32_t router,
                                     uint32_t object)
{
    uint32_t egress = planning_egress(placement->planning, object);
    for (; !placement_holds(placement, router, object);
         router = planning_distance(placement->planning, router, egress).next)
        if (router == egress)
            return PLAN_NONE;
    return router;
}

bool placement_write_plan(struct placement *placement)
{
    struct planning *planning = placement->planning;
    struct plan_detour *rows;
    if (!SCRATCH(planning, rows, placement->objects))
        return false;
    for (uint32_t router = 0; router < placement->routers; router++)
        if (!planning_place(planning, router, placement->stock[router]) ||
            !write_directory(placement, router, rows))
            return false;
    struct ledger ledger = {.planning = planning};
    for (uint32_t object = 0; object < placement->objects; object++)
        EACH_ASKER (asker, planning, object) {
            uint32_t holder = placement_source(placement, asker->router, object);
            if (holder == PLAN_NONE && placement->copies[object])
                holder = first_holder_on_path(placement, asker->router, object);
            ledger_add(&ledger, flow_of(planning, object, asker), holder);
        }
    ledger_unlisted(&ledger);
    planning->plan->forecast = ledger_forecast(&ledger);
    return true;
}
