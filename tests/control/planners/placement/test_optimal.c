#include <glpk.h>
#include <math.h>

#include "control/planners/placement/frontier.h"
#include "tests/control/planners/cases.h"

static bool is_reachable(const struct planner_case *test, uint32_t router, uint32_t egress,
                         uint32_t holder)
{
    for (; case_hops(test, router, holder) > test->settings.radius;
         router = distance_between(test->problem.distances, router, egress).next)
        if (router == egress)
            return false;
    return true;
}

/* Minus the objective (7.1). */
static double score_cost(const struct planner_case *test, const uint32_t *masks)
{
    double cost = 0;
    for (uint32_t k = 0; k < test->problem.object_count; k++) {
        uint32_t egress = test->origins[test->objects[k].origin].egress, copies = 0;
        for (uint32_t i = 0; i < test->routers; i++) {
            double hops = case_hops(test, i, egress) + test->settings.origin_cost;
            for (uint32_t holder = 0; holder < test->routers; holder++)
                if (masks[holder] >> k & 1 && is_reachable(test, i, egress, holder))
                    hops = fmin(hops, case_hops(test, i, holder));
            cost += hops * test->requests[i][k] * (double)test->objects[k].size;
            copies += masks[i] >> k & 1;
        }
        if (copies > test->settings.copies)
            return -INFINITY;
    }
    return -cost;
}

static struct planner_case *random_policy(struct random *random, bool sized)
{
    struct planner_case *test = case_random(random, 4, 5);
    test->problem.origin_count = 2;
    test->origins[1].egress = 3;
    for (uint32_t i = 0; i < 4; i++)
        test->capacities[i] = sized ? 2 + random_below(random, 5) : random_below(random, 3);
    for (uint32_t k = 0; k < 5; k++) {
        test->objects[k].origin = k == 4;
        test->objects[k].size = sized ? 2 + random_below(random, 3) : 1;
    }
    test->settings.copies = 1 + random_below(random, 4);
    test->settings.radius = random_below(random, 3);
    test->settings.origin_cost = 1 + (double)random_below(random, 5);
    return test;
}

static double cost_of_plan(const struct planner_case *test)
{
    uint32_t masks[CASE_ROUTERS];
    case_masks(test, masks);
    require(fabs(case_detail(test, "cost") + score_cost(test, masks)) < 1e-3);
    return case_detail(test, "cost");
}

TEST(glpk_equals_brute_force_and_greedy_brackets_it)
{
    struct random random = {1};
    int greedy_short = 0;
    for (int round = 0; round < 60; round++) {
        struct planner_case *test = random_policy(&random, round % 2);
        double least = -case_best_score(test, score_cost);
        case_solve(test, "optimal");
        require(fabs(cost_of_plan(test) - least) < 1e-3 && case_detail(test, "exact") &&
                case_detail(test, "gap") == 0);
        test->settings.exact_limit = 0;
        case_solve(test, "optimal");
        require(case_detail(test, "cost_bound") <= least + 1e-2);
        greedy_short += cost_of_plan(test) > least + 1e-3;
    }
    ck_assert_int_gt(greedy_short, 5);
}

TEST(glpk_out_of_memory_is_an_error_and_the_next_plan_is_made)
{
    struct error error;
    struct planner_case *test = case_open("barabasi-albert:12:2", 100, 3);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    test->settings.rounds = 1;
    ck_assert(freopen("stdout", "w", stdout));
    glp_mem_limit(1);
    assert_fails(case_try(test, "optimal", &error), "out of memory in GLPK");
    ck_assert_int_eq(error.kind, ERROR_SYSTEM);
    ck_assert_int_eq(ftell(stdout), 0);

    test = case_open("barabasi-albert:6:2", 10, 2);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    test->settings.rounds = 1;
    case_solve(test, "optimal");
    ck_assert_str_eq(json_string_value(json_object_get(test->plan.details, "method")), "glpk");
}

static uint32_t before[CASE_ROUTERS], on_path, asked;

/* Routers on the path may add the one object and evict; the others stay as they are. */
static double score_step(const struct planner_case *test, const uint32_t *masks)
{
    for (uint32_t i = 0; i < test->routers; i++)
        if (on_path >> i & 1 ? masks[i] & ~(before[i] | 1U << asked) : masks[i] != before[i])
            return -INFINITY;
    return score_cost(test, masks);
}

/* On a line with one client and no search, every request passes the routers up to the first copy.
 */
TEST(the_dynamic_model_ends_where_no_request_can_improve_it)
{
    struct random random = {1};
    for (int round = 0; round < 20; round++) {
        struct planner_case *test = case_open("line:3", 5, round % 2 ? 5 : 1);
        for (uint32_t k = 0; k < 5; k++) {
            test->requests[2][k] = 10 + (double)random_below(&random, 20);
            test->objects[k].size = round % 2 ? 2 + random_below(&random, 3) : 1;
        }
        test->settings.model = MODEL_DYNAMIC;
        test->settings.radius = 0;
        test->settings.origin_cost = 1;
        test->settings.steps = 1000;
        case_solve(test, "optimal");
        require(case_detail(test, "exact") && case_detail(test, "changes") > 0);
        double hops = 0, requests = 0;
        case_masks(test, before);
        for (asked = 0; asked < 5; asked++) {
            on_path = 0;
            for (uint32_t i = 3; i-- > 0 && !(before[i] >> asked & 1);)
                on_path |= 1U << i;
            require(fabs(case_best_score(test, score_step) + cost_of_plan(test)) < 1e-3);
            hops += test->requests[2][asked] * __builtin_popcount(on_path);
            requests += test->requests[2][asked];
        }
        require(fabs(test->plan.forecast.hops - hops / requests) < 0.2);
    }
}

TEST(the_time_limit_leaves_a_plan_and_its_gap)
{
    struct planner_case *test = case_open("barabasi-albert:30:2", 400, 5);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    test->settings.time_limit = 0;
    case_solve(test, "optimal");
    require(!case_detail(test, "exact") && case_detail(test, "gap") > 0);
    require(case_detail(test, "cost") < 0.7 * case_detail(test, "cost_without_caches"));

    struct error error;
    test->settings.model = MODEL_DYNAMIC;
    assert_fails(case_try(test, "optimal", &error), "played 0 of 100,000 requests");
}

TEST(the_frontier_trades_hits_in_the_core_for_footprint_at_the_edge)
{
    struct planner_case *test = case_open("tree:2:4", 200, 4);
    struct error error;
    case_fill_zipf(test, &(struct random){1}, 0);
    memset(test->requests, 0, 7 * sizeof test->requests[0]);
    case_list_demand(test);
    test->settings.exact_limit = 0;
    test->settings.rounds = 1;
    json_t *rows, *row, *ends[2] = {0};
    size_t index;
    assert_ok(rows = frontier_sweep(&test->problem, &test->settings, &error));
    ck_assert_uint_eq(json_array_size(rows), 30);
    static const char *const keys[] = {"byte_hit_ratio", "footprint_reduction"};
    json_array_foreach (rows, index, row)
        for (int i = 0; i < 2 && json_is_true(json_object_get(row, "on_frontier")); i++)
            if (json_real_value(json_object_get(row, keys[i])) >
                json_real_value(json_object_get(ends[i], keys[i])))
                ends[i] = row;
    require(json_real_value(json_object_get(ends[0], "coupling_factor")) > 0.3);
    require(json_real_value(json_object_get(ends[1], "coupling_factor")) < -0.3);
    require(json_is_false(json_object_get(json_array_get(rows, 0), "on_frontier")));
    json_decref(rows);
}
