/* What holds for every planner. */
#include <math.h>

#include "tests/control/planners/cases.h"

enum { PLANNERS = 4 };

static const char *planner_at(int row)
{
    static const char *const names[PLANNERS] = {"racp", "cphr", "fin", "optimal"};
    return names[row];
}

TEST_EACH(noise_moves_nothing_and_a_new_favourite_does, PLANNERS)
{
    struct planner_case *test = case_open("barabasi-albert:15:2", 400, 10);
    struct random random = {1};
    bool hashes = !strcmp(planner_at(_i), "cphr");
    test->settings.exact_limit = 0;
    case_fill_zipf(test, &random, 0.05);
    case_solve(test, planner_at(_i));
    for (int round = 0; round < 2; round++) {
        case_keep_plan(test);
        case_fill_zipf(test, &random, 0.05);
        case_solve(test, planner_at(_i));
        ck_assert_uint_eq(test->plan.moved, 0);
    }
    case_keep_plan(test);
    test->requests[7][399] = 1500;
    case_solve(test, planner_at(_i));
    require(hashes || (case_holds(test, 7, 399) && test->plan.moved <= 8));

    test->settings.stickiness = 0;
    case_solve(test, planner_at(_i));
    require(hashes || test->plan.moved > 20);
}

TEST_EACH(the_previous_plan_is_known_by_names_not_numbers, PLANNERS)
{
    struct planner_case *test = case_open("line:4", 30, 3);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    case_solve(test, planner_at(_i));
    case_keep_plan(test);
    for (uint32_t k = 0; k < 15; k++) {
        test->names[k] = 29 - k, test->names[29 - k] = k;
        for (uint32_t i = 0; i < 4; i++) {
            double requests = test->requests[i][k];
            test->requests[i][k] = test->requests[i][29 - k];
            test->requests[i][29 - k] = requests;
        }
    }
    case_solve(test, planner_at(_i));
    ck_assert_uint_eq(test->plan.moved, 0);
}

TEST_EACH(no_demand_yet_gives_a_plan_that_places_nothing, PLANNERS)
{
    for (uint32_t objects = 0; objects < 2; objects++) {
        struct planner_case *test = case_open(objects ? "line:3" : "line:1", objects, 5);
        test->settings.model = objects ? MODEL_DYNAMIC : MODEL_STATIC;
        case_solve(test, planner_at(_i));
        require(test->plan.forecast.origin == 1 && !test->plan.routers[0].placed_count);
    }
}

TEST_EACH(a_router_that_is_cut_off_gets_nothing, PLANNERS)
{
    struct planner_case *test = case_open("0 1 1\n1 2 1\n3 4 1\n", 30, 3);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    case_solve(test, planner_at(_i));
    require(test->plan.forecast.peer > 0 && isfinite(test->plan.forecast.delay_ms));
    for (uint32_t i = 3; i < 5; i++) {
        require(!test->plan.routers[i].placed_count && !test->plan.routers[i].directory_count);
        require(!test->plan.hashings || plan_cache_of(test->plan.hashings, i, 0) == PLAN_NONE);
    }
}

TEST_EACH(requests_outside_the_head_count_as_misses, PLANNERS)
{
    struct planner_case *test = case_open("line:2", 1, 5);
    test->requests[0][0] = test->requests[1][0] = 10;
    test->problem.totals = (double[]){10, 70};
    case_solve(test, planner_at(_i));
    ck_assert_double_eq_tol(test->plan.forecast.origin, 0.75, 1e-9);
}

TEST_EACH(a_favourite_that_fits_nowhere_keeps_nothing_else_out, PLANNERS)
{
    struct planner_case *test = case_open("line:2", 3, 100);
    test->objects[0].size = 500, test->objects[1].size = 95, test->objects[2].size = 10;
    test->requests[0][0] = 5, test->requests[0][1] = 3, test->requests[0][2] = 2;
    test->settings.coordinated = 10; /* which leaves racp no share for object 1 either */
    case_solve(test, planner_at(_i));
    ck_assert_double_eq_tol(test->plan.forecast.origin, _i ? 0.5 : 0.8, 1e-9);
}

TEST_EACH(vanishing_demand_counts_as_none, PLANNERS)
{
    struct planner_case *test = case_open("line:2", 2, 1);
    test->requests[0][0] = 1, test->requests[1][1] = 1e-42;
    case_solve(test, planner_at(_i));
    require(test->plan.forecast.origin == 0 && !case_holds(test, 1, 1));
}

TEST(infeasible_problems_are_refused_with_the_reason)
{
    struct planner_case *test = case_open("0 1 1\n0 2 1\n", 1, 5);
    struct error error;
    test->requests[1][0] = test->requests[2][0] = 1;
    test->settings.coordinated = 6;
    assert_fails(case_try(test, "racp", &error), "cannot coordinate 6 of a cache of 5");
    require(error.kind == ERROR_INPUT && !test->plan.routers);
    test->settings.copies = 0;
    assert_fails(case_try(test, "optimal", &error), "the least is 1");

    test->capacities[0] = test->capacities[2] = test->settings.stretch = 0;
    assert_fails(case_try(test, "cphr", &error), "serve 0.5 of the requests for the egress '0'");
    test->settings.partitions = PARTITION_LIMIT + 1;
    assert_fails(case_try(test, "cphr", &error), "from 1 to 65,536");
    test->capacities[1] = 0;
    assert_fails(case_try(test, "racp", &error), "no router that reaches an origin has a cache");
    test->settings.partitions = 1;
    assert_fails(case_try(test, "cphr", &error), "no router that reaches the egress '0' has a");
    test->requests[1][0] = NAN;
    assert_fails(case_try(test, "fin", &error), "demand row 0");
    test->problem.origin_count = 0;
    assert_fails(case_try(test, "fin", &error), "there is no origin");
}

TEST(oversized_problems_are_refused_with_the_limit)
{
    struct planner_case *test = case_open("line:2", 0, 1);
    struct topology map = {.node_count = 1000};
    struct problem problem = test->problem;
    struct error error;
    problem.topology = &map;
    problem.object_count = 250000;
    assert_ok(planner_check_size(planner_named("fin"), &problem, &error));
    problem.object_count++;
    assert_fails(
        planner_solve(planner_named("fin"), &problem, &test->settings, &test->plan, &error),
        "routers times objects: 250,001,000 is over fin's limit of 250,000,000");
    problem.object_count = PROBLEM_OBJECT_LIMIT + 1;
    assert_fails(planner_check_size(planner_named("racp"), &problem, &error), "of 20,000,000");
    assert_fails(distances_of_mesh(DISTANCES_ROUTER_LIMIT + 1, &error), "take 8192 at the most");
}
