#include <math.h>

#include "benches/regression/verdict.h"
#include "common/random.h"
#include "tests/support/suite.h"

/* A shared machine: 4% of jitter, and one measurement in six a third slower. */
static double noisy(struct random *random, double rate)
{
    return rate * (0.96 + 0.08 * random_unit(random)) * (random_below(random, 6) ? 1 : 0.67);
}

static enum gate_verdict decide(struct random *random, double speed)
{
    struct scores before = {0}, after = {0};
    enum gate_verdict verdict = VERDICT_UNCLEAR;
    while (verdict == VERDICT_UNCLEAR && after.count < 40) {
        before.values[before.count++] = noisy(random, 10);
        after.values[after.count++] = noisy(random, 10 * speed);
        verdict = verdict_of(estimate_paired(&before, &after), 0.05, after.count == 40);
    }
    return verdict;
}

TEST(through_noise_a_slowdown_is_caught_and_an_unchanged_build_passes)
{
    struct random random = {1};
    int caught = 0;
    for (int run = 0; run < 1000; run++) {
        enum gate_verdict slow = decide(&random, 0.85);
        caught += slow == VERDICT_SLOWER;
        require(slow != VERDICT_SAME);
        require(decide(&random, 1.0) != VERDICT_SLOWER);
    }
    /* Thirteen of 40 pairs must be outliers to leave it unclear, which has a chance of 0.3%. */
    ck_assert_int_ge(caught, 990);
}

TEST(the_interval_is_the_sign_tests)
{
    struct scores ones = {.count = 20}, ranks = {.count = 20};
    for (size_t i = 0; i < 20; i++)
        ones.values[i] = 1, ranks.values[i] = (double)(20 - i);
    /* Four heads or fewer in 20 tosses have a chance of 0.0059, and five or fewer of 0.021. */
    struct estimate estimate = estimate_paired(&ones, &ranks);
    ck_assert(estimate.low == 5 && estimate.ratio == 10.5 && estimate.high == 16);
    estimate = estimate_apart(&ranks, &ranks);
    ck_assert(estimate.low == 5.0 / 16 && estimate.ratio == 1 && estimate.high == 16.0 / 5);
}

TEST(too_few_scores_decide_nothing)
{
    struct scores before = {GATE_FEWEST_ROUNDS - 1, {2, 2, 2, 2, 2, 2, 2}};
    struct scores after = {GATE_FEWEST_ROUNDS - 1, {1, 1, 1, 1, 1, 1, 1}};
    ck_assert(isinf(estimate_paired(&before, &after).high));
    ck_assert_int_eq(verdict_of(estimate_paired(&before, &after), 0.05, true), VERDICT_UNCLEAR);
    before.count++, after.count++;
    ck_assert_int_eq(verdict_of(estimate_paired(&before, &after), 0.05, false), VERDICT_SLOWER);
}
