#include <math.h>

#include "tests/control/planners/cases.h"

static double utility(const struct planner_case *test, const uint32_t *masks, uint32_t router,
                      uint64_t radius)
{
    double sum = 0;
    for (uint32_t k = 0; k < test->problem.object_count; k++) {
        double best = 0;
        for (uint32_t holder = 0; holder < test->routers; holder++)
            if (masks[holder] >> k & 1 && case_hops(test, router, holder) <= radius)
                best = fmax(best, 1.0 / (case_hops(test, router, holder) + 1));
        sum += best * test->requests[router][k];
    }
    return sum;
}

static double alone(const struct planner_case *test, uint32_t router)
{
    double sum = 0;
    uint32_t taken = 0;
    for (uint64_t slot = 0; slot < test->capacities[router]; slot++) {
        uint32_t best = (uint32_t)__builtin_ctz(~taken);
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            if (!(taken >> k & 1) && test->requests[router][k] > test->requests[router][best])
                best = k;
        taken |= 1U << best;
        sum += test->requests[router][best];
    }
    return sum;
}

static double nash_objective(const struct planner_case *test, const uint32_t *masks)
{
    double sum = 0;
    for (uint32_t i = 0; i < test->routers; i++) {
        double demand = 0, gain = utility(test, masks, i, test->settings.radius) - alone(test, i);
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            demand += test->requests[i][k];
        sum += gain < -1e-5 ? -INFINITY : demand > 0 ? log(gain + demand / 1000) : 0;
    }
    return sum;
}

static double figure(const struct planner_case *test, size_t row, const char *key)
{
    return json_number_value(json_object_get(
        json_array_get(json_object_get(test->plan.details, "utilities"), row), key));
}

/* Two caches of two, and the demand 3, 2, 2, 1 at each: 16 requests. */
TEST(the_example_of_the_thesis_figure_9_1)
{
    struct planner_case *test = case_open("line:2", 4, 2);
    for (uint32_t i = 0; i < 2; i++)
        memcpy(test->requests[i], (double[]){3, 2, 2, 1}, 4 * sizeof(double));
    case_solve(test, "fin");
    ck_assert_double_eq_tol(16 * (1 - test->plan.forecast.origin), 14, 1e-9);
    for (size_t i = 0; i < 2; i++)
        require(figure(test, i, "alone") == 5 && figure(test, i, "local") == 5 &&
                figure(test, i, "utility") == 6);

    case_solve(test, "optimal");
    ck_assert_double_eq_tol(16 * (1 - test->plan.forecast.origin), 16, 1e-9);

    /* Alone, each breaks the tie of B and C by chance: half the time they differ. */
    double greedy = 0;
    test->settings.radius = 0;
    for (uint32_t choice = 1; choice <= 2; choice++) {
        test->requests[0][1] = test->requests[1][choice] = 2.001;
        case_solve(test, "fin");
        uint32_t masks[CASE_ROUTERS];
        case_masks(test, masks);
        test->requests[0][1] = test->requests[1][choice] = 2;
        masks[0] |= masks[1];
        greedy += utility(test, masks, 0, 0);
    }
    ck_assert_double_eq(greedy, 12);
}

TEST(nobody_is_worse_off_and_brute_force_lies_within_the_gap)
{
    struct random random = {1};
    int best_found = 0;
    for (int round = 0; round < 40; round++) {
        struct planner_case *test = case_random(&random, 4, 5);
        for (uint32_t i = 0; i < 4; i++)
            test->capacities[i] = random_below(&random, 3);
        test->settings.radius = 1 + round % 2;
        case_solve(test, "fin");
        test->settings.radius = (uint64_t)case_detail(test, "radius");
        uint32_t masks[CASE_ROUTERS];
        case_masks(test, masks);
        double ours = nash_objective(test, masks), best = case_best_score(test, nash_objective);
        require(fabs(ours - case_detail(test, "objective")) < 1e-3);
        require(best <= case_detail(test, "bound") + 1e-3);
        best_found += ours > best - 1e-3;
    }
    ck_assert_int_ge(best_found, 32);
}

TEST(the_radius_grows_while_it_pays_and_the_gap_closes)
{
    struct planner_case *test = case_open("line:12", 200, 10);
    case_fill_zipf(test, &(struct random){1}, 0.5);
    case_solve(test, "fin");
    double wide = case_detail(test, "utility");
    require(case_detail(test, "radius") > 1 && case_detail(test, "radius") < 11);
    require(case_detail(test, "duality_gap") <= case_detail(test, "gap") &&
            case_detail(test, "gap") < 0.05);

    test->settings.radius = 1;
    case_solve(test, "fin");
    require(case_detail(test, "utility") < wide);
    ck_assert_double_eq(case_detail(test, "messages"), case_detail(test, "rounds") * 2 * 22);
    for (uint32_t i = 0; i < test->routers; i++)
        for (uint32_t at = 0; at < test->plan.routers[i].directory_count; at++)
            require(case_hops(test, i, test->plan.routers[i].directory[at].holder) == 1);
}

TEST(demand_that_no_cache_can_hold_hides_no_loss)
{
    struct planner_case *test = case_open("line:2", 3, 1);
    test->capacities[1] = 0;
    test->objects[0].size = 4000000000;
    test->requests[0][0] = 1000, test->requests[0][1] = test->requests[1][2] = 1;
    case_solve(test, "fin");
    require(case_holds(test, 0, 1));
}
