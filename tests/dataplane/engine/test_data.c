/* Matching, caching and answering. */
#include <stdio.h>

#include "tests/dataplane/engine/router.h"

/* Enough names that every pairing of workers occurs. */
enum { NAMES = 60 };

/* Lasts until the next call. */
static const char *numbered(int number, const char *rest)
{
    static char text[64];
    snprintf(text, sizeof text, "/t/%d%s", number, rest);
    return text;
}

ROUTER_TEST(a_second_request_is_a_hit)
{
    struct packet *data = DATA("/t/x");
    fetch(INTEREST("/t/x"), data);
    expect_hit(INTEREST("/t/x"), data);
    assert_count(cache_hits, 1);
    assert_count(cache_misses, 1);
    assert_count(cache_bytes, data->size);
    assert_count(traffic.data_out, 2);
}

ROUTER_TEST(unsolicited_data_is_never_cached)
{
    ask(INTEREST("/t"));
    ask(INTEREST("/t/x/y", .prefix = true));
    give(UP, DATA("/t/x"));
    assert_drops(UNSOLICITED_DATA, 1);
    assert_count(cache_entries, 0);
}

ROUTER_TEST(data_for_an_expired_prefix_is_never_cached)
{
    for (int i = 0; i < NAMES; i++) {
        ask(INTEREST(numbered(i, ""), .prefix = true, .lifetime_ms = 10));
        skip_ms(10);
        give(UP, DATA(numbered(i, "/v")));
    }
    assert_drops(UNSOLICITED_DATA, NAMES);
    assert_count(cache_entries, 0);
}

ROUTER_TEST(data_does_not_return_to_its_sender)
{
    ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    give(A, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
}

ROUTER_TEST(stale_data_serves_only_those_who_accept_it)
{
    struct packet *old = DATA("/t/x", .freshness_ms = 100), *newer = DATA("/t/x", .size = 500);
    fetch(INTEREST("/t/x"), old);
    pass_ms(99);
    expect_hit(INTEREST("/t/x", .fresh = true), old);
    pass_ms(1);
    expect_hit(INTEREST("/t/x"), old);
    fetch(INTEREST("/t/x", .fresh = true), newer);
    expect_hit(INTEREST("/t/x"), newer);
    ask(INTEREST("/t/x", .fresh = true));
}

ROUTER_TEST(the_longest_freshness_does_not_wrap)
{
    struct packet *data = DATA("/t/x", .freshness_ms = UINT64_MAX);
    fetch(INTEREST("/t/x"), data);
    pass_ms(1000000);
    expect_hit(INTEREST("/t/x", .fresh = true), data);
}

ROUTER_TEST(data_fetched_by_prefix_hits_by_prefix_and_by_name)
{
    for (int i = 0; i < NAMES; i++)
        fetch(INTEREST(numbered(i, ""), .prefix = true), DATA(numbered(i, "/v=1/seg=0")));
    for (int i = 0; i < NAMES; i++) {
        struct packet *data = DATA(numbered(i, "/v=1/seg=0"));
        expect_hit(INTEREST(numbered(i, ""), .prefix = true), data);
        expect_hit(INTEREST(numbered(i, "/v=1/seg=0")), data);
        ask(INTEREST(numbered(i, "")));
    }
    assert_drops(UNSOLICITED_DATA, 0);
    assert_count(traffic.data_in, NAMES);
}

ROUTER_TEST(one_data_answers_interests_at_every_depth)
{
    static const char *const rests[] = {"", "/a", "/a/b"};
    for (int i = 0; i < NAMES; i++) {
        for (uint32_t face = A; face <= C; face++) {
            give(face, INTEREST(numbered(i, rests[face - A]), .prefix = true));
            expect_interest(UP);
        }
        struct packet *data = DATA(numbered(i, "/a/b"));
        give(UP, data);
        for (uint32_t face = A; face <= C; face++) {
            expect_data(face, data);
            expect_hit(INTEREST(numbered(i, rests[face - A]), .prefix = true), data);
        }
    }
    assert_drops(UNSOLICITED_DATA, 0);
}

ROUTER_TEST(a_fresh_prefix_interest_finds_the_newer_version)
{
    for (int i = 0; i < NAMES; i++) {
        fetch(INTEREST(numbered(i, ""), .prefix = true),
              DATA(numbered(i, "/v=1"), .freshness_ms = 10));
        pass_ms(10);
        struct packet *newer = DATA(numbered(i, "/v=2"), .freshness_ms = 10);
        fetch(INTEREST(numbered(i, ""), .prefix = true, .fresh = true), newer);
        expect_hit(INTEREST(numbered(i, ""), .prefix = true, .fresh = true), newer);
    }
}

ROUTER_TEST(prefixes_of_very_deep_names_match)
{
    static char deep[8100];
    for (int depth = 1; depth < 2000; depth = depth * 3 / 2 + 1) {
        char *end = stpcpy(deep, numbered(depth, ""));
        for (int i = 0; i < depth; i++)
            end = stpcpy(end, "/p");
        struct packet *first = INTEREST(deep, .prefix = true);
        struct packet *second = INTEREST(deep, .prefix = true);
        for (int i = depth; i < 2500; i++)
            end = stpcpy(end, "/d");
        fetch(first, DATA(deep));
        expect_hit(second, DATA(deep));
        expect_hit(INTEREST(deep), DATA(deep));
    }
}

ROUTER_TEST(an_implicit_digest_takes_only_its_own_data)
{
    struct packet *right = DATA("/t/x"), *wrong = DATA("/t/x", .fill = 1);
    ask(INTEREST("/t/x", .digest_of = right));
    give(UP, wrong);
    assert_drops(UNSOLICITED_DATA, 1);
    give(UP, right);
    expect_data(A, right);
    expect_hit(INTEREST("/t/x", .digest_of = right, .prefix = true), right);
    expect_hit(INTEREST("/t/x"), right);
    ask(INTEREST("/t/x", .digest_of = right, .fresh = true));
    fetch(INTEREST("/t/x", .digest_of = wrong), wrong);
}

ROUTER_TEST(data_with_the_empty_name_is_found_by_its_digest)
{
    route("/", UP, 0);
    fetch(INTEREST("/", .digest_of = DATA("/")), DATA("/"));
    expect_hit(INTEREST("/", .digest_of = DATA("/")), DATA("/"));
}

ROUTER_TEST(each_downstream_gets_its_own_latest_token)
{
    static const char longest[] = "0123456789abcdef0123456789abcdef";
    struct packet *data = DATA("/t/x"), *sent = ask(INTEREST("/t/x", .token = "first"));
    ck_assert(sent->link.token_size && !has_token(sent, "first"));
    give(A, INTEREST("/t/x", .token = "a"));
    give(B, INTEREST("/t/x"));
    give(C, INTEREST("/t/x", .token = longest));
    give(UP, DATA("/t/x", .link = sent->link));
    ck_assert(has_token(expect_data(A, data), "a"));
    ck_assert(has_token(expect_data(B, data), ""));
    ck_assert(has_token(expect_data(C, data), longest));
    ck_assert(has_token(expect_hit(INTEREST("/t/x", .token = "a hit"), data), "a hit"));
}

ROUTER_TEST(a_face_gets_a_copy_for_each_token)
{
    ask(INTEREST("/t/x", .token = "1"));
    ask(INTEREST("/t/x", .token = "2", .fresh = true));
    give(UP, DATA("/t/x"));
    struct packet *one = expect_data(A, DATA("/t/x")), *other = expect_data(A, DATA("/t/x"));
    ck_assert_uint_eq(one->link.token[0] + other->link.token[0], '1' + '2');
}

ROUTER_TEST(the_name_decides_whatever_the_token)
{
    const struct link_header tokens[] = {ask(INTEREST("/t/other"))->link,
                                         {.token_size = 6, .token = {0, 0, 255, 255, 255, 255}},
                                         {.token_size = 6, .token = {255, 255, 1}},
                                         {.token_size = 32}};
    for (int i = 0; i < NAMES; i++) {
        struct packet *data = DATA(numbered(i, ""), .link = tokens[i % COUNT_OF(tokens)]);
        ck_assert(has_token(fetch(INTEREST(numbered(i, "")), data), ""));
    }
    give(UP, DATA("/t/unasked", .link = tokens[0]));
    assert_drops(UNSOLICITED_DATA, 1);
    assert_count(pit_entries, 1);
}

ROUTER_TEST(congestion_marks_travel_on_but_are_not_cached)
{
    struct packet *data = DATA("/t/x", .link.congestion_mark = 3);
    ck_assert_uint_eq(ask(INTEREST("/t/x", .link.congestion_mark = 1))->link.congestion_mark, 1);
    give(UP, data);
    ck_assert_uint_eq(expect_data(A, data)->link.congestion_mark, 3);
    struct packet *hit = expect_hit(INTEREST("/t/x", .link.congestion_mark = 1), data);
    ck_assert_uint_eq(hit->link.congestion_mark, 0);
}

ROUTER_TEST(no_cache_is_obeyed_and_not_passed_on)
{
    for (int i = 0; i < NAMES; i++) {
        struct packet *data = DATA(numbered(i, "/v"), .link.flags = LINK_NO_CACHE);
        struct packet *interest = INTEREST(numbered(i, i % 2 ? "/v" : ""), .prefix = true);
        ck_assert(!fetch(interest, data)->link.flags);
    }
    assert_count(cache_entries, 0);
}

ROUTER_TEST(the_strategy_of_the_data_name_decides_on_caching)
{
    choose("/t/a/private", "none", FORWARD_BEST_ROUTE);
    fetch(INTEREST("/t/a/private/1"), DATA("/t/a/private/1"));
    fetch(INTEREST("/t/a", .prefix = true), DATA("/t/a/private/2"));
    assert_count(cache_entries, 0);

    choose("/t/b", "none", FORWARD_BEST_ROUTE);
    choose("/t/b/public", "all", FORWARD_BEST_ROUTE);
    fetch(INTEREST("/t/b", .prefix = true), DATA("/t/b/public/1"));
    expect_hit(INTEREST("/t/b/public/1"), DATA("/t/b/public/1"));
}

ROUTER_TEST(the_cache_keeps_to_its_bytes, .cache = {4000, true})
{
    for (int i = 0; i < NAMES; i++)
        fetch(INTEREST(numbered(i, "")), DATA(numbered(i, ""), .size = 1000));
    fetch(INTEREST("/t/large"), DATA("/t/large", .size = 4001));
    assert_count(cache_bytes, 4000UL * router_workers());
    assert_count(cache_evictions, NAMES - 4UL * router_workers());
}

ROUTER_TEST(packets_of_one_name_in_a_burst_take_effect_in_order)
{
    struct packet *data = DATA("/t/x");
    queue(UP, DATA("/t/x", .fill = 1));
    queue(A, INTEREST("/t/x"));
    queue(B, INTEREST("/t/x"));
    queue(UP, data);
    queue(C, INTEREST("/t/x"));
    queue(UP, DATA("/t/x", .fill = 2));
    run();
    expect_interest(UP);
    for (uint32_t face = A; face <= C; face++)
        expect_data(face, data);
    assert_count(cache_hits, 1);
    assert_drops(UNSOLICITED_DATA, 2);
}

ROUTER_TEST(data_replaced_within_a_burst_is_not_served)
{
    struct packet *newer = DATA("/t/x", .size = 900);
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    ask(INTEREST("/t/x", .fresh = true));
    queue(UP, newer);
    expect_hit(INTEREST("/t/x"), newer);
    expect_data(A, newer);
}
