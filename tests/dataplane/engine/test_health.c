/* The round trips and timeouts of each face, as engine_upstream_health gives them. */
#include "tests/dataplane/engine/neighbours.h"

ROUTER_TEST(a_faces_round_trip_follows_its_answers)
{
    ck_assert_uint_eq(health_of(UP).rtt, 0);
    neighbours[UP].delay_ms = 40;
    stream(50, 50);
    ck_assert_uint_eq(health_of(UP).rtt, 40 * MILLISECOND);
    neighbours[UP].delay_ms = 10;
    stream(400, 15);
    ck_assert_uint_lt(health_of(UP).rtt, 11 * MILLISECOND);
    ck_assert(health_of(UP).timeouts == 0 && health_of(A).rtt == 0);
}

STRATEGY_TEST(the_answer_to_an_interest_that_was_sent_twice_is_no_round_trip, ALL_STRATEGIES)
{
    for (int i = 0; i < 2; i++) {
        give(APP, INTEREST("/t/x"));
        expect_interest(UP);
        pass_ms(120);
    }
    give(UP, DATA("/t/x"));
    expect_data(APP, DATA("/t/x"));
    ck_assert_uint_eq(health_of(UP).rtt, 0);
}

ROUTER_TEST(a_retransmission_times_the_next_face_and_counts_against_the_first_if_it_is_late)
{
    route("/t", UP2, 20);
    for (uint64_t late = 0; late < 2; late++) {
        const char *name = late ? "/t/late" : "/t/soon";
        ask(INTEREST(name));
        pass_ms(late ? 200 : 190);
        give(A, INTEREST(name));
        expect_interest(UP2);
        pass_ms(30);
        give(UP2, DATA(name));
        expect_data(A, DATA(name));
        ck_assert_uint_eq(health_of(UP).timeouts, late);
        ck_assert_uint_eq(health_of(UP2).rtt, 30 * MILLISECOND);
    }
}

STRATEGY_TEST(an_unanswered_interest_is_one_timeout_unless_the_strategy_fans_out, ALL_STRATEGIES)
{
    bool fans_out = strcmp(strategy, "multicast") == 0 || strcmp(strategy, "self-learning") == 0;
    ask(INTEREST("/t/x"));
    pass_ms(2000);
    pass_ms(2100);
    ck_assert_uint_eq(health_of(UP).timeouts, !fans_out);
}

ROUTER_TEST(a_nack_is_no_timeout_and_unasked_data_no_round_trip)
{
    route("/t", UP2, 20);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_NO_ROUTE));
    expect_interest(UP2);
    pass_ms(4100);
    ck_assert(health_of(UP).timeouts == 0 && health_of(UP2).timeouts == 1);
    ask(INTEREST("/t/y"));
    pass_ms(20);
    give(C, DATA("/t/y"));
    expect_data(A, DATA("/t/y"));
    ck_assert(health_of(C).rtt == 0 && health_of(UP).rtt == 0);
}

ROUTER_TEST(a_face_does_not_inherit_the_figures_of_an_earlier_one_in_its_slot)
{
    neighbours[UP].delay_ms = 40;
    stream(1, 50);
    uint32_t successor = UP + (1U << 20);
    ck_assert(health_of(UP).rtt && !health_of(successor).rtt);
}
