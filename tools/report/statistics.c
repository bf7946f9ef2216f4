#include "tools/report/statistics.h"

#include <math.h>
#include <stdlib.h>

#include "common/sort.h"

/* Welford's method, which does not lose small differences between large values. */
void sample_add(struct sample *sample, double value)
{
    double step = value - sample->mean;
    sample->mean += step / ++sample->count;
    sample->squares += step * (value - sample->mean);
}

/* The 97.5% point. Past the table, the Cornish-Fisher series is good to three decimals. */
static double student_t(double freedom)
{
    static const double table[] = {12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646};
    size_t row = (size_t)freedom - 1;
    if (row < COUNT_OF(table))
        return table[row];
    return 1.959964 + (2.372272 + (2.822499 + 2.555850 / freedom) / freedom) / freedom;
}

double sample_ci95(const struct sample *sample)
{
    if (sample->count < 2)
        return NAN;
    return student_t(sample->count - 1) *
           sqrt(sample->squares / (sample->count - 1) / sample->count);
}

void pairs_add(struct pairs *pairs, double x, double y)
{
    double step = x - pairs->x.mean;
    sample_add(&pairs->x, x);
    sample_add(&pairs->y, y);
    pairs->products += step * (y - pairs->y.mean);
}

/* Rounding alone makes equal values differ a little. */
static bool varies(const struct sample *sample)
{
    return sample->squares > 1e-20 * sample->count * sample->mean * sample->mean;
}

double pairs_correlation(const struct pairs *pairs)
{
    if (!varies(&pairs->x) || !varies(&pairs->y))
        return NAN;
    return pairs->products / sqrt(pairs->x.squares) / sqrt(pairs->y.squares);
}

double statistics_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_double);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}
