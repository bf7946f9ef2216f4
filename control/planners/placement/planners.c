#include "control/planners/placement/planners.h"

#include <string.h>

#include "common/text/units.h"
#include "control/planners/placement/holders.h"
#include "control/planners/placement/planning.h"
#include "control/planners/solver/transport.h"

static const struct planner planners[] = {
    {"racp", racp_solve, .routers = TRANSPORT_BIN_LIMIT},
    {"cphr", cphr_solve, DISTANCES_ROUTER_LIMIT, .pairs = 200000000},
    {"fin", fin_solve, DISTANCES_ROUTER_LIMIT, .cells = 250000000},
    {"optimal", optimal_solve, DISTANCES_ROUTER_LIMIT, .cells = 250000000, .pairs = 250000000},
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
        uint32_t first = 0;
        while (problem->origins[first].egress != problem->origins[i].egress)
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

uint32_t planner_object_limit(const struct planner *planner, const struct problem *problem,
                              const struct planner_settings *settings)
{
    uint32_t routers = problem->topology->node_count;
    uint64_t cells = planner->cells;
    if (planner->solve == racp_solve && settings->by_distance &&
        count_places(problem) * routers > DISTANCE_PAIR_LIMIT)
        cells = DISTANCE_PAIR_LIMIT;
    return cells ? (uint32_t)MIN(cells / routers, PROBLEM_OBJECT_LIMIT) : PROBLEM_OBJECT_LIMIT;
}

bool planner_solve(const struct planner *planner, const struct problem *problem,
                   const struct planner_settings *settings, struct plan *plan, struct error *error)
{
    *plan = (struct plan){.planner = planner->name, .router_count = problem->distances->count};
    struct planning planning = {.problem = problem,
                                .settings = settings,
                                .plan = plan,
                                .error = error,
                                .deadline = clock_now() + settings->time_limit};
    bool done = planner_check_size(planner, problem, error) &&
                (plan->details = allocated(json_object(), error)) &&
                IN_PLAN(&planning, plan->routers, plan->router_count) &&
                planning_start(&planning) && planner->solve(&planning);
    arena_free(&planning.scratch);
    if (!done)
        plan_free(plan);
    return done;
}
