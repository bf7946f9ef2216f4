#include "common/sort.h"

#include <stdlib.h>

int compare_uint32(const void *left, const void *right)
{
    return COMPARE(*(const uint32_t *)left, *(const uint32_t *)right);
}

int compare_uint64(const void *left, const void *right)
{
    return COMPARE(*(const uint64_t *)left, *(const uint64_t *)right);
}

int compare_double(const void *left, const void *right)
{
    return COMPARE(*(const double *)left, *(const double *)right);
}

static int highest_score_first(const void *left, const void *right, void *context)
{
    const double *scores = context;
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return compare_then(COMPARE(scores[b], scores[a]), COMPARE(a, b));
}

void sort_by_score(uint32_t *indexes, size_t count, const double *scores)
{
    qsort_r(indexes, count, sizeof *indexes, highest_score_first, (void *)scores);
}
