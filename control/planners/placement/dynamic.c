#include "control/planners/placement/dynamic.h"

#include <math.h>
#include <stdlib.h>

#include "common/random.h"
#include "common/sort.h"
#include "common/text/units.h"
#include "control/planners/placement/program.h"
#include "control/planners/placement/swaps.h"

#define ROUNDING 1e-6
enum { BRANCH_LIMIT = 500 }; /* so that one hard decision does not take the time of all */

struct dynamic {
    struct placement *placement;
    struct dynamic_run *run;
    double *before;          /* by object, the requests for it and all earlier ones */
    struct key_heap *losses; /* by router */
    uint64_t *listed_at;     /* by router, the changes plus 1 when its losses were listed */
    struct candidate_copy *candidates;
    size_t count;
    uint32_t *path, length; /* of the request in hand; as much room again follows it */
};

static const struct object_asker *draw(const struct dynamic *dynamic, struct random *random,
                                       uint32_t *object)
{
    const struct planning *planning = dynamic->placement->planning;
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
    const struct object_asker *asker = &planning->askers[planning->first_asker[low]];
    while (asker + 1 < &planning->askers[planning->first_asker[low + 1]] &&
           (place -= asker->requests) >= 0)
        asker++;
    return asker;
}

static double loss_of(const struct placement *placement, struct key_heap_entry copy)
{
    return copy.key * (double)planning_size(placement->planning, copy.item);
}

/* What a copy's eviction loses if the other routers of the path evict theirs too. */
static double worst_loss(struct dynamic *dynamic, uint32_t router, uint32_t object)
{
    struct placement *placement = dynamic->placement;
    uint32_t *others = dynamic->path + dynamic->length, count = 0;
    for (uint32_t i = 0; i < dynamic->length; i++)
        if (dynamic->path[i] != router && placement_holds(placement, dynamic->path[i], object))
            placement_remove(placement, others[count++] = dynamic->path[i], object);
    double loss = placement_loss(placement, router, object);
    while (count)
        placement_add(placement, others[--count], object);
    return loss;
}

/* What it costs at the most to free some room: by one copy, or by the least useful ones. */
static double cost_of_room(struct dynamic *dynamic, uint32_t router, uint64_t lacking)
{
    const struct key_heap *losses = &dynamic->losses[router];
    double single = INFINITY, several = 0;
    for (uint64_t i = 0, freed = 0; i < losses->count; i++) {
        struct key_heap_entry copy = losses->entries[i];
        uint64_t size = planning_size(dynamic->placement->planning, copy.item);
        if (size >= lacking && loss_of(dynamic->placement, copy) < single)
            single = fmin(single, worst_loss(dynamic, router, copy.item));
        if (freed < lacking)
            several += worst_loss(dynamic, router, copy.item);
        freed += size;
    }
    return fmin(single, several);
}

/* Copies lose worth as others are added and gain it as others go. So a router can do well to keep
 * the object only if it would by itself, and only by evicting copies that by themselves are worth
 * less than it, and no more than another way to make the room. */
static bool list_choices(struct dynamic *dynamic, uint32_t router, uint32_t object)
{
    struct placement *placement = dynamic->placement;
    uint64_t size = planning_size(placement->planning, object), room = placement->room[router];
    double gain = placement_gain(placement, router, object) * (1 - ROUNDING);
    if (gain <= 0 || size > placement->planning->capacity[router])
        return true;
    struct key_heap *losses = &dynamic->losses[router];
    if (room < size) {
        if (dynamic->listed_at[router] != dynamic->run->changes + 1 &&
            !swaps_list_losses(placement, router, losses))
            return false;
        dynamic->listed_at[router] = dynamic->run->changes + 1;
        if (losses->entries[0].key * (double)(size - room) >= gain)
            return true;
        double most = cost_of_room(dynamic, router, size - room) * (1 + ROUNDING);
        size_t first = dynamic->count;
        /* Of as many equal copies as the path has routers, one is evicted by no other. */
        for (uint32_t i = 0; i < losses->count && (i < dynamic->length || !placement->equal_sizes);
             i++) {
            struct key_heap_entry copy = losses->entries[i];
            if (loss_of(placement, copy) >= gain || loss_of(placement, copy) > most)
                continue;
            dynamic->candidates[dynamic->count++] =
                (struct candidate_copy){copy.item, router, true};
            room += planning_size(placement->planning, copy.item);
        }
        if (room < size) {
            dynamic->count = first;
            return true;
        }
    }
    dynamic->candidates[dynamic->count++] = (struct candidate_copy){object, router, false};
    return true;
}

static int compare_candidates(const void *a, const void *b)
{
    const struct candidate_copy *x = a, *y = b;
    return compare_then(COMPARE(x->object, y->object), COMPARE(x->router, y->router));
}

static bool decide(struct dynamic *dynamic, uint32_t ingress, uint32_t source, uint32_t object)
{
    struct placement *placement = dynamic->placement;
    uint32_t end = source == PLAN_NONE ? planning_egress(placement->planning, object) : source;
    dynamic->length = planning_distance(placement->planning, ingress, end).hops + 1U;
    for (uint32_t i = 0; i < dynamic->length; i++)
        dynamic->path[i] =
            i ? planning_distance(placement->planning, dynamic->path[i - 1], end).next : ingress;
    dynamic->count = 0;
    for (uint32_t i = 0; i < dynamic->length; i++)
        if (!list_choices(dynamic, dynamic->path[i], object))
            return false;
    if (!dynamic->count)
        return true;
    qsort(dynamic->candidates, dynamic->count, sizeof *dynamic->candidates, compare_candidates);
    for (size_t i = 0; i < dynamic->count; i++)
        if (dynamic->candidates[i].chosen)
            placement_remove(placement, dynamic->candidates[i].router,
                             dynamic->candidates[i].object);
    uint32_t copies = placement->copies[object];
    struct program program = {.placement = placement,
                              .candidates = dynamic->candidates,
                              .count = dynamic->count,
                              .branch_limit = BRANCH_LIMIT};
    if (!program_solve(&program))
        return false;
    dynamic->run->unproven += !program.exact;
    dynamic->run->changes += placement->copies[object] != copies;
    return true;
}

static bool play(struct dynamic *dynamic)
{
    struct placement *placement = dynamic->placement;
    struct planning *planning = placement->planning;
    struct dynamic_run *run = dynamic->run;
    struct random random = {1};
    uint64_t steps = planning->settings->steps;
    for (; run->steps < steps && !planning_is_late(planning); run->steps++) {
        uint32_t object;
        const struct object_asker *asker = draw(dynamic, &random, &object);
        uint32_t source = placement_source(placement, asker->router, object);
        struct flow flow = flow_of(planning, object, asker);
        flow.requests = dynamic->before[placement->objects - 1] / ceil((double)steps / 2);
        if (run->steps >= steps / 2)
            ledger_add(&run->ledger, flow, source);
        if (placement->copies[object] < placement->copy_limit &&
            !decide(dynamic, asker->router, source, object))
            return false;
    }
    ledger_unlisted(&run->ledger);
    return true;
}

bool dynamic_play(struct placement *placement, struct dynamic_run *run)
{
    struct planning *planning = placement->planning;
    struct dynamic dynamic = {.placement = placement, .run = run};
    *run = (struct dynamic_run){.ledger = {.planning = planning}};
    size_t path = planning->problem->distances->diameter + 1;
    if (!SCRATCH(planning, dynamic.before, placement->objects) ||
        !SCRATCH(planning, dynamic.losses, placement->routers) ||
        !SCRATCH(planning, dynamic.listed_at, placement->routers) ||
        !SCRATCH(planning, dynamic.path, 2 * path) ||
        !SCRATCH(planning, dynamic.candidates, path * placement->objects))
        return false;
    double sum = 0;
    for (uint32_t i = 0; i < placement->objects; i++)
        dynamic.before[i] = sum += planning->requests[i];
    bool done = sum == 0 || play(&dynamic);
    for (uint32_t i = 0; i < placement->routers; i++)
        free(dynamic.losses[i].entries);
    if (done && sum > 0 && run->steps < planning->settings->steps)
        return fail_input(planning->error,
                          "the dynamic model played %s of %s requests within the time limit of %s; "
                          "raise that, or lower the steps",
                          format_count(run->steps).text,
                          format_count(planning->settings->steps).text,
                          format_duration(planning->settings->time_limit).text);
    return done;
}
