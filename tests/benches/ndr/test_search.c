#include "benches/ndr/search.h"
#include "tests/support/suite.h"

/* Searches a router that bears `brief` in a short trial and `lasting` in a long one, from a
 * generator that reaches `generator`. Returns how many trials that took. */
static int play(struct rate_search *search, uint64_t brief, uint64_t lasting, uint64_t generator)
{
    int trials = 0;
    for (struct search_step step; (step = search_next(search)).rate; trials++) {
        require(trials < 100 && step.rate >= search->least && step.rate <= search->most);
        uint64_t bearable = step.confirming ? lasting : brief;
        search_record(search, step,
                      MIN(step.rate, generator) > bearable ? VERDICT_ROUTER
                      : step.rate > generator              ? VERDICT_GENERATOR
                                                           : VERDICT_PASS);
    }
    return trials;
}

static struct rate_search usual(void)
{
    return (struct rate_search){1000, 50000000, 0.01, .confirms = true};
}

static const uint64_t capacities[] = {1000, 1001, 77777, 3000000, 49999999};

TEST_EACH(the_search_ends_just_below_the_routers_capacity, COUNT_OF(capacities))
{
    struct rate_search search = usual();
    ck_assert_int_le(play(&search, capacities[_i], capacities[_i], UINT64_MAX), 14);
    ck_assert_uint_le(search.passed, capacities[_i]);
    ck_assert_double_ge((double)search.passed, 0.99 * (double)capacities[_i]);
    ck_assert(search.confirmed && search.limit == VERDICT_ROUTER);
}

TEST(a_router_at_the_highest_rate_takes_one_trial_and_its_confirmation)
{
    struct rate_search search = usual();
    ck_assert_int_eq(play(&search, UINT64_MAX, UINT64_MAX, UINT64_MAX), 2);
    ck_assert(search.passed == search.most && !search.failed);
}

TEST(a_slower_generator_is_the_limit)
{
    struct rate_search search = usual();
    play(&search, 9000000, 9000000, 2000000);
    ck_assert(search.limit == VERDICT_GENERATOR);
    ck_assert(search.passed <= 2000000 && search.passed >= 1980000);
}

TEST(a_rate_that_does_not_last_is_not_reported)
{
    struct rate_search search = usual();
    play(&search, 1000000, 900000, UINT64_MAX);
    ck_assert(search.confirmed && search.passed <= 900000 && search.passed > 800000);
}

TEST_EACH(a_router_that_always_drops_has_no_rate, 2)
{
    struct rate_search search = usual();
    play(&search, _i ? 1000000 : 0, 0, UINT64_MAX);
    ck_assert(!search.passed && search.failed == search.least);
}

TEST(a_range_of_few_rates_ends)
{
    struct rate_search search = {1, 5, .resolution = 0.0001};
    play(&search, 3, 3, UINT64_MAX);
    ck_assert_uint_eq(search.passed, 3);
}

TEST(loss_is_the_routers_unless_the_generators_drops_explain_it)
{
    ck_assert(search_judge(&(struct trial_counts){100, 100, 1000, 0, 0}, 0) == VERDICT_PASS);
    ck_assert(search_judge(&(struct trial_counts){100, 100, 1000, 1, 0}, 0) == VERDICT_ROUTER);
    ck_assert(search_judge(&(struct trial_counts){100, 100, 1000, 5, 5}, 0) == VERDICT_GENERATOR);
    ck_assert(search_judge(&(struct trial_counts){100, 50, 1000, 6, 5}, 0) == VERDICT_ROUTER);
    ck_assert(search_judge(&(struct trial_counts){100, 98, 1000, 0, 0}, 0) == VERDICT_GENERATOR);
    ck_assert(search_judge(&(struct trial_counts){100, 100, 1000, 10, 0}, 0.01) == VERDICT_PASS);
    ck_assert(search_judge(&(struct trial_counts){100, 100, 1000, 11, 0}, 0.01) == VERDICT_ROUTER);
}
