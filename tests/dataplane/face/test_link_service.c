/* Bad frames, fragments, and the cooperation header. */
#include "tests/dataplane/engine/router.h"

ROUTER_TEST(a_bad_frame_is_counted_and_the_next_is_served)
{
    queue(A, RAW(""));
    queue(A, RAW("\5\7\7\3\10\1t"));
    queue(A, RAW("\5\7\7\3\10\1t\373\0"));
    queue(A, RAW("\144\2\125\0"));
    queue(A, RAW("\144\0"));
    ask(INTEREST("/t/x"));
    assert_drops(MALFORMED, 2);
    assert_drops(UNKNOWN_CRITICAL, 1);
    assert_drops(BAD_LINK_HEADER, 1);
    assert_count(link_idle_in, 1);
}

ROUTER_TEST(padding_is_not_forwarded)
{
    give(GROUP, RAW("\5\13\7\3\10\1t\12\4abcd\0\0\0\0"));
    ck_assert_uint_eq(expect_interest(UP)->size, 13);
}

ROUTER_TEST(the_largest_packets_pass)
{
    struct name name = uri("/t/%08779d", 0);
    struct packet *interest = make_interest(&(struct recipe){.name = name, .token = "token"});
    ck_assert_uint_eq(ask(interest)->size, PACKET_SIZE_LIMIT);
    struct packet *data = DATA("/t/x", .size = PACKET_SIZE_LIMIT);
    ck_assert_uint_eq(fetch(INTEREST("/t/x", .token = "token"), data)->size, PACKET_SIZE_LIMIT);
    expect_hit(INTEREST("/t/x"), data);
}

ROUTER_TEST(fragments_join_in_any_order_at_any_worker)
{
    struct random random = {1};
    for (uint64_t round = 0; round < 20; round++) {
        struct recipe recipe = {.name = uri("/t/%d", (int)round), .size = PACKET_SIZE_LIMIT};
        ask(make_interest(&recipe));
        recipe.link.congestion_mark = 1;
        struct packet *data = make_data(&recipe), *frames[64];
        /* The first round's sequence numbers wrap. */
        size_t left = fragments_of(data, 256 + 70 * round, 100 * round - 3, frames);
        while (left) {
            expect_nothing();
            size_t pick = random_below(&random, left);
            give(UP, frames[pick]);
            frames[pick] = frames[--left];
        }
        ck_assert_uint_eq(expect_data(A, data)->link.congestion_mark, 1);
    }
}

ROUTER_TEST(a_repeated_fragment_is_dropped)
{
    struct packet *data = DATA("/t/x", .size = 2500), *frames[3];
    ck_assert_uint_eq(fragments_of(data, 1000, 0, frames), 3);
    ask(INTEREST("/t/x"));
    for (const char *order = "1101"; *order; order++)
        give(UP, frames[*order - '0']);
    assert_drops(BAD_FRAGMENT, 2);
    give(UP, frames[2]);
    expect_data(A, data);
}

ROUTER_TEST(fragments_of_different_faces_and_senders_stay_apart)
{
    static const uint32_t sources[] = {UP, GROUP, GROUP};
    struct packet *data[3], *frames[3][3];
    for (int i = 0; i < 3; i++) {
        struct recipe recipe = {.name = uri("/t/%d", i), .size = 2500, .fill = i};
        give(A + i, make_interest(&recipe));
        expect_interest(UP);
        data[i] = make_data(&recipe);
        data[i]->sender = i / 2;
        fragments_of(data[i], 1000, 0, frames[i]);
    }
    for (int i = 0; i < 9; i++)
        queue(sources[i % 3], frames[i % 3][i / 3]);
    run();
    for (int i = 0; i < 3; i++)
        expect_data(A + i, data[i]);
}

ROUTER_TEST(a_burst_of_fragmented_packets_all_join)
{
    for (int i = 0; i < ENGINE_BURST / 2; i++) {
        struct packet *frames[2];
        struct recipe recipe = {.name = uri("/t/%0300d", i)};
        fragments_of(make_interest(&recipe), 256, 2UL * i, frames);
        queue(A, frames[0]);
        queue(A, frames[1]);
    }
    run();
    for (int i = 0; i < ENGINE_BURST / 2; i++)
        expect_interest(UP);
    assert_count(pit_entries, ENGINE_BURST / 2);
}

ROUTER_TEST(fragments_wait_half_a_second_for_the_next)
{
    struct packet *data = DATA("/t/x", .size = 2500), *frames[3];
    fragments_of(data, 1000, 0, frames);
    ask(INTEREST("/t/x"));
    give(UP, frames[0]);
    give(UP, frames[1]);
    pass_ms(500);
    assert_drops(INCOMPLETE, 2);
    for (int i = 2; i >= 0; i--, pass_ms(499)) {
        expect_nothing();
        give(UP, frames[i]);
    }
    expect_data(A, data);
}

ROUTER_TEST(a_flood_of_fragments_displaces_its_own, .reassembly = 8)
{
    struct packet *data = DATA("/t/x", .size = 1500), *frames[2], *others[2];
    fragments_of(data, 1000, 0, frames);
    ask(INTEREST("/t/x"));
    give(UP, frames[0]);
    for (uint64_t i = 0; i < 200; i++, pass_ms(1)) {
        fragments_of(data, 1000, 2 * i, others);
        give(B, others[0]);
    }
    give(UP, frames[1]);
    expect_data(A, data);
}

ROUTER_TEST(fragments_cannot_make_an_oversize_packet)
{
    static uint8_t large[PACKET_SIZE_LIMIT + 1];
    struct packet *frames[3];
    size_t count = fragments_of(make_raw(large, sizeof large), 4000, 0, frames);
    for (size_t i = 0; i < count; i++)
        give(UP, frames[i]);
    assert_drops(OVERSIZE, 3);
}

ROUTER_TEST(cooperation_passes_between_peers_only)
{
    const struct link_header link = {.cooperation = {1, 2, 3, 4, 5, 6}};
    route("/p", PEER2, 0);
    give(PEER, INTEREST("/p/x", .link = link));
    ck_assert(
        !memcmp(&expect_interest(PEER2)->link.cooperation, &link.cooperation, COOPERATION_SIZE));
    give(A, INTEREST("/p/x", .link = link));
    ck_assert(cooperation_is_empty(&expect_interest(PEER2)->link.cooperation));
    give(PEER2, DATA("/p/x", .link = link));
    ck_assert(!memcmp(&expect_data(PEER, DATA("/p/x"))->link.cooperation, &link.cooperation,
                      COOPERATION_SIZE));
    ck_assert(cooperation_is_empty(&expect_data(A, DATA("/p/x"))->link.cooperation));

    give(PEER, INTEREST("/t/x", .link = link));
    ck_assert(cooperation_is_empty(&expect_interest(UP)->link.cooperation));
    give(UP, DATA("/t/x", .link = link));
    ck_assert(!memcmp(&expect_data(PEER, DATA("/t/x"))->link.cooperation,
                      &(struct cooperation){.leg = 6}, COOPERATION_SIZE));
}

ROUTER_TEST(the_legs_of_a_detour_neither_aggregate_nor_loop)
{
    ask(INTEREST("/t/x", .nonce = 5));
    give(PEER, INTEREST("/t/x", .nonce = 5, .link.cooperation.leg = 1));
    expect_interest(UP);
    give(PEER2, INTEREST("/t/x", .nonce = 5, .link.cooperation.leg = 1));
    expect_nack(PEER2, NACK_DUPLICATE);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(PEER, DATA("/t/x"));
}

ROUTER_TEST(a_stock_forwarder_refuses_all_legs_with_one_nack)
{
    ask(INTEREST("/t/x", .nonce = 5));
    give(PEER, INTEREST("/t/x", .nonce = 5, .link.cooperation.leg = 1));
    give(UP, nack_of(expect_interest(UP), NACK_NO_ROUTE));
    expect_nack(A, NACK_NO_ROUTE);
    expect_nack(PEER, NACK_NO_ROUTE);
}

ROUTER_TEST(a_peer_refuses_one_leg_at_a_time)
{
    route("/p", PEER2, 0);
    give(A, INTEREST("/p/x", .nonce = 5));
    give(PEER, INTEREST("/p/x", .nonce = 5, .link.cooperation.leg = 1));
    struct packet *first = expect_interest(PEER2), *second = expect_interest(PEER2);
    give(PEER2, nack_of(second, NACK_CONGESTION));
    expect_nack(PEER, NACK_CONGESTION);
    give(PEER2, nack_of(first, NACK_NO_ROUTE));
    expect_nack(A, NACK_NO_ROUTE);
}
