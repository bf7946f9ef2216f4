/* When `auto` changes its method. */
#include "control/controller/auto/standings.h"
#include "tests/support/suite.h"

enum { REQUESTS = 1000, SLOTS = 400 };

static const struct loop_settings settings = {.origin_weight = 3};
static struct standings standings;

/* Costs of a request. The real network costs `plan_error` or `plain_error` times its trial. */
struct demand {
    double lce, racp;
    double plan_error, plain_error;
};

static struct trial_outcome costing(double cost)
{
    return (struct trial_outcome){
        .requests = REQUESTS, .origin = cost * REQUESTS / 6, .backbone = cost * REQUESTS / 2};
}

static const char *chosen_after(int rounds, struct demand demand)
{
    size_t racp = candidate_labelled("racp");
    for (; rounds; rounds--) {
        struct evidence evidence = {.settings = &settings, .miss_cost = 5, .slots = SLOTS};
        evidence.outcomes[FIRST_PLAIN] = costing(demand.lce);
        evidence.outcomes[racp] = costing(demand.racp);
        evidence.delivered = costing(standings.chosen == racp ? demand.racp * demand.plan_error
                                                              : demand.lce * demand.plain_error);
        standings_age(&standings);
        standings_add(&standings, &evidence);
        standings_decide(&standings, &evidence);
    }
    return candidates[standings.chosen].label;
}

TEST(a_rival_takes_over_once_it_has_saved_the_price_of_a_refill)
{
    ck_assert_str_eq(chosen_after(500, (struct demand){3, 2.98, 1, 1}), "lce");
    ck_assert_str_eq(chosen_after(3, (struct demand){3, 2.7, 1, 1}), "lce");
    ck_assert_str_eq(chosen_after(1, (struct demand){3, 2.7, 1, 1}), "racp");
    ck_assert_str_eq(chosen_after(1, (struct demand){2, 3, 1, 1}), "lce");
    ck_assert(standings.changes == 2 && standings.fallbacks == 0);
}

TEST(demand_that_swings_in_every_few_rounds_causes_few_changes)
{
    for (int swing = 0; swing < 100; swing++)
        chosen_after(3, swing % 2 ? (struct demand){2, 3, 1, 1} : (struct demand){3, 2, 1, 1});
    ck_assert_uint_le(standings.changes, 300 / 16 + 4);
}

TEST(a_plan_that_loses_in_the_real_network_is_left_and_tried_ever_more_seldom)
{
    struct demand broken = {3, 2.5, 1.6, 1};
    ck_assert_str_eq(chosen_after(3, broken), "racp");
    ck_assert_str_eq(chosen_after(4, broken), "lce");
    ck_assert_uint_eq(standings.fallbacks, 1);
    ck_assert_double_eq_tol(standings.left_ratio, 1.6, 1e-9);
    int planned = 0;
    for (int round = 0; round < 3000; round++)
        planned += strcmp(chosen_after(1, broken), "racp") == 0;
    ck_assert(planned > 0 && planned < 30);
    ck_assert_uint_le(standings.fallbacks, 6);
}

TEST(a_plan_gets_another_chance_once_its_fault_is_mended)
{
    ck_assert_str_eq(chosen_after(20, (struct demand){3, 2.5, 1.6, 1}), "lce");
    ck_assert_str_eq(chosen_after(200, (struct demand){3, 2.5, 1, 1}), "racp");
    ck_assert_uint_eq(standings.changes, 3);
}

TEST_EACH(an_error_that_all_methods_share_changes_nothing, 2)
{
    double error = _i ? 3 : 0.1;
    ck_assert_str_eq(chosen_after(500, (struct demand){3, 2.7, error, error}), "racp");
    ck_assert(standings.changes == 1 && standings.fallbacks == 0);
}

TEST(a_plan_that_misses_its_forecast_stays_while_it_is_still_the_best)
{
    ck_assert_str_eq(chosen_after(500, (struct demand){3, 2, 1.3, 1}), "racp");
    ck_assert_uint_eq(standings.changes, 1);
}

TEST(a_plain_method_is_not_blamed_for_an_error_that_has_gone)
{
    ck_assert_str_eq(chosen_after(20, (struct demand){3, 3.3, 2, 2}), "lce");
    ck_assert_str_eq(chosen_after(20, (struct demand){3, 2.5, 2, 2}), "racp");
    ck_assert_str_eq(chosen_after(40, (struct demand){3, 3.3, 1, 1}), "lce");
}
