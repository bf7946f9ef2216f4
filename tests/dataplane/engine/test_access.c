/* The access strategy: two producers have one route, and only one of them may have the Data. */
#include "tests/dataplane/engine/neighbours.h"

static void start(uint64_t up_ms, uint64_t up2_ms)
{
    forward_by("/t", "access", NULL);
    two_producers(up_ms, up2_ms);
}

/* UP2 answers for /t/s, after both were asked. */
static void learn_up2(void)
{
    start(10, 10);
    neighbours[UP].silent = true;
    stream(1, 10);
}

ROUTER_TEST(access_asks_all_once_and_then_only_the_one_that_answered)
{
    start(10, 10);
    neighbours[UP].silent = true;
    stream(100, 100);
    ck_assert_uint_eq(neighbours[UP].interests, 1);
    ck_assert_uint_eq(neighbours[A].data, 100);
}

ROUTER_TEST(access_stays_with_the_faster_of_two_producers)
{
    start(40, 10);
    stream(100, 100);
    ck_assert_uint_eq(neighbours[UP].interests, 1);
    ck_assert_uint_eq(neighbours[A].data, 100);
}

ROUTER_TEST(access_follows_a_producer_that_moves_and_loses_nothing)
{
    learn_up2();
    neighbours[UP].silent = false;
    neighbours[UP2].silent = true;
    stream(60, 100);
    ck_assert_uint_le(neighbours[UP2].interests, 3);
    ck_assert_uint_eq(neighbours[A].data, 60);
}

ROUTER_TEST(access_asks_the_others_after_the_timeout_and_no_sooner)
{
    learn_up2();
    give(A, INTEREST("/t/s/x"));
    expect_interest(UP2);
    pass_ms(195);
    expect_nothing();
    pass_ms(15);
    expect_interest(UP);
    pass_ms(3000);
}

ROUTER_TEST(access_asks_the_others_at_once_after_a_nack_and_passes_none_down)
{
    learn_up2();
    give(A, INTEREST("/t/s/x"));
    give(UP2, nack_of(expect_interest(UP2), NACK_NO_ROUTE));
    give(UP, nack_of(expect_interest(UP), NACK_NO_ROUTE));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(access_sends_a_retransmission_to_all)
{
    learn_up2();
    give(A, INTEREST("/t/s/x"));
    expect_interest(UP2);
    pass_ms(100);
    ask(INTEREST("/t/s/x"));
    expect_interest(UP2);
    pass_ms(1000);
}

ROUTER_TEST(access_remembers_the_parent_of_each_name_by_itself)
{
    learn_up2();
    ask(INTEREST("/t/s2/1"));
    expect_interest(UP2);
    give(UP, DATA("/t/s2/1"));
    expect_data(A, DATA("/t/s2/1"));
    ask(INTEREST("/t/s2/2/deeper"));
    give(A, INTEREST("/t/s/x"));
    expect_interest(UP2);
}

ROUTER_TEST(access_forgets_after_eight_seconds)
{
    learn_up2();
    pass_ms(8000);
    ask(INTEREST("/t/s/x"));
    expect_interest(UP2);
}

ROUTER_TEST(access_passes_over_a_last_answerer_that_asks_or_has_lost_its_route)
{
    learn_up2();
    give(UP2, INTEREST("/t/s/x"));
    expect_interest(UP);
    unroute("/t", UP2);
    ask(INTEREST("/t/s/y"));
}

ROUTER_TEST(access_learns_nothing_from_a_face_that_it_did_not_ask)
{
    forward_by("/t", "access", NULL);
    ask(INTEREST("/t/s/x"));
    route("/t", UP2, 20);
    give(UP2, DATA("/t/s/x"));
    expect_data(A, DATA("/t/s/x"));
    ask(INTEREST("/t/s/y"));
    expect_interest(UP2);
}

ROUTER_TEST(access_sends_no_interest_back_to_a_downstream_after_the_timeout)
{
    learn_up2();
    give(UP, INTEREST("/t/s/x"));
    expect_interest(UP2);
    pass_ms(1000);
}
