/* Which Data the cache believes. */
#include "tests/dataplane/engine/router.h"

#define FALSE_DATA(text) DATA(text, .fill = 66)

ROUTER_TEST(a_client_that_answers_its_own_interest_leaves_nothing_in_the_cache)
{
    ask(INTEREST("/t/x"));
    give(A, FALSE_DATA("/t/x"));
    assert_count(trust_unasked, 1);
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
}

ROUTER_TEST(nor_does_one_that_asked_by_a_prefix)
{
    for (int i = 0; i < 10; i++) {
        ask(make_interest(&(struct recipe){.name = uri("/t/%d", i), .prefix = true}));
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%d/x", i)});
        give(C, data);
        expect_data(A, data);
    }
    assert_count(trust_unasked, 10);
    assert_count(cache_entries, 0);
}

static void fetch_by_hint(const char *name, const char *hint, uint32_t producer)
{
    give(A, INTEREST(name, .hint = hint));
    expect_interest(producer);
    give(producer, DATA(name));
    expect_data(A, DATA(name));
}

ROUTER_TEST(an_application_cannot_draw_a_routed_name_to_itself_with_a_hint)
{
    route("/", UP, 0);
    route("/app", APP, 0);
    route("/site", UP2, 0);
    fetch_by_hint("/t/x", "/app", APP);
    assert_count(cache_entries, 0);

    fetch_by_hint("/t/y", "/site", UP2);
    fetch_by_hint("/unrouted/x", "/app", APP);
    fetch_by_hint("/app/x", "/app", APP);
    assert_count(cache_entries, 3);
}

ROUTER_TEST(unasked_data_does_not_remove_what_is_stored)
{
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    ask(INTEREST("/t/x", .fresh = true));
    give(A, FALSE_DATA("/t/x"));
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
}

ROUTER_TEST(the_next_router_is_told_not_to_cache_unasked_data)
{
    for (int i = 0; i < 10; i++) {
        struct recipe recipe = {.name = uri("/t/%d", i), .prefix = true};
        ask(make_interest(&recipe));
        give(APP, make_interest(&recipe));
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%d/x", i)});
        give(C, data);
        ck_assert(expect_data(A, data)->link.flags == LINK_NO_CACHE);
        ck_assert(!expect_data(APP, data)->link.flags);
    }
}

ROUTER_TEST(a_peers_word_that_data_is_not_to_be_cached_goes_on_to_the_routers_behind)
{
    route("/far", PEER, 0);
    for (int i = 0; i < 10; i++) {
        struct packet *data =
            make_data(&(struct recipe){.name = uri("/far/%d/x", i), .link.flags = LINK_NO_CACHE});
        give(PEER2, make_interest(&(struct recipe){.name = uri("/far/%d", i), .prefix = true}));
        expect_interest(PEER);
        if (i % 2) {
            give(A, make_interest(&(struct recipe){.name = packet_name(data)}));
            expect_interest(PEER);
        }
        give(PEER, data);
        ck_assert(expect_data(PEER2, data)->link.flags == LINK_NO_CACHE);
        if (i % 2)
            ck_assert(expect_data(A, data)->link.flags == LINK_NO_CACHE);
    }
    assert_count(cache_entries, 0);
}

ROUTER_TEST(any_interest_that_the_data_answers_may_be_the_one_that_asked)
{
    for (int i = 0; i < 10; i++) {
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%d/x", i)});
        give(B, make_interest(&(struct recipe){.name = packet_name(data), .hop_limit = 1}));
        ask(make_interest(&(struct recipe){.name = uri("/t/%d", i), .prefix = true}));
        give(UP, data);
        ck_assert(!expect_data(A, data)->link.flags);
        expect_data(B, data);
    }
    assert_count(cache_entries, 10);
    assert_count(trust_unasked, 0);
}

ROUTER_TEST(a_prefix_can_drop_unasked_data_and_wait_for_the_true)
{
    trust("/t", (struct trust_rule){.drops_unasked = true});
    for (int i = 0; i < 10; i++) {
        struct recipe recipe = {.name = uri("/t/%d/x", i)};
        give(B, make_interest(&(struct recipe){.name = uri("/t/%d", i), .prefix = true}));
        expect_interest(UP);
        if (i % 2)
            ask(make_interest(&recipe));
        give(C, make_data(&(struct recipe){.name = recipe.name, .fill = 66}));
        expect_nothing();
        give(UP, make_data(&recipe));
        expect_data(B, make_data(&recipe));
        if (i % 2)
            expect_data(A, make_data(&recipe));
    }
    assert_drops(UNASKED_DATA, 10);
    assert_drops(UNSOLICITED_DATA, 0);
}

ROUTER_TEST(the_longest_prefix_with_a_rule_decides)
{
    trust("/t", (struct trust_rule){.drops_unasked = true, .verifies = true});
    trust("/t/open", (struct trust_rule){0});
    ask(INTEREST("/t/open/x"));
    give(C, DATA("/t/open/x"));
    expect_data(A, DATA("/t/open/x"));
    fetch(INTEREST("/t/open/y"), DATA("/t/open/y"));
    expect_hit(INTEREST("/t/open/y"), DATA("/t/open/y"));
}

ROUTER_TEST(data_is_forwarded_at_once_and_cached_when_it_has_passed)
{
    trust("/t", (struct trust_rule){.verifies = true});
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    assert_count(cache_entries, 0);
    ck_assert_uint_eq(verify_all(true), 1);
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
    assert_count(trust_verified, 1);
}

ROUTER_TEST(data_that_fails_neither_enters_the_cache_nor_replaces_what_is_there)
{
    trust("/t", (struct trust_rule){.verifies = true});
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    verify_all(true);
    fetch(INTEREST("/t/x", .fresh = true), FALSE_DATA("/t/x"));
    choose("/t", "none", FORWARD_BEST_ROUTE);
    fetch(INTEREST("/t/x", .fresh = true), FALSE_DATA("/t/x"));
    ck_assert_uint_eq(verify_all(false), 2);
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
    assert_count(trust_failed, 2);
}

ROUTER_TEST(data_that_would_change_nothing_is_not_verified)
{
    trust("/t", (struct trust_rule){.verifies = true});
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    verify_all(true);
    fetch(INTEREST("/t/x", .fresh = true), DATA("/t/x"));
    choose("/t", "none", FORWARD_BEST_ROUTE);
    fetch(INTEREST("/t/y"), DATA("/t/y"));
    ck_assert_uint_eq(verify_all(true), 0);
}

ROUTER_TEST(one_face_cannot_fill_the_queue_of_the_verifier)
{
    trust("/t", (struct trust_rule){.verifies = true});
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < 50UL * router_workers(); i++) {
            struct recipe recipe = {.name = uri("/t/%d/%zu", round, i), .size = 1960};
            fetch(make_interest(&recipe), make_data(&recipe));
        }
        struct recipe other = {.name = uri("/t/other/%d", round), .size = 1960};
        give(C, make_interest(&other));
        expect_interest(UP);
        give(UP, make_data(&other));
        expect_data(C, make_data(&other));
        ck_assert_uint_eq(verify_all(true), UNVERIFIED_BYTES / 2 / 2048 * router_workers() + 1);
        expect_hit(make_interest(&other), make_data(&other));
    }
    ck_assert_uint_gt(counted()->trust_unchecked, 0);
}
