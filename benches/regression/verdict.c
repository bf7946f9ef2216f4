#include "benches/regression/verdict.h"

#include <math.h>

#include "tools/report/statistics.h"

#define ONE_SIDED_RISK 0.01

const char *const verdict_names[] = {"unclear", "ok", "slower"};

/* The true median is below the k-th smallest of n values as often as a coin shows under k heads. */
static struct estimate median_of(struct scores scores)
{
    struct estimate median = {statistics_median(scores.values, scores.count), 0, INFINITY};
    double chance = ldexp(1, -(int)scores.count), risk = chance;
    for (size_t k = 0; risk <= ONE_SIDED_RISK; k++) {
        median.low = scores.values[k];
        median.high = scores.values[scores.count - 1 - k];
        chance *= (double)(scores.count - k) / (double)(k + 1);
        risk += chance;
    }
    return median;
}

struct estimate estimate_paired(const struct scores *baseline, const struct scores *candidate)
{
    struct scores ratios = *candidate;
    for (size_t i = 0; i < ratios.count; i++)
        ratios.values[i] /= baseline->values[i];
    return median_of(ratios);
}

struct estimate estimate_apart(const struct scores *baseline, const struct scores *candidate)
{
    struct estimate before = median_of(*baseline), after = median_of(*candidate);
    return (struct estimate){after.ratio / before.ratio, after.low / before.high,
                             before.low > 0 ? after.high / before.low : INFINITY};
}

enum gate_verdict verdict_of(struct estimate estimate, double tolerance, bool final)
{
    double least = 1 - tolerance;
    if (estimate.high < least || (final && estimate.ratio < least && estimate.high < 1))
        return VERDICT_SLOWER;
    return estimate.low >= least ? VERDICT_SAME : VERDICT_UNCLEAR;
}
