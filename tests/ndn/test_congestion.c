#include "ndn/congestion.h"
#include "tests/support/suite.h"

TEST(a_window_is_cut_once_a_round_trip_and_then_grows_slowly)
{
    struct congestion state = congestion_start(64);
    for (int i = 0; i < 100; i++)
        congestion_grow(&state);
    ck_assert_double_eq(state.window, 64);
    congestion_cut(&state, 10, 20);
    congestion_cut(&state, 15, 21);
    ck_assert_double_eq(state.window, 32);
    for (int i = 0; i < 32; i++)
        congestion_grow(&state);
    ck_assert_double_eq_tol(state.window, 33, 0.05);
    for (uint64_t now = 30; now < 50; now++)
        congestion_cut(&state, now, now);
    ck_assert_double_eq(state.window, 1);
}

TEST(the_timeout_follows_the_round_trip_within_its_bounds)
{
    struct congestion state = congestion_start(64);
    congestion_measure(&state, 100 * MILLISECOND);
    ck_assert_uint_eq(state.timeout, 300 * MILLISECOND);
    congestion_back_off(&state, 10, 20);
    congestion_back_off(&state, 15, 21);
    ck_assert_uint_eq(state.timeout, 600 * MILLISECOND);
    for (uint64_t now = 30; now < 50; now++)
        congestion_back_off(&state, now, now);
    ck_assert_uint_eq(state.timeout, CONGESTION_TIMEOUT_MOST);
    for (int i = 0; i < 100; i++)
        congestion_measure(&state, MILLISECOND);
    ck_assert_uint_eq(state.timeout, CONGESTION_TIMEOUT_LEAST);
}
