/* The ASF strategy: ranking, probes, timeouts, and the entries that linger for a probe's answer. */
#include "tests/dataplane/engine/neighbours.h"

static void start(uint64_t up_ms, uint64_t up2_ms, const char *parameter)
{
    forward_by("/t", "asf", parameter);
    two_producers(up_ms, up2_ms);
}

/* The first probe has gone after six seconds. */
static void settle(void)
{
    stream(14, 500);
}

/* ---- Ranking and probes ---- */

ROUTER_TEST(asf_starts_with_the_cheapest_and_moves_to_the_fastest_after_a_probe)
{
    start(100, 10, NULL);
    stream(1, 500);
    ck_assert(neighbours[UP].interests == 1 && neighbours[UP2].interests == 0);
    settle();
    ck_assert_uint_eq(neighbours[A].data, 14);
    ck_assert_uint_eq(neighbours[UP].interests + neighbours[UP2].interests, 15);
    stream(20, 500);
    ck_assert(neighbours[UP].interests == 0 && neighbours[UP2].interests == 20);
}

ROUTER_TEST(asf_ranks_working_before_unmeasured_before_failed_and_equals_by_cost)
{
    start(10, 300, NULL);
    route("/t", UP3, 30);
    neighbours[UP].nack = NACK_NO_ROUTE;
    stream(1, 10);
    give(A, INTEREST("/t/slow"));
    expect_interest(UP2);
    pass_ms(1);
    give(UP2, DATA("/t/slow"));
    expect_data(A, DATA("/t/slow"));
    route("/t", UP3, 0);
    /* Retransmissions go down the ranking. */
    static const uint32_t ranking[] = {UP2, UP3, UP};
    for (size_t i = 0; i < COUNT_OF(ranking); i++) {
        give(A, INTEREST("/t/x"));
        expect_interest(ranking[i]);
    }
}

ROUTER_TEST(asf_measures_each_route_by_itself)
{
    start(100, 10, NULL);
    route("/t/other", UP, 10);
    route("/t/other", UP2, 20);
    settle();
    ask(INTEREST("/t/other/x"));
}

ROUTER_TEST(asf_probes_once_a_minute)
{
    start(10, 100, NULL);
    settle();
    stream(50, 1000);
    ck_assert_uint_eq(neighbours[UP2].interests, 0);
    stream(12, 1000);
    ck_assert_uint_eq(neighbours[UP2].interests, 1);
}

ROUTER_TEST(asf_probes_at_the_prefixs_interval_however_many_workers_there_are)
{
    start(10, 100, "probing-interval=2000");
    settle();
    stream(200, 50);
    ck_assert_uint_eq(neighbours[UP2].interests, 5);
}

ROUTER_TEST(asf_probes_the_unmeasured_first_and_then_mostly_the_better)
{
    start(10, 50, "probing-interval=1000");
    route("/t", UP3, 30);
    neighbours[UP3].delay_ms = 25;
    stream(1, 5000);
    stream(1, 1000);
    ck_assert(neighbours[UP2].interests == 1 && neighbours[UP3].interests == 0);
    stream(1, 1000);
    ck_assert(neighbours[UP2].interests == 0 && neighbours[UP3].interests == 1);
    stream(120, 1000);
    ck_assert_uint_eq(neighbours[UP2].interests + neighbours[UP3].interests, 120);
    ck_assert(neighbours[UP3].interests > 64 && neighbours[UP3].interests < 96);
}

/* ---- Failures ---- */

ROUTER_TEST(asf_leaves_a_next_hop_after_one_nack_and_passes_the_nack_down)
{
    start(10, 100, NULL);
    neighbours[UP].nack = NACK_NO_ROUTE;
    stream(30, 500);
    ck_assert_uint_eq(neighbours[UP].interests, 2); /* the first Interest, and a probe */
    ck_assert(neighbours[A].nacks == 1 && neighbours[A].data == 29);
}

ROUTER_TEST(asf_leaves_a_next_hop_after_three_timeouts_in_a_row)
{
    start(10, 100, NULL);
    settle();
    for (int round = 0; round < 3; round++) {
        neighbours[UP].silent = true;
        stream(2, 500);
        neighbours[UP].silent = false;
        stream(1, 500);
        ck_assert_uint_eq(neighbours[UP].interests, 1);
    }
    neighbours[UP].silent = true;
    stream(10, 500);
    ck_assert(neighbours[UP].interests == 3 && neighbours[A].data == 7);
}

ROUTER_TEST(asf_bears_as_many_timeouts_as_the_prefix_says)
{
    start(10, 100, "max-timeouts=5");
    settle();
    neighbours[UP].silent = true;
    stream(10, 500);
    ck_assert_uint_eq(neighbours[UP].interests, 5);
}

ROUTER_TEST(asf_counts_a_burst_of_losses_as_one_timeout)
{
    start(10, 100, NULL);
    settle();
    neighbours[UP].silent = true;
    stream(30, NEIGHBOUR_STEP_MS);
    neighbours[UP].silent = false;
    serve_ms(500);
    stream(5, 100);
    ck_assert_uint_eq(neighbours[UP].interests, 5);
}

ROUTER_TEST(asf_returns_to_a_next_hop_that_answers_a_probe)
{
    start(10, 100, "probing-interval=5000");
    settle();
    neighbours[UP].silent = true;
    stream(20, 500);
    stream(10, 500);
    ck_assert(neighbours[UP].interests == 1 && neighbours[A].data == 10);
    neighbours[UP].silent = false;
    stream(10, 500);
    stream(10, 500);
    ck_assert(neighbours[UP].interests == 10 && neighbours[UP2].interests == 1);
}

ROUTER_TEST(asf_uses_the_cheapest_when_all_have_failed)
{
    start(100, 10, NULL);
    settle();
    neighbours[UP].silent = true;
    neighbours[UP2].silent = true;
    stream(6, 1000);
    stream(5, 1000);
    ck_assert_uint_eq(neighbours[UP].interests, 5);
}

/* A download that keeps a window of Interests out, and asks for all again when they have expired.
 * Returns the windows that it took for one to be answered. */
static int windows_until_answered(int most)
{
    enum { WINDOW = 32, LIFETIME_MS = 1000 };
    neighbours[A].data = 0;
    int windows = 0;
    for (; windows < most && neighbours[A].data < WINDOW; windows++) {
        for (int i = 0; i < WINDOW; i++)
            give(A, make_interest(
                        &(struct recipe){.name = uri("/t/w/%d", i), .lifetime_ms = LIFETIME_MS}));
        serve_ms(LIFETIME_MS);
    }
    return windows;
}

STRATEGY_TEST(a_window_of_interests_leaves_a_silent_next_hop_only_under_asf, "asf", "best-route")
{
    two_producers(10, 100);
    settle();
    neighbours[UP].silent = true;
    ck_assert_int_eq(windows_until_answered(10), strcmp(strategy, "asf") == 0 ? 4 : 10);
}

ROUTER_TEST(asf_retransmits_to_a_new_next_hop_at_once_and_then_suppresses_for_each)
{
    start(0, 0, NULL);
    ask(INTEREST("/t/x"));
    pass_ms(4);
    give(A, INTEREST("/t/x"));
    expect_interest(UP2);
    give(A, INTEREST("/t/x"));
    expect_nothing();
    pass_ms(6);
    ask(INTEREST("/t/x"));
    give(A, INTEREST("/t/x"));
    expect_nothing();
    pass_ms(4);
    give(A, INTEREST("/t/x"));
    expect_interest(UP2);
}

/* ---- Lingering ---- */

struct probed {
    struct packet *sent, *probe;
};

/* Has an Interest go to UP, and its probe to UP2. */
static struct probed probe_with(const struct packet *interest)
{
    start(0, 0, NULL);
    give(B, INTEREST("/t/first"));
    expect_interest(UP);
    pass_ms(20);
    give(UP, DATA("/t/first"));
    expect_data(B, DATA("/t/first"));
    pass_ms(5000);
    struct packet *sent = ask(interest);
    return (struct probed){.sent = sent, .probe = expect_interest(UP2)};
}

/* UP then answers first, after 20 ms. */
static struct probed linger_with(const struct packet *interest, const struct packet *data)
{
    struct probed probed = probe_with(interest);
    pass_ms(20);
    give(UP, data);
    expect_data(A, data);
    assert_count(pit_entries, 1);
    return probed;
}

/* ASF knows UP2 to be working if it prefers it to a cheaper next hop that it has not measured. */
static bool up2_is_measured(void)
{
    unroute("/t", UP);
    route("/t", UP3, 0);
    give(B, INTEREST("/t/last"));
    return take(0)->face == UP2;
}

ROUTER_TEST(a_probe_has_a_nonce_of_its_own)
{
    struct probed probed = probe_with(INTEREST("/t/x", .nonce = 5));
    ck_assert(probed.sent->nonce == 5 && probed.probe->nonce != 5);
    give(UP2, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_probe_that_loops_is_not_sent_again_with_the_interests_nonce)
{
    give(UP2, nack_of(probe_with(INTEREST("/t/x")).probe, NACK_DUPLICATE));
    expect_nothing();
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_slower_answer_to_a_probe_is_measured_and_goes_no_further)
{
    linger_with(INTEREST("/t/x"), DATA("/t/x"));
    pass_ms(500);
    give(UP2, DATA("/t/x", .fill = 1));
    assert_drops(UNSOLICITED_DATA, 1);
    ck_assert(pits_are_empty());
    ck_assert_uint_eq(health_of(UP2).rtt, 520 * MILLISECOND);
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
    ck_assert(up2_is_measured());
}

ROUTER_TEST(a_slower_answer_by_prefix_is_measured_and_not_cached_whichever_worker_gets_it)
{
    linger_with(INTEREST("/t/x", .prefix = true), DATA("/t/x/1"));
    pass_ms(100);
    for (int i = 2; i < 10; i++)
        give(C, make_data(&(struct recipe){.name = uri("/t/x/%d", i)}));
    assert_count(pit_entries, 1);
    give(UP2, DATA("/t/x/other"));
    assert_drops(UNSOLICITED_DATA, 9);
    assert_count(trust_unasked, 0);
    assert_count(cache_entries, 2);
    ck_assert(pits_are_empty());
    ck_assert(up2_is_measured());
}

ROUTER_TEST(a_lingering_entry_ends_with_the_probes_timeout_and_is_no_expiry)
{
    linger_with(INTEREST("/t/x"), DATA("/t/x"));
    pass_ms(970);
    assert_count(pit_entries, 1);
    pass_ms(20);
    ck_assert(pits_are_empty());
    assert_count(pit_expired, 0);
    ck_assert(health_of(UP).timeouts == 0 && health_of(UP2).timeouts == 1);
    ck_assert(!up2_is_measured());
}

ROUTER_TEST(a_lingering_entry_ends_with_the_probes_nack)
{
    give(UP2, nack_of(linger_with(INTEREST("/t/x"), DATA("/t/x")).probe, NACK_NO_ROUTE));
    assert_drops(UNSOLICITED_NACK, 0);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_new_interest_does_not_join_a_lingering_entry_or_spoil_its_round_trips)
{
    linger_with(INTEREST("/t/x", .fresh = true), DATA("/t/x"));
    pass_ms(500);
    ask(INTEREST("/t/x", .fresh = true));
    assert_count(pit_entries, 2);
    pass_ms(20);
    give(UP, DATA("/t/x", .fill = 1));
    expect_data(A, DATA("/t/x", .fill = 1));
    ck_assert_uint_eq(health_of(UP).rtt, 20 * MILLISECOND);
    give(UP2, DATA("/t/x"));
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_lingering_entrys_nonce_is_dead_at_once_if_its_data_is_stale)
{
    struct probed probed = linger_with(INTEREST("/t/x", .fresh = true), DATA("/t/x"));
    give(C, probed.probe);
    expect_nack(C, NACK_DUPLICATE);
}

ROUTER_TEST(lingering_does_not_kill_the_nonce_of_an_interest_that_can_hit)
{
    linger_with(INTEREST("/t/x", .nonce = 5), DATA("/t/x"));
    pass_ms(1100);
    expect_hit(INTEREST("/t/x", .nonce = 5), DATA("/t/x"));
}

ROUTER_TEST(a_lingering_entry_ends_with_its_downstreams_face)
{
    linger_with(INTEREST("/t/x"), DATA("/t/x"));
    remove_face(A);
    ck_assert(pits_are_empty());
    assert_count(pit_abandoned, 0);
}

ROUTER_TEST(a_lingering_entry_asks_nobody_when_the_probed_face_ends)
{
    linger_with(INTEREST("/t/x"), DATA("/t/x"));
    route("/t", UP3, 30);
    remove_face(UP2);
    pass_ms(1000);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_lingering_entry_is_pushed_out_without_a_nack, .pit = 16)
{
    linger_with(INTEREST("/t/x"), DATA("/t/x"));
    /* A holds more than any other face, and its oldest entry goes first. */
    for (int i = 0; i < 400; i++) {
        uint32_t face = i < 200 ? A : B + i % 2;
        give(face, make_interest(&(struct recipe){.name = uri("/t/%d", i)}));
        for (struct packet *packet; (packet = take(0));)
            require(!name_equal(packet_name(packet), uri("/t/x")));
    }
    give(UP2, DATA("/t/x"));
    ck_assert_uint_eq(health_of(UP2).rtt, 0);
}
