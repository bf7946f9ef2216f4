#include "lookup/sketch/demand_rows.h"

#include <stdlib.h>

#include "common/sort.h"

static int most_valuable_first(const struct demand_row *a, const struct demand_row *b)
{
    double ours = a->hitter.count / (double)MAX(a->name.size, 1);
    double theirs = b->hitter.count / (double)MAX(b->name.size, 1);
    return COMPARE(theirs, ours);
}

static int by_face(const void *left, const void *right)
{
    const struct demand_row *a = left, *b = right;
    return compare_then(COMPARE(a->hitter.face, b->hitter.face), most_valuable_first(a, b));
}

static int by_bytes_ahead(const void *left, const void *right)
{
    const struct demand_row *a = left, *b = right;
    return compare_then(COMPARE(a->bytes_ahead, b->bytes_ahead), most_valuable_first(a, b));
}

static size_t count_fitting(const struct demand_row *rows, size_t count,
                            struct demand_limits limits)
{
    uint64_t bytes = 0;
    count = MIN(count, limits.rows);
    for (size_t i = 0; i < count; i++) {
        bytes += rows[i].name.size;
        if (bytes > limits.name_bytes)
            return i;
    }
    return count;
}

size_t demand_rows_trim(struct demand_row *rows, size_t count, struct demand_limits limits)
{
    if (count_fitting(rows, count, limits) == count)
        return count;
    /* In the order of the bytes that their own face has had before them, the faces take turns. */
    qsort(rows, count, sizeof *rows, by_face);
    for (size_t i = 0; i < count; i++) {
        uint32_t face = rows[i].hitter.face;
        bool follows = i && face != HITTER_SHARED && face == rows[i - 1].hitter.face;
        rows[i].bytes_ahead = follows ? rows[i - 1].bytes_ahead + rows[i - 1].name.size : 0;
    }
    qsort(rows, count, sizeof *rows, by_bytes_ahead);
    return count_fitting(rows, count, limits);
}
