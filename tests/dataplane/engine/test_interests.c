/* Aggregation, retransmission, lifetimes, loops, HopLimit, scopes, hints and a full PIT. */
#include "tests/dataplane/engine/router.h"

ROUTER_TEST(an_interest_leaves_as_it_came)
{
    struct packet *interest = INTEREST("/t/seg=7/32=k", .fresh = true, .lifetime_ms = 900);
    struct packet *sent = ask(interest);
    ck_assert_uint_eq(sent->size, interest->size);
    ck_assert_mem_eq(sent->wire, interest->wire, sent->size);
}

ROUTER_TEST(interests_for_one_name_aggregate)
{
    ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    give(C, INTEREST("/t/x"));
    expect_nothing();
    give(UP, DATA("/t/x"));
    for (uint32_t face = A; face <= C; face++)
        expect_data(face, DATA("/t/x"));
    assert_count(pit_aggregated, 2);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(interests_with_other_selectors_do_not_aggregate)
{
    ask(INTEREST("/t/x"));
    ask(INTEREST("/t/x", .fresh = true));
    ask(INTEREST("/t/x", .prefix = true));
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(suppression_doubles_up_to_its_limit)
{
    static const uint64_t waits[] = {10, 20, 40, 80, 160, 250, 250};
    ask(INTEREST("/t/x"));
    for (size_t i = 0; i < COUNT_OF(waits); i++) {
        pass_ms(waits[i] - 1);
        give(A, INTEREST("/t/x"));
        expect_nothing();
        pass_ms(1);
        ask(INTEREST("/t/x"));
    }
    assert_count(pit_retransmitted, COUNT_OF(waits));
}

ROUTER_TEST(a_prefix_has_its_own_suppression)
{
    static const struct {
        const char *parameter;
        uint64_t waits[4];
    } cases[] = {{"retx-suppression-initial=100", {100, 200, 250, 250}},
                 {"retx-suppression-initial=300", {300, 300, 300, 300}},
                 {"retx-suppression-max=25", {10, 20, 25, 25}},
                 {"retx-suppression-multiplier=3", {10, 30, 90, 250}}};
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        choose_forwarding("/t", i % 2 ? FORWARD_MULTICAST : FORWARD_BEST_ROUTE,
                          cases[i / 2].parameter);
        ask(INTEREST("/t/x"));
        for (size_t round = 0; round < COUNT_OF(cases->waits); round++) {
            pass_ms(cases[i / 2].waits[round] - 1);
            give(A, INTEREST("/t/x"));
            expect_nothing();
            pass_ms(1);
            ask(INTEREST("/t/x"));
        }
        pass_ms(5000);
    }
}

ROUTER_TEST(each_downstream_waits_for_its_own_lifetime)
{
    ask(INTEREST("/t/x", .lifetime_ms = 100));
    give(B, INTEREST("/t/x", .lifetime_ms = 101));
    pass_ms(100);
    give(UP, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
}

ROUTER_TEST(data_is_late_after_four_seconds_even_before_timers_run)
{
    ask(INTEREST("/t/early"));
    ask(INTEREST("/t/late"));
    skip_ms(3999);
    give(UP, DATA("/t/early"));
    expect_data(A, DATA("/t/early"));
    skip_ms(1);
    give(UP, DATA("/t/late"));
    assert_drops(UNSOLICITED_DATA, 1);
    assert_count(pit_expired, 1);
}

ROUTER_TEST(a_lifetime_is_held_for_an_hour_at_most)
{
    ask(INTEREST("/t/x", .lifetime_ms = UINT32_MAX));
    pass_ms(3599000);
    assert_count(pit_entries, 1);
    pass_ms(1020);
    assert_count(pit_entries, 0);
}

ROUTER_TEST(a_nonce_from_another_face_is_a_loop)
{
    ask(INTEREST("/t/x", .nonce = 5));
    give(B, INTEREST("/t/x", .nonce = 5, .token = "loop"));
    ck_assert(has_token(expect_nack(B, NACK_DUPLICATE), "loop"));
    give(UP, INTEREST("/t/x", .nonce = 5));
    expect_nack(UP, NACK_DUPLICATE);
    assert_drops(LOOP, 2);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
}

ROUTER_TEST(a_nonce_from_the_same_face_is_a_retransmission)
{
    ask(INTEREST("/t/x", .nonce = 5));
    pass_ms(10);
    ck_assert_uint_eq(ask(INTEREST("/t/x", .nonce = 5))->nonce, 5);
}

ROUTER_TEST(an_expired_nonce_is_dead_for_six_seconds)
{
    ask(INTEREST("/t/x", .nonce = 5, .lifetime_ms = 100));
    pass_ms(6090);
    give(B, INTEREST("/t/x", .nonce = 5));
    expect_nack(B, NACK_DUPLICATE);
    ask(INTEREST("/t/y", .nonce = 5));
    pass_ms(20);
    ask(INTEREST("/t/x", .nonce = 5));
}

ROUTER_TEST(an_expired_nonce_is_dead_even_before_timers_run)
{
    ask(INTEREST("/t/x", .nonce = 5, .lifetime_ms = 100));
    skip_ms(100);
    give(B, INTEREST("/t/x", .nonce = 5));
    expect_nack(B, NACK_DUPLICATE);
}

ROUTER_TEST(a_satisfied_nonce_dies_only_if_its_data_soon_goes_stale)
{
    struct packet *brief = DATA("/t/brief", .freshness_ms = 5999);
    struct packet *lasting = DATA("/t/lasting", .freshness_ms = 6000);
    fetch(INTEREST("/t/brief", .nonce = 5, .fresh = true), brief);
    fetch(INTEREST("/t/lasting", .nonce = 5, .fresh = true), lasting);
    fetch(INTEREST("/t/any", .nonce = 5), DATA("/t/any"));
    give(B, INTEREST("/t/brief", .nonce = 5, .fresh = true));
    expect_nack(B, NACK_DUPLICATE);
    expect_hit(INTEREST("/t/lasting", .nonce = 5, .fresh = true), lasting);
    expect_hit(INTEREST("/t/any", .nonce = 5), DATA("/t/any"));
}

ROUTER_TEST(a_missing_nonce_is_added)
{
    queue(A, RAW("\5\15\7\6\10\1t\10\1x\42\1\11\374\0"));
    queue(A, RAW("\5\10\7\6\10\1t\10\1y"));
    run();
    struct packet *first = expect_interest(UP), *second = expect_interest(UP);
    ck_assert(first->nonce_at && second->nonce_at);
    ck_assert_uint_ne(first->nonce, second->nonce);
    ck_assert_uint_eq(first->size + second->size, 15 + 10 + 2 * 6);
}

ROUTER_TEST(hop_limit_falls_by_one_and_ends_at_the_host)
{
    struct packet *sent = ask(INTEREST("/t/x", .hop_limit = 2));
    ck_assert_uint_eq(sent->wire[sent->hop_limit_at], 1);
    give(A, INTEREST("/t/y", .hop_limit = 1));
    expect_nothing();

    route("/app", APP, 0);
    give(A, INTEREST("/app/x", .hop_limit = 1));
    sent = expect_interest(APP);
    ck_assert_uint_eq(sent->wire[sent->hop_limit_at], 0);
    give(B, sent);
    assert_drops(HOP_LIMIT, 2);
}

ROUTER_TEST(an_interest_on_its_last_hop_can_hit)
{
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    expect_hit(INTEREST("/t/x", .hop_limit = 1), DATA("/t/x"));
}

ROUTER_TEST(localhost_stays_on_the_host)
{
    route("/", UP, 0);
    give(APP, INTEREST("/localhost/x"));
    expect_nack(APP, NACK_NO_ROUTE);
    route("/localhost", APP2, 0);
    give(APP, INTEREST("/localhost/x"));
    expect_interest(APP2);
    give(UP, DATA("/localhost/x", .fill = 1));
    give(APP2, DATA("/localhost/x"));
    expect_data(APP, DATA("/localhost/x"));
    give(A, INTEREST("/localhost/x"));
    give(A, INTEREST("/localhost", .prefix = true));
    assert_drops(SCOPE, 3);
    ask(INTEREST("/localhosts/x"));
}

ROUTER_TEST(localhop_crosses_one_link)
{
    route("/localhop", UP, 0);
    give(APP, INTEREST("/localhop/x"));
    expect_interest(UP);
    give(A, INTEREST("/localhop/y"));
    expect_nack(A, NACK_NO_ROUTE);
    route("/localhop", APP, 9);
    give(A, INTEREST("/localhop/y"));
    expect_interest(APP);
}

ROUTER_TEST(a_forwarding_hint_decides_the_route)
{
    route("/isp", UP2, 0);
    give(A, INTEREST("/t/x", .hint = "/isp/east"));
    ck_assert(expect_interest(UP2)->hint_at);
    give(A, INTEREST("/t/y", .hint = "/nowhere"));
    expect_nack(A, NACK_NO_ROUTE);
    give(A, RAW("\5\26\7\6\10\1t\10\1z\36\14\7\3\10\1n\7\5\10\3isp"));
    expect_interest(UP2);
}

ROUTER_TEST(a_forwarding_hint_ends_in_its_region, .region = "/isp/east")
{
    route("/isp", UP2, 0);
    struct packet *sent = ask(INTEREST("/t/x", .hint = "/isp", .nonce = 5));
    ck_assert_mem_eq(sent->wire, INTEREST("/t/x", .nonce = 5)->wire, sent->size);
    give(A, INTEREST("/t/y", .hint = "/isp/east/1"));
    ck_assert(expect_interest(UP2)->hint_at);
}
