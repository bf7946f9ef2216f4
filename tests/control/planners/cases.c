#include "tests/control/planners/cases.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static struct planner_case current;

struct planner_case *case_open(const char *map, uint32_t objects, uint64_t capacity)
{
    struct planner_case *test = &current;
    topology_free((struct topology *)test->problem.topology);
    free((void *)test->problem.distances);
    plan_free(&test->plan);
    plan_free(&test->previous);
    memset(test, 0, offsetof(struct planner_case, rows));

    struct error error;
    struct topology *topology;
    assert_ok(topology = topology_load(strchr(map, '\n') ? suite_write_text("map.txt", map) : map,
                                       MILLISECOND, &error));
    test->problem = (struct problem){.topology = topology,
                                     .capacities = test->capacities,
                                     .origins = test->origins,
                                     .objects = test->objects,
                                     .demand = test->rows,
                                     .origin_count = 1,
                                     .object_count = objects};
    assert_ok(test->problem.distances = distances_create(topology, NULL, &error));
    test->routers = topology->node_count;
    planner_settings_default(&test->settings);
    for (uint32_t i = 0; i < test->routers; i++)
        test->capacities[i] = capacity;
    for (uint32_t i = 0; i < objects; i++) {
        test->names[i] = i;
        test->objects[i] = (struct problem_object){
            .name = &test->names[i], .name_size = sizeof test->names[i], .size = 1};
    }
    return test;
}

struct planner_case *case_random(struct random *random, uint32_t routers, uint32_t objects)
{
    char map[1024];
    int used = 0;
    for (uint32_t i = 1; i < routers + 2; i++) {
        uint32_t end = MIN(i, routers - 1);
        used += sprintf(map + used, "%u %u %.3f\n", (uint32_t)random_below(random, end), end,
                        1 + random_unit(random));
    }
    struct planner_case *test = case_open(map, objects, 0);
    for (uint32_t i = 0; i < routers; i++)
        for (uint32_t k = 0; k < objects; k++)
            test->requests[i][k] = random_below(random, 4) ? (double)random_below(random, 30) : 0;
    return test;
}

void case_fill_zipf(struct planner_case *test, struct random *random, double noise)
{
    for (uint32_t i = 0; i < test->routers; i++)
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            test->requests[i][k] =
                1000 * pow(k + 1, -0.8) * (1 + noise * (2 * random_unit(random) - 1));
}

void case_list_demand(struct planner_case *test)
{
    test->problem.demand_count = 0;
    for (uint32_t i = 0; i < test->routers; i++)
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            if (test->requests[i][k] != 0)
                test->rows[test->problem.demand_count++] =
                    (struct problem_demand){i, k, test->requests[i][k]};
}

bool case_try(struct planner_case *test, const char *planner, struct error *error)
{
    case_list_demand(test);
    plan_free(&test->plan);
    if (!planner_solve(planner_named(planner), &test->problem, &test->settings, &test->plan, error))
        return false;
    for (uint32_t i = 0; i < test->routers; i++) {
        const struct plan_router *part = &test->plan.routers[i];
        uint64_t size = 0;
        for (uint32_t at = 0; at < part->placed_count; at++)
            size += test->objects[part->placed[at].object].size;
        require(size == part->placed_size && size <= test->capacities[i]);
        for (uint32_t at = 0; at < part->directory_count; at++)
            require(case_holds(test, part->directory[at].holder, part->directory[at].object));
    }
    const struct plan_forecast *forecast = &test->plan.forecast;
    require(fabs(forecast->local + forecast->peer + forecast->origin - 1) < 1e-9 &&
            *test->plan.reason);
    return true;
}

void case_solve(struct planner_case *test, const char *planner)
{
    struct error error;
    assert_ok(case_try(test, planner, &error));
}

void case_keep_plan(struct planner_case *test)
{
    plan_free(&test->previous);
    test->previous = test->plan;
    test->plan = (struct plan){0};
    test->problem.previous = &test->previous;
}

double case_detail(const struct planner_case *test, const char *key)
{
    const json_t *value = json_object_get(test->plan.details, key);
    require(json_is_number(value) || json_is_boolean(value));
    return json_is_true(value) + json_number_value(value);
}

bool case_holds(const struct planner_case *test, uint32_t router, uint32_t object)
{
    const struct plan_router *part = &test->plan.routers[router];
    for (uint32_t i = 0; i < part->placed_count; i++)
        if (part->placed[i].object == object)
            return true;
    return false;
}

uint32_t case_hops(const struct planner_case *test, uint32_t from, uint32_t to)
{
    return distance_between(test->problem.distances, from, to).hops;
}

void case_masks(const struct planner_case *test, uint32_t *masks)
{
    for (uint32_t i = 0; i < test->routers; i++) {
        masks[i] = 0;
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            masks[i] |= (uint32_t)case_holds(test, i, k) << k;
    }
}

static bool fits(const struct planner_case *test, uint32_t router, uint32_t mask)
{
    uint64_t size = 0;
    for (; mask; mask &= mask - 1)
        size += test->objects[__builtin_ctz(mask)].size;
    return size <= test->capacities[router];
}

double case_best_score(const struct planner_case *test, case_score_fn *score)
{
    uint32_t masks[CASE_ROUTERS] = {0}, end = 1U << test->problem.object_count;
    double best = score(test, masks);
    for (uint32_t router = 0; router < test->routers;) {
        if (++masks[router] == end) {
            masks[router++] = 0;
        } else if (fits(test, router, masks[router])) {
            best = fmax(best, score(test, masks));
            router = 0;
        }
    }
    return best;
}
