#include <math.h>

#include "control/planners/coordination.h"
#include "control/planners/zipf.h"
#include "tests/control/planners/cases.h"

static const struct coordination_model usual = {.routers = 20,
                                                .cache = 1000,
                                                .objects = 1000000,
                                                .zipf = 0.8,
                                                .gamma = 5,
                                                .alpha = 1,
                                                .peer_latency = USUAL_PEER_LATENCY,
                                                .unit_cost = USUAL_UNIT_COST};

TEST(harmonic_sums_equal_the_sum_of_their_terms)
{
    static const double exponents[] = {0, 0.3, 0.999999, 1, 1.3, 4};
    for (size_t i = 0; i < COUNT_OF(exponents); i++) {
        long double sum = 0;
        for (uint64_t rank = 1; rank <= 5000; rank++) {
            sum += pow((double)rank, -exponents[i]);
            require(rank % 13 || fabsl(zipf_sum(0, rank, exponents[i]) / sum - 1) < 1e-13);
        }
    }
}

TEST(the_level_and_its_gains_match_exact_sums_in_numpy)
{
    static const double rows[][5] = {{0.5, 998, 0.9980, 0.1132, 0.0892},
                                     {0.8, 937, 0.9405, 0.2677, 0.1994},
                                     {1.0, 825, 0.8333, 0.4073, 0.2974},
                                     {1.3, 617, 0.6334, 0.6106, 0.4452},
                                     {1.9, 333, 0.3608, 0.8350, 0.6225}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct coordination_model model = usual;
        model.zipf = rows[i][0];
        ck_assert_uint_eq(coordination_optimum(&model), (uint64_t)rows[i][1]);
        struct coordination_outcome outcome = coordination_evaluate(&model, (uint64_t)rows[i][1]);
        ck_assert_double_eq_tol(coordination_closed_form(&model), rows[i][2], 5e-5);
        ck_assert_double_eq_tol(outcome.origin_load_reduction, rows[i][3], 5e-5);
        ck_assert_double_eq_tol(outcome.routing_improvement, rows[i][4], 5e-5);
    }
}

TEST(no_level_beats_the_optimum)
{
    struct random random = {1};
    for (int i = 0; i < 100; i++) {
        struct coordination_model model = {.routers = 1 + random_below(&random, 30),
                                           .cache = 1 + random_below(&random, 30),
                                           .objects = 1 + random_below(&random, 2000),
                                           .zipf = 2 * random_unit(&random),
                                           .gamma = 10 * random_unit(&random),
                                           .alpha = i % 2 ? 1 : random_unit(&random),
                                           .peer_latency = 1,
                                           .unit_cost = 1e-3,
                                           .normalised_cost = i % 4 == 0};
        double best = coordination_evaluate(&model, coordination_optimum(&model)).objective;
        for (uint64_t x = 0; x <= model.cache; x++)
            require(coordination_evaluate(&model, x).objective >= best - 1e-12);
    }
}

/* The slope's terms were summed one by one, in decimal arithmetic of 60 digits. */
TEST(the_optimum_is_exact_where_a_slot_changes_the_latency_by_less_than_rounding)
{
    struct coordination_model model = usual;
    model.objects = 1000000000, model.cache = 100000, model.zipf = 3;
    ck_assert_uint_eq(coordination_optimum(&model), 15121);
    model.objects = 1000000000000, model.cache = 1000000000, model.zipf = 1.3;
    ck_assert_uint_eq(coordination_optimum(&model), 616963588);
}

TEST(the_literal_cost_swamps_latency_and_the_normalised_one_does_not)
{
    struct coordination_model model = usual;
    model.alpha = 0.999;
    ck_assert_uint_eq(coordination_optimum(&model), 0);
    model.alpha = 0.8;
    model.normalised_cost = true;
    uint64_t best = coordination_optimum(&model);
    require(best > 100 && best < 937);
    ck_assert_double_eq_tol(coordination_closed_form(&model), (double)best / 1000, 0.06);
}

TEST(the_model_takes_its_latencies_from_the_map)
{
    struct planner_case *test = case_open("a b 2\nb c 4\n", 100, 10);
    struct coordination_model model;
    struct error error;
    case_fill_zipf(test, &(struct random){1}, 0);
    case_list_demand(test);
    test->origins[0].delay = 20 * MILLISECOND;
    assert_ok(coordination_measure(&model, &test->problem, &test->settings, &error));
    require(model.routers == 3 && model.cache == 10 && model.objects == 100);
    require(model.peer_latency == 4 && model.unit_cost == 6);
    ck_assert_double_eq_tol(model.gamma, (20 + 8.0 / 3 - 4) / 4, 1e-9);
    ck_assert_double_eq_tol(model.zipf, 0.8, 1e-5);
}

/* Ten routers draw 20,000 requests each, and report only what they saw four times or more. */
TEST_EACH(the_exponent_and_the_catalogue_follow_from_the_head, 3)
{
    enum { ROUTERS = 10, CATALOGUE = 5000, REQUESTS = 20000 };
    double exponent = (double[]){0.6, 0.9, 1.3}[_i], totals[ROUTERS];
    static double below[CATALOGUE];
    struct planner_case *test = case_open("line:10", CASE_OBJECTS, 1);
    struct random random = {7};
    for (uint32_t k = 0; k < CATALOGUE; k++)
        below[k] = (k ? below[k - 1] : 0) + pow(k + 1, -exponent);
    for (uint32_t i = 0; i < ROUTERS; i++) {
        totals[i] = REQUESTS;
        for (int request = 0; request < REQUESTS; request++) {
            double place = random_unit(&random) * below[CATALOGUE - 1];
            uint32_t rank = 0;
            while (rank < CASE_OBJECTS && below[rank] < place)
                rank++;
            if (rank < CASE_OBJECTS)
                test->requests[i][rank]++;
        }
        for (uint32_t k = 0; k < CASE_OBJECTS; k++)
            test->requests[i][k] *= test->requests[i][k] >= 4;
    }
    case_list_demand(test);
    test->problem.totals = totals;
    struct zipf_fit fit;
    struct error error;
    assert_ok(zipf_estimate(&test->problem, &fit, &error));
    ck_assert_double_eq_tol(fit.exponent, exponent, 0.015);
    ck_assert_double_eq_tol(log((double)fit.catalogue), log(CATALOGUE), 0.3);
}
