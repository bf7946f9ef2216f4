#include <math.h>

#include "tests/control/planners/cases.h"

static double delay(const struct planner_case *test, uint32_t from, uint32_t to)
{
    return distance_between(test->problem.distances, from, to).delay;
}

static uint32_t partitions_of(const struct plan_hashing *hashing, uint32_t router)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < hashing->partition_count; i++)
        count += hashing->set_of_partition[i] == hashing->set_of_router[router];
    return count;
}

/* With no stretch a cache serves its subtree. The root is a set, and so is each level below. */
TEST(assign_cache_makes_a_set_of_each_level_of_a_tree)
{
    struct planner_case *test = case_open("0 1 1\n0 2 1\n1 3 1\n1 4 1\n2 5 1\n2 6 1\n", 1, 1);
    for (uint32_t leaf = 3; leaf < 7; leaf++)
        test->requests[leaf][0] = leaf;
    test->settings.stretch = 0;
    case_solve(test, "cphr");
    /* Leaves 6, 5 and 4 serve 15 of 18; leaf 3 alone is an unfinished set, and is dropped. */
    static const uint32_t sets[] = {0, 1, 1, PLAN_NONE, 2, 2, 2};
    ck_assert_mem_eq(test->plan.hashings[0].set_of_router, sets, sizeof sets);
    ck_assert_double_eq_tol(case_detail(test, "least_served_ratio"), 15.0 / 18, 1e-9);
}

TEST(every_partition_keeps_the_stretch_bound_and_the_served_ratio)
{
    struct random random = {1};
    for (int round = 0; round < 20; round++) {
        struct planner_case *test = case_random(&random, 12, 6);
        test->problem.origin_count = 2;
        test->origins[1].egress = 7;
        for (uint32_t i = 0; i < 12; i++)
            test->capacities[i] = i == 0 || i == 7 || random_below(&random, 4);
        for (uint32_t k = 0; k < 6; k++)
            test->objects[k].origin = k % 2;
        test->settings.stretch = random_below(&random, 4 * MILLISECOND);
        case_solve(test, "cphr");
        for (uint32_t origin = 0; origin < 2; origin++) {
            uint32_t egress = test->origins[origin].egress;
            const struct plan_hashing *hashing = plan_hashing_for(&test->plan, egress);
            for (uint32_t partition = 0; partition < hashing->partition_count; partition++) {
                double served = 0, all = 0;
                for (uint32_t i = 0; i < 12; i++) {
                    double requests = test->requests[i][origin] + test->requests[i][origin + 2] +
                                      test->requests[i][origin + 4];
                    uint32_t cache = plan_cache_of(hashing, i, partition);
                    all += requests;
                    if (cache == PLAN_NONE)
                        continue;
                    served += requests;
                    require(test->capacities[cache] &&
                            hashing->set_of_router[cache] == hashing->set_of_partition[partition]);
                    require(delay(test, i, cache) + delay(test, cache, egress) -
                                delay(test, i, egress) <=
                            (double)test->settings.stretch / MILLISECOND + 1e-4);
                }
                require(served >= 0.7 * all - 1e-9);
            }
        }
    }
}

TEST(partitions_follow_capacity)
{
    struct planner_case *test = case_open("line:3", 0, 10);
    test->capacities[2] = 20;
    case_solve(test, "cphr");
    for (uint32_t i = 0; i < 3; i++)
        ck_assert_uint_eq(partitions_of(test->plan.hashings, i), i == 2 ? 128 : 64);
}

TEST(only_the_partitions_of_a_cache_that_leaves_or_joins_move)
{
    struct planner_case *test = case_open("barabasi-albert:20:2", 0, 10);
    case_solve(test, "cphr");
    for (uint64_t step = 0; step < 2; step++) {
        case_keep_plan(test);
        test->capacities[5] = 10 * step;
        case_solve(test, "cphr");
        const struct plan_hashing *before = test->previous.hashings, *after = test->plan.hashings;
        uint32_t moved = 0;
        for (uint32_t i = 0; i < after->partition_count; i++) {
            uint32_t was = plan_cache_of(before, 9, i), is = plan_cache_of(after, 9, i);
            require(was == is || (step ? is : was) == 5);
            moved += was != is;
        }
        require(moved == test->plan.moved && fabs(moved - 256.0 / 20) < 1);
    }
}

TEST(without_stickiness_the_sets_are_formed_afresh)
{
    struct planner_case *test = case_open("line:4", 0, 10);
    test->settings.stretch = 0;
    test->capacities[0] = 0;
    test->settings.served_ratio = 0.5;
    case_solve(test, "cphr");
    case_keep_plan(test);
    test->previous.hashings->set_of_router[2] = test->previous.hashings->set_of_router[1];
    case_solve(test, "cphr");
    require(case_detail(test, "sets") == 1);
    test->settings.stickiness = 0;
    case_solve(test, "cphr");
    require(case_detail(test, "sets") == 2);
}
