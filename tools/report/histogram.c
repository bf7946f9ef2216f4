#include "tools/report/histogram.h"

#include <math.h>

double histogram_quantile(const struct histogram *histogram, double fraction)
{
    uint64_t seen = 0;
    for (size_t bucket = 0; bucket < COUNT_OF(histogram->buckets); bucket++) {
        seen += histogram->buckets[bucket];
        if (!seen || (double)seen < fraction * (double)histogram->count)
            continue;
        size_t shift = MAX(bucket >> HISTOGRAM_BITS, 1) - 1;
        uint64_t least = (uint64_t)(bucket - (shift << HISTOGRAM_BITS)) << shift;
        return (double)least + (ldexp(1, (int)shift) - 1) / 2;
    }
    return NAN;
}
