/* One router's part in other routers' probes and pushes. */
#include "tests/dataplane/engine/router.h"

#define PROBE(links, to) .link.cooperation = {.target = (to), .leg = LEG_PROBE + (links)}
#define MARKED(mark) .link.cooperation.marks = (mark)

ROUTER_TEST(a_probe_follows_the_router_table_and_never_the_fib)
{
    lead_to(7, PEER2);
    give(PEER, INTEREST("/t/x", PROBE(1, 7)));
    struct packet *sent = expect_interest(PEER2);
    ck_assert_uint_eq(sent->link.cooperation.leg, LEG_PROBE + 2);
    give(PEER2, nack_of(sent, NACK_NO_ROUTE));
    ck_assert_uint_eq(expect_nack(PEER, NACK_NO_ROUTE)->link.cooperation.leg, LEG_PROBE + 1);

    give(PEER, INTEREST("/t/x", PROBE(1, 8)));
    expect_nack(PEER, NACK_NO_ROUTE);
    give(PEER, INTEREST("/t/x", PROBE(1, 0)));
    expect_nack(PEER, NACK_NO_ROUTE);
    give(PEER, INTEREST("/t/x", PROBE(PROBE_HOP_LIMIT, 7)));
    expect_nack(PEER, NACK_NO_ROUTE);
    assert_count(pit_entries, 0);
    assert_drops(NO_ROUTE, 0);
}

#define FETCH(links) \
    .link.cooperation = {.target = 7, .marks = MARK_FETCH, .leg = LEG_PROBE + (links)}

ROUTER_TEST(a_fetch_crosses_127_links_and_no_more)
{
    lead_fetches_to(7, PEER2);
    give(PEER, INTEREST("/t/x", FETCH(126)));
    ck_assert_uint_eq(expect_interest(PEER2)->link.cooperation.leg, LEG_PROBE + 127);
    give(PEER, INTEREST("/t/y", FETCH(127)));
    expect_nack(PEER, NACK_NO_ROUTE);
}

ROUTER_TEST(a_fetch_whose_hop_limit_runs_out_is_refused_at_once)
{
    lead_fetches_to(7, PEER2);
    give(PEER, INTEREST("/t/x", FETCH(3), .hop_limit = 1));
    expect_nack(PEER, NACK_NO_ROUTE);
    struct packet *last = INTEREST("/t/y", FETCH(3), .hop_limit = 1);
    last->link.cooperation.target = 1;
    give(PEER, last);
    expect_nack(PEER, NACK_NO_ROUTE);
    give(PEER, INTEREST("/t/z", .link.cooperation.leg = LEG_ONWARD, .hop_limit = 1));
    expect_nack(PEER, NACK_NO_ROUTE);
    assert_drops(HOP_LIMIT, 2);
    assert_count(pit_entries, 0);
}

ROUTER_TEST(fetches_of_one_name_may_wait_from_32_distances)
{
    lead_fetches_to(7, PEER2);
    for (uint8_t links = 1; links <= 32; links++) {
        give(PEER, INTEREST("/t/x", FETCH(links)));
        expect_interest(PEER2);
    }
    give(PEER, INTEREST("/t/x", FETCH(33)));
    expect_nack(PEER, NACK_CONGESTION);
    assert_drops(PIT_FULL, 1);
}

ROUTER_TEST(a_probe_is_refused_under_multicast_too)
{
    choose("/t", "all", FORWARD_MULTICAST);
    lead_to(7, PEER2);
    give(PEER, INTEREST("/t/x", PROBE(1, 7)));
    give(PEER2, nack_of(expect_interest(PEER2), NACK_NO_ROUTE));
    expect_nack(PEER, NACK_NO_ROUTE);
}

ROUTER_TEST(a_fetch_on_its_way_to_the_origin_goes_by_best_route_under_multicast)
{
    choose("/t", "all", FORWARD_MULTICAST);
    route("/t", UP2, 20);
    give(PEER, INTEREST("/t/x", .link.cooperation.leg = LEG_ONWARD));
    struct packet *sent = expect_interest(UP);
    expect_nothing();
    give(UP, nack_of(sent, NACK_NO_ROUTE));
    give(UP2, nack_of(expect_interest(UP2), NACK_NO_ROUTE));
    expect_nack(PEER, NACK_NO_ROUTE);
}

ROUTER_TEST(one_client_s_greedy_hint_does_not_end_multicast_for_the_others)
{
    embed_alone();
    choose("/t", "all", FORWARD_MULTICAST);
    route("/t", UP2, 20);
    route("/greedy", UP3, 0);
    give(A, INTEREST("/t/x", .hint = "/greedy/id"));
    expect_interest(UP3);
    give(B, INTEREST("/t/x"));
    expect_interest(UP);
    expect_interest(UP2);
}

ROUTER_TEST(data_from_a_probe_also_answers_the_peer_that_it_came_from)
{
    give(PEER, INTEREST("/t/x", .fresh = true));
    expect_interest(UP);
    give(PEER, DATA("/t/x", PROBE(1, 0)));
    expect_data(PEER, DATA("/t/x"));
}

ROUTER_TEST(others_than_peers_cannot_probe_push_or_send_messages)
{
    choose("/t", "cls", FORWARD_BEST_ROUTE);
    lead_to(7, PEER2);
    fetch(INTEREST("/t/x", PROBE(1, 7)), DATA("/t/x"));
    expect_hit(INTEREST("/t/x", MARKED(MARK_WILL_KEEP)), DATA("/t/x"));
    give(B, DATA("/t/y", MARKED(MARK_PUSHED)));
    give(B, DATA("/t/z", MARKED(MARK_MESSAGE)));
    assert_drops(UNSOLICITED_DATA, 2);
    assert_count(cache_entries, 1);
    assert_count(cooperation_control_bytes_in, 0);
}

ROUTER_TEST(a_push_is_taken_once_from_the_peer_that_the_trail_names_and_gains_no_freshness)
{
    choose("/t", "cls", FORWARD_BEST_ROUTE);
    struct packet *pushed =
        DATA("/t/x", .freshness_ms = 9000, .link.cooperation = {.marks = MARK_PUSHED, .value = 50});
    give(PEER, pushed);
    fetch(INTEREST("/t/x"), pushed);
    give(PEER, INTEREST("/t/x", MARKED(MARK_WILL_KEEP)));
    expect_data(PEER, pushed);
    give(PEER2, pushed);
    assert_count(cache_entries, 0);
    give(PEER, pushed);
    give(PEER, pushed);
    assert_drops(UNSOLICITED_PUSH, 3);
    assert_count(cooperation_push_backs_kept, 1);
    pass_ms(49);
    expect_hit(INTEREST("/t/x", .fresh = true), pushed);
    pass_ms(1);
    ask(INTEREST("/t/x", .fresh = true));
}

ROUTER_TEST(a_message_meets_no_pit_and_needs_a_key)
{
    route("/", UP, 0);
    ask(INTEREST("/m", .prefix = true));
    give(PEER, DATA("/m/x", MARKED(MARK_MESSAGE)));
    give(PEER, DATA("/m/x", MARKED(MARK_MESSAGE), .size = 2000));
    assert_drops(DIGEST_FORGED, 1);
    assert_drops(DIGEST_OVERSIZE, 1);
    assert_count(cache_entries, 0);
}

ROUTER_TEST(second_hit_keeps_what_is_fetched_twice)
{
    choose("/t", "second-hit", FORWARD_BEST_ROUTE);
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    assert_count(cache_entries, 0);
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
}
