/* The placement of least cost under a (K, r) policy (L. Wang's thesis, 7.3 and 8.4): at most K
 * copies of an object, each fetched only from within r hops of the way to its origin. The cost is
 * size times hops.
 *
 * A greedy placement is improved by swaps, and prices (prices.h) bound the best saving. If the two
 * differ and the integer program is within the exact limit, GLPK takes over. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/units.h"
#include "control/planners/placement/dynamic.h"
#include "control/planners/placement/prices.h"
#include "control/planners/placement/program.h"
#include "control/planners/placement/swaps.h"
#include "control/topology/paths.h"

#define ROUNDING 1e-6

struct optimal {
    struct planning *planning;
    struct placement placement;
    double origin_cost;
    double unit;  /* the hops that a benefit of 1 saves */
    double bare;  /* the cost with no caches */
    double bound; /* on the placement's value */
    const char *method;
};

enum nearness { NOT_ASKED, NEAR, FAR };

/* Whether a holder is within `radius` of a router's way to the egress. `known` is by router, and
 * holds the answers for this holder, egress and radius so far. */
static bool is_near_path(const struct planning *planning, uint32_t router, uint32_t egress,
                         uint32_t holder, uint64_t radius, uint8_t *known)
{
    if (known[router] == NOT_ASKED) {
        uint32_t next = planning_distance(planning, router, egress).next;
        bool near = planning_distance(planning, router, holder).hops <= radius ||
                    (next != router && is_near_path(planning, next, egress, holder, radius, known));
        known[router] = near ? NEAR : FAR;
    }
    return known[router] == NEAR;
}

static double cost_of_miss(const struct optimal *optimal, const struct placement_client *client)
{
    return planning_distance(optimal->planning, client->router, client->egress).hops +
           optimal->origin_cost;
}

/* For the clients of one egress. `known` has room for two answers a router. */
static void set_benefits(struct optimal *optimal, struct placement_client *clients, uint8_t *known)
{
    const struct planning *planning = optimal->planning;
    for (uint32_t i = 0; i < planning->routers; i++)
        optimal->bare += clients[i].demand * cost_of_miss(optimal, &clients[i]);
    for (uint32_t holder = 0; holder < planning->routers; holder++) {
        if (!planning->capacity[holder] || !planning_reaches(planning, holder, clients->egress))
            continue;
        memset(known, NOT_ASKED, 2UL * planning->routers);
        for (uint32_t i = 0; i < planning->routers; i++) {
            uint16_t hops = planning_distance(planning, i, holder).hops;
            double saved = cost_of_miss(optimal, &clients[i]) - hops;
            if (hops == UNREACHABLE || saved <= 0)
                continue;
            /* A request meets a copy on its path without a fetch, however far away. */
            if (planning_can_fetch(planning, i, holder)
                    ? is_near_path(planning, i, clients->egress, holder, planning->settings->radius,
                                   known)
                    : is_near_path(planning, i, clients->egress, holder, 0,
                                   known + planning->routers))
                clients[i].benefit[holder] = (float)(saved / optimal->unit);
        }
    }
}

static bool prepare(struct optimal *optimal)
{
    struct planning *planning = optimal->planning;
    const struct planner_settings *settings = planning->settings;
    if (!settings->copies)
        return fail_input(planning->error, "with 0 copies nothing can be placed; the least is 1");
    uint8_t *known;
    if (!placement_create(&optimal->placement, planning, true) ||
        !SCRATCH(planning, known, 2 * planning->routers))
        return false;
    double diameter = planning->problem->distances->diameter;
    optimal->origin_cost = settings->origin_cost > 0 ? settings->origin_cost : diameter + 1;
    /* A power of two, so that whole numbers of hops stay exact. */
    optimal->unit = (double)power_of_two_above((uint64_t)ceil(diameter + optimal->origin_cost));
    optimal->placement.copy_limit = (uint32_t)MIN(settings->copies, planning->routers);
    for (uint32_t i = 0; i < optimal->placement.client_count; i += planning->routers)
        set_benefits(optimal, &optimal->placement.clients[i], known);
    return true;
}

static bool is_proven(const struct optimal *optimal)
{
    return placement_value(&optimal->placement) >= optimal->bound * (1 - ROUNDING);
}

static bool find_bound(struct optimal *optimal)
{
    struct prices prices;
    if (!prices_create(&prices, &optimal->placement, false))
        return false;
    prices_restart(&prices);
    uint64_t rounds = optimal->planning->settings->rounds;
    for (uint64_t round = 0; round < rounds && !planning_is_late(optimal->planning); round++)
        if (!prices_round(&prices, prices_step(round, rounds), 0))
            return false;
    double bound;
    if (!prices_bound(&prices, &bound))
        return false;
    optimal->bound = fmin(optimal->bound, bound);
    return true;
}

/* Lists every copy that can help, unless there are more than the limit. */
static bool list_candidates(struct optimal *optimal, struct program *program, uint64_t limit)
{
    const struct placement *placement = &optimal->placement;
    for (uint32_t object = 0; object < placement->objects; object++)
        for (uint32_t router = 0; router < placement->routers; router++) {
            if (!placement_may_add(placement, router, object) ||
                placement_gain(placement, router, object) == 0)
                continue;
            if (program->count == limit)
                return false;
            program->candidates[program->count++] = (struct candidate_copy){object, router, false};
        }
    return program_size(program, limit) <= limit;
}

/* Where the problem is small enough, GLPK starts from the placement. */
static bool solve_exactly(struct optimal *optimal)
{
    struct placement *placement = &optimal->placement;
    struct program program = {.placement = placement};
    struct object_list *start = NULL;
    uint64_t limit = optimal->planning->settings->exact_limit;
    if (!SCRATCH(optimal->planning, program.candidates, limit) ||
        !placement_save(placement, &start))
        return false;
    placement_load(placement, NULL);
    bool small = list_candidates(optimal, &program, limit);
    placement_load(placement, start);
    if (!small)
        return true;
    for (size_t i = 0; i < program.count; i++)
        program.candidates[i].chosen =
            placement_holds(placement, program.candidates[i].router, program.candidates[i].object);
    placement_load(placement, NULL);
    if (!program_solve(&program))
        return false;
    optimal->method = "glpk";
    optimal->bound =
        program.exact ? placement_value(placement) : fmin(optimal->bound, program.bound);
    return true;
}

/* A new copy of a large object that has a holder already costs one more fetch from the origin. */
static void price_refills(const struct optimal *optimal, double *refills)
{
    const struct planning *planning = optimal->planning;
    for (uint32_t router = 0; router < planning->routers; router++)
        for (uint32_t i = 0; i < planning->held[router].count; i++) {
            uint32_t object = planning->held[router].objects[i];
            if (planning_is_large(planning, object))
                refills[object] =
                    (double)planning_size(planning, object) * optimal->origin_cost / optimal->unit;
        }
}

/* The placement's value, less the refills for the copies that the previous plan did not have. */
static double value_after_moves(const struct optimal *optimal, const double *refills)
{
    const struct placement *placement = &optimal->placement;
    double cost = 0;
    for (uint32_t object = 0; object < placement->objects; object++)
        cost += refills[object] * placement->copies[object];
    for (uint32_t router = 0; router < placement->routers; router++) {
        const struct object_list *held = &optimal->planning->held[router];
        for (uint32_t i = 0; i < held->count; i++)
            if (placement_holds(placement, router, held->objects[i]))
                cost -= refills[held->objects[i]];
    }
    return placement_value(placement) - cost;
}

/* The previous placement is repaired by swaps that each gain more than the stickiness. It stays if
 * its saving is then within a quarter of the stickiness of the new one's: 95% by default. */
static bool prefer_previous(struct optimal *optimal, bool *kept)
{
    struct placement *placement = &optimal->placement;
    struct object_list *fresh = NULL;
    double stickiness = optimal->planning->settings->stickiness, *refills;
    bool any = false;
    for (uint32_t i = 0; i < placement->routers; i++)
        any |= optimal->planning->held[i].count > 0;
    if (!any || stickiness == 0)
        return true;
    if (!placement_save(placement, &fresh) ||
        !SCRATCH(optimal->planning, refills, placement->objects))
        return false;
    price_refills(optimal, refills);
    double value = value_after_moves(optimal, refills);
    placement_load(placement, optimal->planning->held);
    if (!swaps_improve(
            &(struct swaps){.placement = placement, .margin = stickiness, .refills = refills}))
        return false;
    if ((*kept = value_after_moves(optimal, refills) >= value * (1 - stickiness / 4)))
        optimal->method = "previous";
    else
        placement_load(placement, fresh);
    return true;
}

static void add_gains(float *restrict gains, const float *benefit, uint32_t routers, float volume,
                      float best)
{
    for (uint32_t i = 0; i < routers; i++)
        gains[i] += volume * (MAX(benefit[i], best) - best);
}

/* An entry whose key is minus the gain for the size, and whose tag is the router. */
static struct key_heap_entry best_copy(const struct placement *placement, uint32_t object,
                                       float *gains)
{
    memset(gains, 0, placement->routers * sizeof *gains);
    EACH_ASKER (asker, placement->planning, object) {
        const struct placement_client *client = placement_client(placement, object, asker->router);
        size_t want = placement_want(placement, asker);
        if (placement->best[want] < client->benefit[asker->router] ||
            !client->benefit[asker->router])
            add_gains(gains, client->benefit, placement->routers, placement->volume[want],
                      placement->best[want]);
    }
    struct key_heap_entry best = {0, object, PLAN_NONE};
    for (uint32_t i = 0; i < placement->routers; i++)
        if (-gains[i] < best.key && placement_may_add(placement, i, object))
            best.key = -gains[i], best.tag = i;
    best.key /= (double)planning_size(placement->planning, object);
    return best;
}

/* Fills a placement by always adding the copy that gains most for its size. It stops early when the
 * time is up. Gains only fall, so an old key is a bound, and only the top needs a fresh one. No
 * benefit is above 1, which makes an object's requests the first bound. */
static bool greedy_fill(struct placement *placement)
{
    struct planning *planning = placement->planning;
    struct key_heap heap = {0};
    float *gains;
    if (!SCRATCH(planning, gains, placement->routers))
        return false;
    bool done = true;
    for (uint32_t i = 0; done && i < placement->objects; i++)
        done = key_heap_push(&heap, (struct key_heap_entry){-planning->requests[i], i, PLAN_NONE});
    while (done && heap.count && !planning_is_late(planning)) {
        struct key_heap_entry copy = best_copy(placement, key_heap_pop(&heap).item, gains);
        if (copy.tag == PLAN_NONE)
            continue;
        if (!heap.count || copy.key <= heap.entries[0].key)
            placement_add(placement, copy.tag, copy.item);
        done = key_heap_push(&heap, copy);
    }
    free(heap.entries);
    return done || fail_memory(planning->error);
}

static bool solve_static(struct optimal *optimal)
{
    struct placement *placement = &optimal->placement;
    optimal->method = "greedy";
    optimal->bound = optimal->bare / optimal->unit;
    bool kept = false;
    if (!greedy_fill(placement) || !swaps_improve(&(struct swaps){.placement = placement}) ||
        !find_bound(optimal) || !prefer_previous(optimal, &kept) ||
        (!kept && !is_proven(optimal) && !solve_exactly(optimal)) ||
        !placement_write_plan(placement))
        return false;
    double value = placement_value(placement), bound = is_proven(optimal) ? value : optimal->bound;
    double gap = bound > 0 ? 1 - value / bound : 0;
    double saving = optimal->bare > 0 ? 100 * value * optimal->unit / optimal->bare : 0;
    if (is_proven(optimal))
        planning_explain(optimal->planning,
                         "the placement saves %.1f%% of the cost; none saves more", saving);
    else
        planning_explain(
            optimal->planning,
            "the placement saves %.1f%% of the cost, which is within %.2g%% of the most", saving,
            100 * gap);
    return planning_add_details(
        optimal->planning,
        json_pack("{ss sb sf sf}", "method", optimal->method, "exact", is_proven(optimal),
                  "cost_bound", fmax(optimal->bare - bound * optimal->unit, 0), "gap", gap));
}

static bool solve_dynamic(struct optimal *optimal)
{
    struct planning *planning = optimal->planning;
    struct dynamic_run run;
    placement_load(&optimal->placement, planning->held);
    if (!dynamic_play(&optimal->placement, &run) || !placement_write_plan(&optimal->placement))
        return false;
    planning->plan->forecast = ledger_forecast(&run.ledger);
    planning_explain(planning,
                     "the best choice at each of %s requests changed the placement %s times",
                     format_count(run.steps).text, format_count(run.changes).text);
    return planning_add_details(
        planning, json_pack("{ss sb sI sI sI}", "method", "dynamic", "exact", !run.unproven,
                            "unproven_decisions", (json_int_t)run.unproven, "steps",
                            (json_int_t)run.steps, "changes", (json_int_t)run.changes));
}

/* Pearson's correlation, over the routers that hold anything, of betweenness with the popularity
 * for its size of what they hold; null where either is the same everywhere. */
static json_t *coupling_factor(const struct placement *placement, double *central, double *popular)
{
    uint32_t count = 0;
    double mean_central = 0, mean_popular = 0, xy = 0, xx = 0, yy = 0;
    for (uint32_t router = 0; router < placement->routers; router++) {
        const struct object_list *stock = &placement->stock[router];
        double requests = 0;
        for (uint32_t i = 0; i < stock->count; i++)
            requests += placement->planning->requests[stock->objects[i]];
        if (!stock->count)
            continue;
        mean_central += central[count] = central[router];
        mean_popular += popular[count++] =
            requests / (double)(placement->planning->capacity[router] - placement->room[router]);
    }
    for (uint32_t i = 0; i < count; i++) {
        double x = central[i] - mean_central / count, y = popular[i] - mean_popular / count;
        xy += x * y, xx += x * x, yy += y * y;
    }
    bool varies =
        xx > 1e-20 * mean_central * mean_central && yy > 1e-20 * mean_popular * mean_popular;
    return varies ? json_real(xy / sqrt(xx * yy)) : json_null();
}

static bool report(struct optimal *optimal)
{
    struct planning *planning = optimal->planning;
    double *central, *popular;
    uint64_t radius = MIN(planning->settings->radius, planning->problem->distances->diameter);
    return SCRATCH(planning, central, planning->routers) &&
           SCRATCH(planning, popular, planning->routers) &&
           topology_betweenness(planning->problem->topology, central, planning->error) &&
           planning_add_details(
               planning,
               json_pack(
                   "{si sI sf sf sf so}", "copies", optimal->placement.copy_limit, "radius",
                   (json_int_t)radius, "origin_cost", optimal->origin_cost, "cost",
                   fmax(optimal->bare - placement_value(&optimal->placement) * optimal->unit, 0),
                   "cost_without_caches", optimal->bare, "coupling_factor",
                   coupling_factor(&optimal->placement, central, popular)));
}

bool optimal_solve(struct planning *planning)
{
    struct optimal optimal = {.planning = planning};
    bool done =
        prepare(&optimal) &&
        (planning->settings->model == MODEL_DYNAMIC ? solve_dynamic : solve_static)(&optimal) &&
        report(&optimal);
    placement_destroy(&optimal.placement);
    return done;
}
