#include "control/planners/placement/planners.h"

#include <math.h>
#include <string.h>

#include "common/text/units.h"
#include "control/planners/placement/holders.h"
#include "control/planners/placement/pieces.h"
#include "control/planners/placement/planning.h"
#include "control/planners/solver/transport.h"

#define WORTH_CUTTING 0.04 /* of the bytes requested, or of their traffic */

static const struct planner planners[] = {
    {"racp", racp_solve, .routers = TRANSPORT_BIN_LIMIT},
    {"cphr", cphr_solve, .hashes = true, .routers = DISTANCES_ROUTER_LIMIT, .pairs = 200000000},
    {"fin", fin_solve, .routers = DISTANCES_ROUTER_LIMIT, .cells = 250000000},
    {"optimal", optimal_solve, .routers = DISTANCES_ROUTER_LIMIT, .cells = 250000000,
     .pairs = 250000000},
};

const struct planner *planner_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(planners); i++)
        if (strcmp(planners[i].name, name) == 0)
            return &planners[i];
    return NULL;
}

static uint64_t count_egresses(const struct problem *problem)
{
    uint64_t count = 0;
    for (uint32_t i = 0; i < problem->origin_count; i++) {
        if (problem->origins[i].hashing == HASH_NEVER)
            continue;
        uint32_t first = 0;
        while (problem->origins[first].hashing == HASH_NEVER ||
               problem->origins[first].egress != problem->origins[i].egress)
            first++;
        count += first == i;
    }
    return count;
}

bool planner_check_size(const struct planner *planner, const struct problem *problem,
                        struct error *error)
{
    uint64_t routers = problem->topology->node_count;
    const struct {
        const char *what;
        uint64_t count, limit;
    } sizes[] = {
        {"routers", routers, planner->routers},
        {"origins", problem->origin_count, PROBLEM_ORIGIN_LIMIT},
        {"objects", problem->object_count, PROBLEM_OBJECT_LIMIT},
        {"rows of demand", problem->demand_count, PROBLEM_DEMAND_LIMIT},
        {"routers times objects", routers * problem->object_count, planner->cells},
        {"egresses times routers squared", count_egresses(problem) * routers * routers,
         planner->pairs},
    };
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        if (sizes[i].limit && sizes[i].count > sizes[i].limit)
            return fail_input(error, "%s: %s is over %s's limit of %s", sizes[i].what,
                              format_count(sizes[i].count).text, planner->name,
                              format_count(sizes[i].limit).text);
    return true;
}

/* The most objects that all the caches could hold. */
static double count_places(const struct problem *problem)
{
    uint64_t smallest = UINT64_MAX;
    double room = 0;
    for (uint32_t i = 0; i < problem->object_count; i++)
        smallest = MIN(smallest, problem->objects[i].size);
    for (uint32_t i = 0; i < problem->topology->node_count; i++)
        room += (double)problem->capacities[i];
    return room / (double)MAX(smallest, 1);
}

static uint32_t objects_in(uint64_t cells, uint32_t routers)
{
    return cells ? (uint32_t)MIN(cells / routers, PROBLEM_OBJECT_LIMIT) : PROBLEM_OBJECT_LIMIT;
}

uint32_t planner_object_limit(const struct planner *planner, const struct problem *problem,
                              const struct planner_settings *settings)
{
    uint32_t routers = problem->topology->node_count;
    uint64_t cells = planner->cells;
    if (planner->solve == racp_solve && settings->by_distance &&
        count_places(problem) * routers > DISTANCE_PAIR_LIMIT)
        cells = DISTANCE_PAIR_LIMIT;
    return objects_in(cells, routers);
}

static bool solve_as_given(const struct planner *planner, const struct problem *problem,
                           const struct planner_settings *settings, struct plan *plan,
                           struct error *error)
{
    *plan = (struct plan){.planner = planner->name,
                          .router_count = problem->distances->count,
                          .reach = settings->reach};
    struct planning planning = {.problem = problem,
                                .settings = settings,
                                .plan = plan,
                                .error = error,
                                .deadline = clock_now() + settings->time_limit};
    bool done = (plan->details = allocated(json_object(), error)) &&
                IN_PLAN(&planning, plan->routers, plan->router_count) &&
                planning_start(&planning) && planner->solve(&planning);
    arena_free(&planning.scratch);
    return done;
}

static void explain_spreads(struct plan *plan)
{
    uint64_t pieces = 0;
    for (uint32_t i = 0; i < plan->spread_count; i++)
        pieces += plan->spreads[i].piece_count;
    size_t used = strlen(plan->reason);
    if (pieces)
        snprintf(plan->reason + used, sizeof plan->reason - used, "; %s %s cut into %s pieces",
                 format_count(plan->spread_count).text,
                 plan->spread_count == 1 ? "object is" : "objects are", format_count(pieces).text);
}

static uint64_t count_copies(const struct plan *plan)
{
    uint64_t count = 0;
    for (uint32_t router = 0; plan->routers && router < plan->router_count; router++)
        count += plan->routers[router].placed_count;
    return count;
}

/* Shorter paths alone must also repay the move from a plan in force. */
static bool is_worth_cutting(const struct plan_forecast *cut, const struct plan_forecast *whole,
                             double stickiness)
{
    double gain = cut->byte_hit_ratio - whole->byte_hit_ratio;
    if (fabs(gain) > WORTH_CUTTING)
        return gain > 0;
    return cut->footprint_reduction > whole->footprint_reduction + WORTH_CUTTING + stickiness / 2;
}

/* Whole objects make smaller policies, so pieces must earn their place. Once they have it they keep
 * it, since a change back would move content. */
static bool solve_in_pieces(const struct planner *planner, const struct pieces *pieces,
                            const struct planner_settings *settings, struct plan *plan,
                            struct error *error)
{
    const struct plan *previous = pieces->whole->previous;
    bool stays_cut = previous && previous->spread_count && settings->stickiness > 0;
    struct planner_settings each = *settings;
    each.time_limit /= stays_cut ? 1 : 2;
    each.exact_limit = 0; /* pieces are alike, so an exact search would try their every order */
    if (!solve_as_given(planner, &pieces->problem, &each, plan, error) ||
        !pieces_join(pieces, plan, error))
        return false;
    explain_spreads(plan);
    if (stays_cut)
        return true;
    struct plan other;
    each.exact_limit = settings->exact_limit;
    bool done = solve_as_given(planner, pieces->whole, &each, &other, error);
    double stickiness = other.moved < count_copies(&other) ? settings->stickiness : 0;
    if (done && !is_worth_cutting(&plan->forecast, &other.forecast, stickiness)) {
        plan_free(plan);
        *plan = other;
        return true;
    }
    plan_free(&other);
    return done;
}

/* Unlike planner_object_limit, it holds however small the pieces are. */
static uint32_t limit_with_pieces(const struct planner *planner, const struct problem *problem,
                                  const struct planner_settings *settings)
{
    bool by_pairs = planner->solve == racp_solve && settings->by_distance;
    uint64_t cells = by_pairs ? DISTANCE_PAIR_LIMIT : planner->cells;
    return objects_in(cells, problem->distances->count);
}

/* The dynamic model draws requests one by one, and so cannot ask for all pieces together. */
static bool takes_pieces(const struct planner *planner, const struct planner_settings *settings)
{
    return !planner->hashes &&
           !(planner->solve == optimal_solve && settings->model == MODEL_DYNAMIC);
}

bool planner_solve(const struct planner *planner, const struct problem *problem,
                   const struct planner_settings *settings, struct plan *plan, struct error *error)
{
    struct pieces pieces = {0};
    *plan = (struct plan){0};
    bool done = planner_check_size(planner, problem, error) && planning_check(problem, error);
    if (done && takes_pieces(planner, settings))
        done = pieces_cut(&pieces, problem, limit_with_pieces(planner, problem, settings), error);
    if (done)
        done = pieces.cut_count ? solve_in_pieces(planner, &pieces, settings, plan, error)
                                : solve_as_given(planner, problem, settings, plan, error);
    pieces_free(&pieces);
    if (!done)
        plan_free(plan);
    return done;
}
