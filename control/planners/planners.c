#include "control/planners/planners.h"

#include <string.h>

#include "control/planners/planning.h"

static const struct planner planners[] = {
    {"racp", racp_solve},
    {"cphr", cphr_solve},
    {"fin", fin_solve},
    {"optimal", optimal_solve},
};

const char *planner_name_at(const void *table, size_t row)
{
    return row < COUNT_OF(planners) ? planners[row].name : NULL;
}

const struct planner *planner_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(planners); i++)
        if (strcmp(planners[i].name, name) == 0)
            return &planners[i];
    return NULL;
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
    bool done = (plan->details = allocated(json_object(), error)) &&
                IN_PLAN(&planning, plan->routers, plan->router_count) &&
                planning_start(&planning) && planner->solve(&planning);
    arena_free(&planning.scratch);
    if (!done)
        plan_free(plan);
    return done;
}
