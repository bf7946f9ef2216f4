#include "control/planners/placement/planning.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "common/sort.h"
#include "control/planners/placement/pieces.h"

static bool is_amount(double requests)
{
    return requests >= 0 && requests <= PROBLEM_REQUEST_LIMIT;
}

bool planning_check(const struct problem *problem, struct error *error)
{
    uint32_t routers = problem->distances->count;
    if (!problem->origin_count)
        return fail_input(error, "there is no origin; a plan needs to know where misses go");
    for (uint32_t i = 0; i < problem->origin_count; i++)
        if (problem->origins[i].egress >= routers)
            return fail_input(error, "origin %u hangs off no router of the topology", i);
    for (uint32_t i = 0; i < problem->object_count; i++)
        if (problem->objects[i].origin >= problem->origin_count || !problem->objects[i].size)
            return fail_input(error, "object %u needs an origin and a size above 0", i);
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_demand *row = &problem->demand[i];
        if (row->router >= routers || row->object >= problem->object_count ||
            !is_amount(row->requests))
            return fail_input(error,
                              "demand row %zu needs a router, an object and 0 to %g requests", i,
                              PROBLEM_REQUEST_LIMIT);
    }
    for (uint32_t i = 0; problem->totals && i < routers; i++)
        if (!is_amount(problem->totals[i]))
            return fail_input(error, "the total of router %u is not from 0 to %g requests", i,
                              PROBLEM_REQUEST_LIMIT);
    return true;
}

static bool counts(const struct planning *planning, const struct problem_demand *row)
{
    return row->requests >= PROBLEM_REQUEST_LEAST &&
           planning_reaches(planning, row->router, planning_egress(planning, row->object));
}

/* Joins the rows of one router and object. `seen` is by router. */
static void merge_askers(struct planning *planning, size_t *seen)
{
    size_t from = 0, kept = 0;
    for (uint32_t object = 0; object < planning->objects; object++) {
        size_t first = kept;
        for (; from < planning->first_asker[object + 1]; from++) {
            struct object_asker asker = planning->askers[from];
            planning->requests[object] += asker.requests;
            planning->totals[asker.router] += asker.requests;
            if (seen[asker.router] > first) {
                planning->askers[seen[asker.router] - 1].requests += asker.requests;
            } else {
                planning->askers[kept++] = asker;
                seen[asker.router] = kept;
            }
        }
        planning->first_asker[object] = first;
    }
    planning->first_asker[planning->objects] = kept;
}

static bool index_demand(struct planning *planning)
{
    const struct problem *problem = planning->problem;
    size_t *seen;
    if (!SCRATCH(planning, planning->first_asker, planning->objects + 2) ||
        !SCRATCH(planning, planning->askers, problem->demand_count) ||
        !SCRATCH(planning, planning->requests, planning->objects) ||
        !SCRATCH(planning, planning->totals, planning->routers) ||
        !SCRATCH(planning, seen, planning->routers))
        return false;
    size_t *first = planning->first_asker;
    for (size_t i = 0; i < problem->demand_count; i++)
        first[problem->demand[i].object + 2] += counts(planning, &problem->demand[i]);
    for (uint32_t i = 0; i < planning->objects; i++)
        first[i + 2] += first[i + 1];
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_demand *row = &problem->demand[i];
        if (counts(planning, row))
            planning->askers[first[row->object + 1]++] =
                (struct object_asker){row->router, row->requests};
    }
    merge_askers(planning, seen);
    return true;
}

static bool sum_up(struct planning *planning)
{
    const struct problem *problem = planning->problem;
    if (!SCRATCH(planning, planning->capacity, planning->routers) ||
        !SCRATCH(planning, planning->unlisted, planning->routers) ||
        !SCRATCH(planning, planning->origin_share, problem->origin_count))
        return false;
    for (uint32_t router = 0; router < planning->routers; router++) {
        bool connected = false;
        for (uint32_t i = 0; !connected && i < problem->origin_count; i++)
            connected = planning_reaches(planning, router, problem->origins[i].egress);
        planning->capacity[router] = connected ? problem->capacities[router] : 0;
        if (connected && problem->totals)
            planning->unlisted[router] =
                fmax(problem->totals[router] - planning->totals[router], 0);
        planning->totals[router] += planning->unlisted[router];
    }
    if (!pieces_usual_cache(problem, &planning->usual_cache, planning->error))
        return false;
    double requests = 0, volume = 0;
    for (uint32_t i = 0; i < planning->objects; i++) {
        double whole_requests = planning->requests[i] / planning_piece_count(planning, i);
        requests += whole_requests;
        volume += planning->requests[i] * (double)planning_size(planning, i);
        planning->origin_share[problem->objects[i].origin] += whole_requests;
    }
    for (uint32_t i = 0; i < problem->origin_count; i++)
        planning->origin_share[i] =
            requests > 0 ? planning->origin_share[i] / requests : 1.0 / problem->origin_count;
    planning->mean_size = requests > 0 ? volume / requests : 1;
    return true;
}

static uint64_t key_of(const struct planning *planning, uint32_t object)
{
    const struct problem_object *named = &planning->problem->objects[object];
    return plan_key(named->name, named->name_size);
}

static int compare_keys(const void *a, const void *b)
{
    const struct plan_copy *x = a, *y = b;
    return COMPARE(x->key, y->key);
}

static bool find_copies(struct planning *planning, const struct plan_copy *known,
                        const struct plan_copy *copies, uint32_t count, struct object_list *list)
{
    if (!SCRATCH(planning, list->objects, count))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        const struct plan_copy *found =
            bsearch(&copies[i], known, planning->objects, sizeof *known, compare_keys);
        if (found)
            list->objects[list->count++] = found->object;
    }
    return true;
}

/* Finds the previous plan's objects among this problem's. */
static bool recall(struct planning *planning)
{
    const struct plan *previous = planning->problem->previous;
    struct plan_copy *known;
    if (!SCRATCH(planning, planning->held, planning->routers))
        return false;
    if (!previous || !previous->router_count)
        return true;
    if (previous->router_count != planning->routers)
        return fail_input(planning->error, "the previous plan is for %u routers, not %u",
                          previous->router_count, planning->routers);
    if (!SCRATCH(planning, known, planning->objects))
        return false;
    for (uint32_t i = 0; i < planning->objects; i++)
        known[i] = (struct plan_copy){i, key_of(planning, i)};
    qsort(known, planning->objects, sizeof *known, compare_keys);
    for (uint32_t i = 0; i < planning->routers; i++)
        if (!find_copies(planning, known, previous->routers[i].placed,
                         previous->routers[i].placed_count, &planning->held[i]))
            return false;
    return find_copies(planning, known, previous->popular, previous->popular_count,
                       &planning->was_popular);
}

bool planning_start(struct planning *planning)
{
    planning->routers = planning->problem->distances->count;
    planning->objects = planning->problem->object_count;
    return index_demand(planning) && sum_up(planning) && recall(planning);
}

bool planning_is_large(const struct planning *planning, uint32_t object)
{
    const struct problem_object *given = &planning->problem->objects[object];
    return given->piece_count || pieces_is_large(given, planning->usual_cache);
}

bool planning_passes(const struct planning *planning, uint32_t from, uint32_t to, uint32_t router)
{
    for (uint32_t next; from != router; from = next)
        if ((next = planning_distance(planning, from, to).next) == from)
            return false;
    return true;
}

bool planning_rank(struct planning *planning, const double *scores, struct object_list *ranked)
{
    ranked->count = 0;
    if (!SCRATCH(planning, ranked->objects, planning->objects))
        return false;
    for (uint32_t i = 0; i < planning->objects; i++)
        if (scores[i] > 0)
            ranked->objects[ranked->count++] = i;
    sort_by_score(ranked->objects, ranked->count, scores);
    return true;
}

bool planning_place(struct planning *planning, uint32_t router, struct object_list list)
{
    struct plan_router *part = &planning->plan->routers[router];
    struct object_list held = planning->held[router];
    if (!IN_PLAN(planning, part->placed, list.count))
        return false;
    if (held.count)
        qsort(held.objects, held.count, sizeof *held.objects, compare_uint32);
    for (uint32_t i = 0; i < list.count; i++) {
        uint32_t object = list.objects[i];
        part->placed[part->placed_count++] = (struct plan_copy){object, key_of(planning, object)};
        part->placed_size += planning_size(planning, object);
        planning->plan->moved += !held.count || !bsearch(&object, held.objects, held.count,
                                                         sizeof object, compare_uint32);
    }
    return true;
}

bool planning_expect(struct planning *planning, struct object_list popular)
{
    struct plan *plan = planning->plan;
    if (!IN_PLAN(planning, plan->popular, popular.count))
        return false;
    for (uint32_t i = 0; i < popular.count; i++)
        plan->popular[plan->popular_count++] =
            (struct plan_copy){popular.objects[i], key_of(planning, popular.objects[i])};
    return true;
}

bool planning_add_details(struct planning *planning, json_t *details)
{
    return json_object_update_new(planning->plan->details, details) == 0 ||
           fail_memory(planning->error);
}

void planning_explain(struct planning *planning, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(planning->plan->reason, sizeof planning->plan->reason, format, arguments);
    va_end(arguments);
}
