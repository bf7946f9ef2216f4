#include "dataplane/face/congestion.h"
#include "tests/support/suite.h"

static const struct congestion_settings settings = {true, 1000, .interval = 100 * MILLISECOND};

/* Shows the marker a queue each millisecond, and returns the first at which a mark is due, or 0. */
static uint64_t first_mark(struct marker *marker, uint64_t queued, uint64_t from, uint64_t to)
{
    for (uint64_t ms = from; ms <= to; ms++)
        if (marker_note(marker, &settings, queued, ms * MILLISECOND))
            return ms;
    return 0;
}

TEST(marks_come_faster_while_a_queue_stays_long)
{
    struct marker marker = {0};
    ck_assert_uint_eq(first_mark(&marker, 1000, 1, 999), 0);
    ck_assert_uint_eq(first_mark(&marker, 1001, 1000, 2000), 1100);
    ck_assert_uint_eq(first_mark(&marker, 1001, 1101, 2000), 1171);
    ck_assert_uint_eq(first_mark(&marker, 1001, 1172, 2000), 1229);
}

TEST(a_queue_that_falls_or_goes_unseen_starts_afresh)
{
    struct marker marker = {0};
    ck_assert_uint_eq(first_mark(&marker, 5000, 1, 99), 0);
    ck_assert_uint_eq(first_mark(&marker, 0, 100, 100), 0);
    ck_assert_uint_eq(first_mark(&marker, 5000, 101, 1000), 201);
    ck_assert_uint_eq(first_mark(&marker, 5000, 9000, 10000), 9100);
}
