#include "control/planners/dynamic.h"

#include <stdlib.h>

#include "common/random.h"
#include "control/planners/program.h"
#include "control/planners/swaps.h"

#define ROUNDING 1e-6

struct dynamic {
    struct market *market;
    struct dynamic_run *run;
    double *before;      /* by object, the requests for it and all earlier ones */
    struct heap *losses; /* by router */
    uint64_t *listed_at; /* by router, the changes plus 1 when its losses were listed */
    struct candidate *candidates;
    size_t count;
};

static const struct asker *draw(const struct dynamic *dynamic, struct random *random,
                                uint32_t *object)
{
    const struct planning *planning = dynamic->market->planning;
    double place = random_unit(random) * dynamic->before[planning->objects - 1];
    uint32_t low = 0, high = planning->objects - 1;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (dynamic->before[middle] > place || dynamic->before[middle] == dynamic->before[high])
            high = middle;
        else
            low = middle + 1;
    }
    *object = low;
    place = random_unit(random) * planning->requests[low];
    const struct asker *asker = &planning->askers[planning->first_asker[low]];
    while (asker + 1 < &planning->askers[planning->first_asker[low + 1]] &&
           (place -= asker->requests) >= 0)
        asker++;
    return asker;
}

/* Copies lose worth as others are added and gain it as others go. So a router can do well to keep
 * the object only if it would by itself, and only by evicting what is worth less by itself. With
 * equal sizes, one of its `rivals` cheapest copies is one that no other router evicts. */
static bool list_choices(struct dynamic *dynamic, uint32_t router, uint32_t object, uint32_t rivals)
{
    const struct market *market = dynamic->market;
    uint64_t size = planning_size(market->planning, object), room = market->room[router];
    double gain = market_gain(market, router, object) * (1 - ROUNDING);
    if (gain <= 0 || size > market->planning->capacity[router])
        return true;
    struct heap *losses = &dynamic->losses[router];
    if (room < size) {
        if (dynamic->listed_at[router] != dynamic->run->changes + 1 &&
            !swaps_list_losses(market, router, losses))
            return false;
        dynamic->listed_at[router] = dynamic->run->changes + 1;
        size_t first = dynamic->count;
        for (uint32_t i = 0; i < losses->count && (i < rivals || !market->equal_sizes); i++) {
            struct heap_entry copy = losses->entries[i];
            if (copy.key * (double)planning_size(market->planning, copy.item) >= gain)
                continue;
            dynamic->candidates[dynamic->count++] = (struct candidate){copy.item, router, true};
            room += planning_size(market->planning, copy.item);
        }
        if (room < size || losses->entries[0].key * (double)(size - market->room[router]) >= gain) {
            dynamic->count = first;
            return true;
        }
    }
    dynamic->candidates[dynamic->count++] = (struct candidate){object, router, false};
    return true;
}

static int compare_candidates(const void *a, const void *b)
{
    const struct candidate *x = a, *y = b;
    return x->object != y->object ? (x->object > y->object) - (x->object < y->object)
                                  : (x->router > y->router) - (x->router < y->router);
}

static bool decide(struct dynamic *dynamic, uint32_t ingress, uint32_t source, uint32_t object)
{
    struct market *market = dynamic->market;
    uint32_t end = source == PLAN_NONE ? planning_egress(market->planning, object) : source;
    uint32_t rivals = planning_distance(market->planning, ingress, end).hops + 1U;
    dynamic->count = 0;
    for (uint32_t i = 0, router = ingress; i < rivals; i++) {
        if (!list_choices(dynamic, router, object, rivals))
            return false;
        router = planning_distance(market->planning, router, end).next;
    }
    if (!dynamic->count)
        return true;
    qsort(dynamic->candidates, dynamic->count, sizeof *dynamic->candidates, compare_candidates);
    for (size_t i = 0; i < dynamic->count; i++)
        if (dynamic->candidates[i].chosen)
            market_remove(market, dynamic->candidates[i].router, dynamic->candidates[i].object);
    uint32_t copies = market->copies[object];
    struct program program = {
        .market = market, .candidates = dynamic->candidates, .count = dynamic->count};
    if (!program_solve(&program))
        return false;
    dynamic->run->exact &= program.exact;
    dynamic->run->changes += market->copies[object] != copies;
    return true;
}

static bool play(struct dynamic *dynamic)
{
    struct market *market = dynamic->market;
    struct planning *planning = market->planning;
    struct dynamic_run *run = dynamic->run;
    struct random random = {1};
    uint64_t steps = planning->settings->steps;
    for (; run->steps < steps && !planning_is_late(planning); run->steps++) {
        uint32_t object;
        const struct asker *asker = draw(dynamic, &random, &object);
        uint32_t source = market_source(market, asker->router, object);
        struct flow flow = flow_of(planning, object, asker);
        flow.requests = dynamic->before[market->objects - 1] / (double)(steps - steps / 2);
        if (run->steps >= steps / 2)
            ledger_add(&run->ledger, flow, source);
        if (market->copies[object] < market->copy_limit &&
            !decide(dynamic, asker->router, source, object))
            return false;
    }
    run->exact &= run->steps == steps;
    ledger_unlisted(&run->ledger);
    return true;
}

bool dynamic_play(struct market *market, struct dynamic_run *run)
{
    struct planning *planning = market->planning;
    struct dynamic dynamic = {.market = market, .run = run};
    *run = (struct dynamic_run){.ledger = {.planning = planning}, .exact = true};
    size_t path = planning->problem->distances->diameter + 1;
    if (!SCRATCH(planning, dynamic.before, market->objects) ||
        !SCRATCH(planning, dynamic.losses, market->routers) ||
        !SCRATCH(planning, dynamic.listed_at, market->routers) ||
        !SCRATCH(planning, dynamic.candidates, path * market->objects))
        return false;
    double sum = 0;
    for (uint32_t i = 0; i < market->objects; i++)
        dynamic.before[i] = sum += planning->requests[i];
    bool done = sum == 0 || play(&dynamic);
    for (uint32_t i = 0; i < market->routers; i++)
        free(dynamic.losses[i].entries);
    return done;
}
