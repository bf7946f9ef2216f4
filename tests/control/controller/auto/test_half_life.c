#include <math.h>
#include <stdlib.h>

#include "control/controller/auto/half_life.h"
#include "tests/support/suite.h"

enum { OBJECTS = 2000 };

static struct sample_history history;
static struct half_life_search search;
static struct random chance = {1};
static uint64_t now, shift;

/* Rounds of a second under Zipf's law, after each of which the ranks move on by `shift_by`. */
static uint64_t found_after(int rounds, size_t count, uint64_t shift_by)
{
    for (; rounds; rounds--) {
        struct sample_step step = {calloc(count, sizeof *step.requests), count};
        require(step.requests);
        for (size_t i = 0; i < count; i++) {
            uint64_t rank = (uint64_t)pow(OBJECTS, random_unit(&chance));
            now += SECOND / count;
            step.requests[i] = (struct trial_request){.time = now, .object = rank - shift};
        }
        shift += shift_by;
        sample_history_add(&history, step);
        require(half_life_update(&search, &history, SECOND, 20, 200));
    }
    return half_life_found(&search, SECOND);
}

TEST(the_half_life_is_short_while_popularity_moves_and_long_while_it_stands)
{
    ck_assert_uint_ge(found_after(10, 1000, 0), 32 * SECOND);
    ck_assert(half_life_is_long(&search));
    ck_assert_uint_le(found_after(10, 1000, 10), 2 * SECOND);
    ck_assert(!half_life_is_long(&search));
    ck_assert_uint_ge(found_after(40, 1000, 0), 8 * SECOND);
    sample_history_free(&history);
}

TEST(a_few_requests_a_round_neither_move_the_half_life_nor_are_forgotten)
{
    for (int round = 0; round < 200; round++)
        require(found_after(1, 3, 0) == 64 * SECOND);
    ck_assert(history.count == HISTORY_STEPS && history.requests == 600 && !history.has_forgotten);
    sample_history_free(&history);
}
