/* The choice of next hop, Nacks, failing faces, multicast and groups. */
#include "tests/dataplane/engine/router.h"

ROUTER_TEST(the_cheapest_hop_of_the_longest_prefix_is_taken)
{
    route("/t/x", UP3, 30);
    route("/t/x", UP2, 20);
    give(A, INTEREST("/t/x/1"));
    expect_interest(UP2);
    give(UP2, INTEREST("/t/x/2"));
    expect_interest(UP3);
    ask(INTEREST("/t/xy"));
}

ROUTER_TEST(no_route_gets_a_nack)
{
    give(A, INTEREST("/elsewhere", .nonce = 5, .token = "mine"));
    struct packet *nack = expect_nack(A, NACK_NO_ROUTE);
    ck_assert(nack->nonce == 5 && has_token(nack, "mine"));
    give(UP, INTEREST("/t/x"));
    expect_nack(UP, NACK_NO_ROUTE);
    assert_drops(NO_ROUTE, 2);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_nack_reaches_each_downstream_with_its_nonce_and_token)
{
    struct packet *nack = nack_of(ask(INTEREST("/t/x", .nonce = 5)), NACK_UNSPECIFIED);
    give(B, INTEREST("/t/x", .nonce = 6, .token = "b"));
    nack->link.congestion_mark = 1;
    give(UP, nack);
    nack = expect_nack(A, NACK_UNSPECIFIED);
    ck_assert(nack->nonce == 5 && has_token(nack, "") && nack->link.congestion_mark == 1);
    nack = expect_nack(B, NACK_UNSPECIFIED);
    ck_assert(nack->nonce == 6 && has_token(nack, "b"));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_nack_for_something_else_is_dropped)
{
    struct packet *sent = ask(INTEREST("/t/x", .nonce = 5));
    give(UP2, nack_of(sent, NACK_NO_ROUTE));
    give(UP, nack_of(INTEREST("/t/x", .nonce = 6), NACK_NO_ROUTE));
    give(UP, nack_of(INTEREST("/t/y", .nonce = 5), NACK_NO_ROUTE));
    give(UP, nack_of(INTEREST("/t/x", .nonce = 5, .fresh = true), NACK_NO_ROUTE));
    assert_drops(UNSOLICITED_NACK, 4);
}

ROUTER_TEST(nacks_lead_through_the_hops_and_the_mildest_is_told)
{
    route("/t", UP2, 20);
    route("/t", UP3, 30);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_NO_ROUTE));
    give(UP2, nack_of(expect_interest(UP2), NACK_CONGESTION));
    give(UP3, nack_of(expect_interest(UP3), NACK_DUPLICATE));
    expect_nack(A, NACK_CONGESTION);
    assert_count(pit_rerouted, 2);
}

ROUTER_TEST(a_hop_that_refused_late_is_not_asked_again)
{
    struct packet *sent = ask(INTEREST("/t/x", .lifetime_ms = 2000));
    give(B, INTEREST("/t/x"));
    pass_ms(2020);
    give(UP, nack_of(sent, NACK_CONGESTION));
    expect_nack(B, NACK_CONGESTION);
}

ROUTER_TEST(an_interest_out_of_hops_does_not_spoil_failover_for_others)
{
    route("/t", UP2, 20);
    give(B, INTEREST("/t/x", .hop_limit = 1));
    give(UP, nack_of(ask(INTEREST("/t/x", .hop_limit = 9)), NACK_NO_ROUTE));
    struct packet *sent = expect_interest(UP2);
    ck_assert_uint_eq(sent->wire[sent->hop_limit_at], 8);
}

ROUTER_TEST(retransmissions_try_the_hops_in_turn)
{
    static const uint32_t turns[] = {UP, UP2, UP3, UP, UP2};
    route("/t", UP2, 20);
    route("/t", UP3, 30);
    for (size_t i = 0; i < COUNT_OF(turns); i++, pass_ms(300)) {
        give(A, INTEREST("/t/x"));
        expect_interest(turns[i]);
    }
}

ROUTER_TEST(a_nack_waits_while_another_hop_may_answer)
{
    route("/t", UP2, 20);
    struct packet *sent = ask(INTEREST("/t/x"));
    pass_ms(10);
    give(A, INTEREST("/t/x"));
    expect_interest(UP2);
    give(UP, nack_of(sent, NACK_NO_ROUTE));
    give(UP2, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
}

ROUTER_TEST(two_routers_do_not_wait_for_each_other)
{
    route("/t", UP2, 20);
    ask(INTEREST("/t/x"));
    pass_ms(10);
    give(UP, INTEREST("/t/x"));
    give(UP2, nack_of(expect_interest(UP2), NACK_NO_ROUTE));
    expect_nack(UP, NACK_NO_ROUTE);
}

ROUTER_TEST(all_interests_of_a_full_pit_leave_a_face_that_fails, .pit = 1000)
{
    enum { PENDING = 800 };
    route("/t", UP2, 20);
    for (int i = 0; i < PENDING; i++)
        ask(make_interest(&(struct recipe){.name = uri("/t/%d", i)}));
    set_state(UP, FACE_DOWN);
    for (int i = 0; i < PENDING; i++)
        expect_interest(UP2);
    remove_face(UP2);
    for (int i = 0; i < PENDING; i++)
        expect_nack(A, NACK_NO_ROUTE);
    ck_assert(pits_are_empty());
    set_state(UP, FACE_UP);
    ask(INTEREST("/t/again"));
}

ROUTER_TEST(a_doubtful_face_is_the_last_resort_and_may_still_answer)
{
    route("/t", UP2, 20);
    ask(INTEREST("/t/x"));
    set_state(UP, FACE_DOUBTFUL);
    expect_interest(UP2);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));

    give(A, INTEREST("/t/y"));
    expect_interest(UP2);
    set_state(UP2, FACE_DOUBTFUL);
    expect_nothing();
    ask(INTEREST("/t/z"));
}

ROUTER_TEST(a_face_that_is_gone_neither_sends_nor_receives)
{
    ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    remove_face(A);
    give(A, INTEREST("/t/y"));
    give(UP, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
    assert_drops(FACE_DOWN, 1);
}

ROUTER_TEST(data_for_a_face_that_is_down_is_dropped)
{
    ask(INTEREST("/t/x"));
    set_state(A, FACE_DOWN);
    give(UP, DATA("/t/x"));
    assert_drops(FACE_DOWN, 1);
}

ROUTER_TEST(multicast_asks_every_hop_but_the_sender)
{
    choose("/t", "all", FORWARD_MULTICAST);
    route("/t", A, 0);
    route("/t", UP2, 20);
    ask(INTEREST("/t/x"));
    expect_interest(UP2);
    give(UP, INTEREST("/t/x"));
    expect_interest(A);
    expect_nothing();
    pass_ms(10);
    ask(INTEREST("/t/x"));
    expect_interest(UP2);
    give(UP2, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(UP, DATA("/t/x"));
}

ROUTER_TEST(multicast_sends_no_nack)
{
    choose("/", "all", FORWARD_MULTICAST);
    give(A, INTEREST("/elsewhere"));
    assert_drops(NO_ROUTE, 1);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_NO_ROUTE));
    assert_count(traffic.nacks_out, 0);
}

ROUTER_TEST(a_multicast_interest_outlasts_its_upstreams)
{
    choose("/t", "all", FORWARD_MULTICAST);
    ask(INTEREST("/t/x"));
    set_state(UP, FACE_DOWN);
    give(APP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
}

ROUTER_TEST(a_group_gets_no_nacks_and_gives_none)
{
    give(GROUP, INTEREST("/elsewhere"));
    give(GROUP, INTEREST("/t/x", .nonce = 5));
    struct packet *sent = expect_interest(UP);
    pass_ms(50);
    give(GROUP, INTEREST("/t/x", .nonce = 5));
    assert_drops(LOOP, 1);
    give(UP, nack_of(sent, NACK_NO_ROUTE));

    route("/lan", GROUP, 0);
    give(A, INTEREST("/lan/x"));
    give(GROUP, nack_of(expect_interest(GROUP), NACK_NO_ROUTE));
    assert_drops(UNSOLICITED_NACK, 1);
    give(GROUP, DATA("/lan/x"));
    expect_data(A, DATA("/lan/x"));
}
