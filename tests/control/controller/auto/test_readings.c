#include <stdlib.h>

#include "control/controller/auto/readings.h"
#include "tests/support/suite.h"

enum { SLOTS = 1000 };

static struct sample_history history;
static struct readings readings;
static uint64_t now;

/* One round in which objects are read whole. Returns the requests that are due for a rehearsal. */
static size_t read_objects(uint64_t first, uint32_t objects, uint32_t segments)
{
    size_t count = (size_t)objects * segments;
    struct sample_step step = {calloc(count, sizeof *step.requests), count};
    require(step.requests);
    for (uint32_t i = 0; i < count; i++)
        step.requests[i] = (struct trial_request){
            .time = ++now, .object = first + i / segments, .segment = i % segments};
    sample_history_add(&history, step);
    struct sample_history due;
    require(readings_follow(&readings, &history, SLOTS, &due));
    return due.requests;
}

TEST(a_data_set_is_rehearsed_as_it_grows_until_it_has_been_read_again)
{
    for (int round = 0; round < 50; round++)
        require(read_objects(0, 5000, 1) == 0);
    ck_assert_uint_eq(read_objects(10000, 4, 100), 400);
    ck_assert_uint_eq(read_objects(10004, 4, 100), 800);
    ck_assert(read_objects(10000, 8, 100) == 0 && readings.are_first);
    ck_assert(read_objects(10000, 8, 100) == 0 && !readings.are_first);
    ck_assert(read_objects(10000, 8, 100) == 0 && !readings.are_first);
    ck_assert_uint_eq(read_objects(20000, 8, 100), 800);
    sample_history_free(&history);
}

TEST(a_stream_that_is_never_read_again_is_bet_on_ever_more_seldom)
{
    int bets = 0;
    for (uint64_t round = 0; round < 300; round++) {
        bool before = readings.are_first;
        read_objects(10 * round, 10, 100);
        bets += readings.are_first && !before;
    }
    ck_assert(bets >= 2 && bets <= 5);
    sample_history_free(&history);
}
