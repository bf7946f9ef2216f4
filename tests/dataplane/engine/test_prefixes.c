/* CanBePrefix, whose Interest and Data belong to different workers. */
#include "tests/dataplane/engine/router.h"

/* Enough names that every pairing of workers occurs. */
enum { NAMES = 60 };

#define PREFIX(number, ...) \
    make_interest(&(struct recipe){.name = uri("/t/%d", number), .prefix = true, __VA_ARGS__})
#define EXACT(number, rest, ...) \
    make_interest(&(struct recipe){.name = uri("/t/%d/%s", number, rest), __VA_ARGS__})
#define UNDER(number, rest, ...) \
    make_data(&(struct recipe){.name = uri("/t/%d/%s", number, rest), __VA_ARGS__})

/* The Interest may have to wait for the store's names to be sorted. */
static void expect_hit_soon(const struct packet *interest, const struct packet *data)
{
    give(B, interest);
    pass_ms(0);
    expect_data(B, data);
}

static void fetch_by_name(int count, const char *rest)
{
    for (int i = 0; i < count; i++)
        fetch(EXACT(i, rest), UNDER(i, rest));
}

ROUTER_TEST(a_prefix_finds_the_first_name_whoever_fetched_it)
{
    static const char *const rests[] = {"b/1", "a/seg=1", "aa", "a/seg=0/x", "a/seg=0"};
    for (size_t i = 0; i < COUNT_OF(rests); i++)
        fetch_by_name(NAMES, rests[i]);
    for (int i = 0; i < NAMES; i++)
        expect_hit_soon(PREFIX(i), UNDER(i, "a/seg=0"));
    assert_count(traffic.interests_in, (COUNT_OF(rests) + 1) * NAMES);
    assert_count(cache_hits, NAMES);
    ask(PREFIX(NAMES));
    assert_count(cache_misses, COUNT_OF(rests) * NAMES + 1);
}

ROUTER_TEST(fresh_data_is_found_behind_stale_siblings)
{
    for (int i = 0; i < NAMES; i++)
        fetch(EXACT(i, "m"), UNDER(i, "m", .freshness_ms = 100));
    fetch_by_name(NAMES, "a");
    fetch_by_name(NAMES, "z");
    for (int i = 0; i < NAMES; i++)
        expect_hit_soon(PREFIX(i, .fresh = true), UNDER(i, "m", .freshness_ms = 100));
    pass_ms(100);
    for (int i = 0; i < NAMES; i++)
        ask(PREFIX(i, .fresh = true));
}

ROUTER_TEST(data_is_cached_once_however_it_was_asked_for)
{
    for (int i = 0; i < NAMES; i++)
        fetch(PREFIX(i), UNDER(i, "v"));
    assert_count(cache_entries, NAMES);
}

ROUTER_TEST(replaced_data_is_not_served_by_prefix)
{
    for (int i = 0; i < NAMES; i++) {
        struct packet *right = UNDER(i, "v", .fill = 1);
        fetch(PREFIX(i), UNDER(i, "v"));
        fetch(EXACT(i, "v", .digest_of = right), right);
        expect_hit(PREFIX(i), right);
    }
}

ROUTER_TEST(data_that_is_not_admitted_still_ends_an_older_version)
{
    fetch_by_name(NAMES, "v");
    choose("/t", "none", FORWARD_BEST_ROUTE);
    for (int i = 0; i < NAMES; i++) {
        give(A, PREFIX(i, .fresh = true));
        pass_ms(0);
        expect_interest(UP);
        give(UP, UNDER(i, "v", .fill = i % 2));
        expect_data(A, UNDER(i, "v", .fill = i % 2));
    }
    assert_count(cache_entries, NAMES / 2);
}

ROUTER_TEST(data_on_its_way_between_workers_does_not_replace_later_data)
{
    for (int i = 0; i < NAMES; i++) {
        struct packet *right = UNDER(i, "v", .fill = 1);
        ask(PREFIX(i));
        give(B, EXACT(i, "v", .digest_of = right));
        expect_interest(UP);
        queue(UP, UNDER(i, "v"));
        queue(UP, right);
        run_only_at(packet_name(right));
        run();
        ck_assert(take(A));
        expect_data(B, right);
        expect_hit(EXACT(i, "v"), right);
    }
}

ROUTER_TEST(a_face_that_waits_at_every_depth_gets_the_data_once)
{
    for (int i = 0; i < NAMES; i++) {
        ask(PREFIX(i));
        ask(EXACT(i, "a", .prefix = true));
        if (i % 2)
            ask(EXACT(i, "a/b"));
        give(B, PREFIX(i, .token = "1"));
        give(B, EXACT(i, "a", .prefix = true, .token = "2"));
        struct packet *data = UNDER(i, "a/b", .size = i % 3 ? 0 : PACKET_SIZE_LIMIT);
        give(UP, data);
        expect_data(A, data);
        expect_data(B, data);
        expect_data(B, data);
        expect_nothing();
    }
}

ROUTER_TEST(a_search_waits_for_the_sorting_and_others_do_not, .cache.amount = 5000)
{
    fetch_by_name(2000, "v");
    give(C, PREFIX(1999));
    expect_hit(EXACT(0, "v"), UNDER(0, "v"));
    advance_once();
    expect_nothing();
    pass_ms(0);
    expect_data(C, UNDER(1999, "v"));
}

ROUTER_TEST(a_search_waits_for_half_of_its_lifetime_at_most, .cache.amount = 5000)
{
    fetch_by_name(2000, "v");
    give(C, PREFIX(1998));
    give(A, PREFIX(1999, .lifetime_ms = 100));
    skip_ms(50);
    advance_once();
    advance_once();
    expect_interest(UP);
    assert_count(cache_unsorted_misses, 1);
    pass_ms(0);
    expect_data(C, UNDER(1998, "v"));
}

/* Every worker gets a full burst in each of many turns. */
static void overload(void)
{
    const struct packet *unsolicited[NAMES];
    for (int i = 0; i < NAMES; i++)
        unsolicited[i] = UNDER(i, "unsolicited");
    for (int turn = 0; turn < 1100; turn++) {
        for (uint32_t worker = 0; worker < router_workers(); worker++) {
            for (int i = 0; i < 32; i++)
                queue(C, unsolicited[i % NAMES]);
            run();
        }
        advance_once();
    }
}

ROUTER_TEST(an_overloaded_worker_puts_off_the_sorting_until_it_has_time, .cache.amount = 5000)
{
    ask(PREFIX(5000));
    overload();
    fetch_by_name(2000, "v");
    ask(PREFIX(1999));
    assert_count(cache_unsorted_misses, 1);
    expect_hit_soon(PREFIX(0), UNDER(0, "v"));
    pass_ms(0);
    expect_hit_soon(PREFIX(1998), UNDER(1998, "v"));
}

ROUTER_TEST(relayed_packets_wait_for_a_crowded_worker)
{
    for (int i = 0; i < NAMES; i++)
        ask(PREFIX(i));
    set_crowded(true);
    for (int i = 0; i < NAMES; i++) {
        give(UP, UNDER(i, "v"));
        give(B, PREFIX(NAMES + i));
    }
    pass_ms(1);
    set_crowded(false);
    pass_ms(0);
    for (int i = 0; i < NAMES; i++) {
        expect_data(A, NULL);
        expect_interest(UP);
    }
    assert_drops(WORKER_FULL, 0);
}

TEST(relayed_packets_past_the_queue_are_dropped_and_counted)
{
    enum { SENT = 1000 };
    static char name[8000];
    memset(name, 'x', sizeof name - 1);
    router_start(2, &(struct setup){.pit = 100000});
    set_crowded(true);
    for (int i = 0; i < SENT; i++)
        give(A, EXACT(i, name, .prefix = true));
    set_crowded(false);
    pass_ms(0);
    uint64_t forwarded = 0;
    while (take(UP))
        forwarded++;
    ck_assert_uint_gt(forwarded, SENT / 4);
    ck_assert_uint_lt(forwarded, SENT);
    assert_drops(WORKER_FULL, SENT - forwarded);
    router_stop();
}
