#include <math.h>

#include "tests/support/suite.h"
#include "tools/report/histogram.h"
#include "tools/report/statistics.h"

/* Degrees of freedom, and the 97.5% point of Student's t. */
static const double t_points[][2] = {{1, 12.706}, {7, 2.365},  {8, 2.306},
                                     {9, 2.262},  {30, 2.042}, {120, 1.980}};

TEST_EACH(an_interval_follows_students_t, COUNT_OF(t_points))
{
    struct sample sample = {0};
    double count = t_points[_i][0] + 1;
    for (int i = 0; i < (int)count; i++)
        sample_add(&sample, 1e9 + i);
    double deviation = sqrt(count * (count + 1) / 12);
    ck_assert_double_eq_tol(sample_ci95(&sample) * sqrt(count) / deviation, t_points[_i][1], 0.001);
}

TEST(what_does_not_vary_has_no_correlation)
{
    struct pairs falling = {0}, flat = {0};
    for (int i = 1; i < 9; i++) {
        pairs_add(&falling, i, -2 * i);
        pairs_add(&flat, i, 0.1 * i / i);
    }
    ck_assert_double_eq_tol(pairs_correlation(&falling), -1, 1e-12);
    ck_assert(isnan(pairs_correlation(&flat)));
}

TEST(a_quantile_is_right_to_four_parts_in_a_thousand)
{
    static struct histogram histogram;
    ck_assert(isnan(histogram_quantile(&histogram, 0.5)));
    for (uint64_t i = 0; i < 999; i++)
        histogram_add(&histogram, i * i * i);
    histogram_add(&histogram, UINT64_MAX);
    ck_assert_double_eq(histogram_quantile(&histogram, 0), 0);
    ck_assert_double_eq_tol(histogram_quantile(&histogram, 0.5) / (499 * 499 * 499), 1, 0.004);
    ck_assert_double_eq_tol(histogram_quantile(&histogram, 1) / 0x1p64, 1, 0.004);
}
