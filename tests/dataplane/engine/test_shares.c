/* No face can keep the PIT, or a name, from the others. */
#include "tests/dataplane/engine/router.h"

enum { HOUR_MS = 3600000 };

static size_t discard(uint32_t face)
{
    size_t count = 0;
    while (take(face))
        count++;
    return count;
}

/* Returns how many Interests went upstream; all others must be refused. The Nacks of those that
 * were pushed out are thrown away. */
static size_t flood(uint32_t face, size_t count)
{
    static unsigned number;
    size_t forwarded = 0;
    for (size_t i = 0; i < count; i++) {
        struct recipe recipe = {.name = uri("/t/flood/%u", number++), .lifetime_ms = HOUR_MS};
        give(face, make_interest(&recipe));
        if (take(UP))
            forwarded++;
        else
            expect_nack(face, NACK_CONGESTION);
        discard(0);
    }
    return forwarded;
}

static void fetch_many(uint32_t face, int count)
{
    for (int i = 0; i < count; i++) {
        struct recipe recipe = {.name = uri("/t/polite/%u/%d", face, i)};
        give(face, make_interest(&recipe));
        expect_interest(UP);
        discard(0);
        give(UP, make_data(&recipe));
        expect_data(face, make_data(&recipe));
    }
}

ROUTER_TEST(one_face_cannot_fill_the_pit, .pit = 100)
{
    size_t workers = router_workers();
    ck_assert_uint_eq(flood(A, 200 * workers), 80 * workers);
    assert_drops(PIT_FULL, 120 * workers);
    assert_count(pit_places, 80 * workers);
    assert_count(pit_pushed_out, 0);
}

ROUTER_TEST(a_peer_may_pass_on_a_whole_share_and_more, .pit = 100)
{
    uint64_t workers = router_workers();
    ck_assert_uint_eq(flood(PEER, 200 * workers), 95 * workers);
}

ROUTER_TEST(many_faces_cannot_fill_the_pit_either, .pit = 200)
{
    size_t workers = router_workers();
    for (uint32_t face = B; face <= APP2; face++)
        if (face != UP)
            flood(face, 400 * workers);
    assert_count(pit_places, (175 + 4) * workers); /* the last four faces each got a first place */
    ck_assert_uint_ge(places_of(APP2), 15 * workers);
    fetch_many(A, 50);

    uint64_t pushed_out = counted()->pit_pushed_out;
    fetch_many(PEER, 50);
    assert_count(pit_pushed_out, pushed_out);
}

ROUTER_TEST(faces_that_only_join_others_entries_are_pushed_out_too, .pit = 64)
{
    for (size_t i = 0; i < 60UL * router_workers(); i++) {
        struct recipe recipe = {.name = uri("/t/shared/%zu", i), .lifetime_ms = HOUR_MS};
        for (uint32_t face = B; face <= APP2; face++)
            if (face != UP)
                give(face, make_interest(&recipe));
        discard(0);
    }
    pass_ms(2);
    fetch_many(A, 20);
}

ROUTER_TEST(one_that_is_pushed_out_is_told_and_the_entry_stays_for_the_others, .pit = 16)
{
    ask(INTEREST("/t/x", .lifetime_ms = HOUR_MS));
    give(C, INTEREST("/t/x", .lifetime_ms = HOUR_MS));
    pass_ms(1);
    flood(A, 40UL * router_workers());
    pass_ms(2);
    bool told = false;
    for (size_t i = 0; i < 40UL * router_workers(); i++) {
        give(B, make_interest(&(struct recipe){.name = uri("/t/b/%zu", i)}));
        for (const struct packet *nack; (nack = take(A));)
            told |=
                nack->link.nack == NACK_CONGESTION && name_equal(packet_name(nack), uri("/t/x"));
        discard(UP);
        discard(B);
    }
    ck_assert(told);
    give(UP, DATA("/t/x"));
    expect_data(C, DATA("/t/x"));
}

ROUTER_TEST(a_peers_new_interests_replace_its_own_stale_ones, .pit = 100)
{
    flood(PEER, 200UL * router_workers());
    pass_ms(50);
    ck_assert_uint_eq(flood(PEER, 10), 0);
    pass_ms(60);
    fetch_many(PEER, 50);
}

ROUTER_TEST(a_face_that_ends_gives_back_its_places)
{
    flood(B, 300);
    ck_assert_uint_eq(places_of(B), 300);
    remove_face(B);
    ck_assert(pits_are_empty());
    assert_count(pit_abandoned, 300);
}

ROUTER_TEST(an_entry_outlives_its_first_face_only_as_long_as_the_others_wait)
{
    ask(INTEREST("/t/x", .lifetime_ms = HOUR_MS));
    give(B, INTEREST("/t/x", .lifetime_ms = 1000));
    assert_count(pit_places, 2);
    remove_face(A);
    ck_assert_uint_eq(places_of(A), 0);
    ck_assert_uint_eq(places_of(B), 1);
    pass_ms(1020);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(faces_that_end_one_after_another_do_not_keep_the_sweep_running)
{
    ask(INTEREST("/t/x"));
    flood(B, 50);
    flood(C, 50);
    remove_face_unseen(B);
    advance_once();
    pass_ms(10); /* so the sweep took this long */
    ck_assert_uint_eq(places_of(B), 0);
    remove_face(C);
    pass_ms(80);
    ck_assert_uint_eq(places_of(C), 50);
    pass_ms(20);
    ck_assert_uint_eq(places_of(C), 0);
}

static void ask_by_made_up_digests(uint32_t face, int count)
{
    for (int i = 0; i < count; i++) {
        give(face,
             INTEREST("/t/x", .digest_of = DATA("/t/x", .fill = 1 + i), .lifetime_ms = HOUR_MS));
        discard(0);
    }
}

ROUTER_TEST(one_name_has_a_bounded_number_of_entries, .pit = 2000)
{
    ask_by_made_up_digests(B, 100);
    assert_count(pit_entries, PIT_VARIANT_LIMIT);
    assert_drops(PIT_FULL, 100 - PIT_VARIANT_LIMIT);
}

ROUTER_TEST(made_up_digests_do_not_keep_a_name_from_others, .pit = 2000)
{
    ask_by_made_up_digests(B, 100);
    ask(INTEREST("/t/x"));
    expect_nack(B, NACK_CONGESTION);
    give(C, INTEREST("/t/x", .digest_of = DATA("/t/x")));
    expect_interest(UP);
    expect_nack(B, NACK_CONGESTION);
    ask_by_made_up_digests(B, 200);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(C, DATA("/t/x"));
}

static void expect_both_answered(void)
{
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
}

ROUTER_TEST(an_interest_does_not_wait_behind_one_with_another_hint)
{
    route("/void", UP2, 0);
    give(B, INTEREST("/t/x", .hint = "/void"));
    expect_interest(UP2);
    ask(INTEREST("/t/x"));
    expect_both_answered();
}

ROUTER_TEST(an_interest_does_not_wait_behind_one_with_fewer_hops)
{
    give(B, INTEREST("/t/x", .hop_limit = 2));
    expect_interest(UP);
    ask(INTEREST("/t/x", .hop_limit = 30));
    give(C, INTEREST("/t/x", .hop_limit = 20));
    expect_both_answered();
    expect_data(C, DATA("/t/x"));
}

ROUTER_TEST(an_interest_does_not_wait_behind_one_that_soon_expires)
{
    choose("/t", "all", FORWARD_MULTICAST);
    give(B, INTEREST("/t/x", .lifetime_ms = 20));
    expect_interest(UP);
    ask(INTEREST("/t/x"));
    expect_both_answered();
}

ROUTER_TEST(an_interest_does_not_wait_behind_a_probe_that_has_nothing_to_fall_back_on)
{
    choose("/t", "cls", FORWARD_BEST_ROUTE);
    choose_search("/t", "trail");
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    give(PEER, INTEREST("/t/x", .link.cooperation.marks = MARK_WILL_KEEP));
    expect_data(PEER, DATA("/t/x"));

    give(B, INTEREST("/t/x", .hint = "/void"));
    struct packet *probe = expect_interest(PEER);
    give(C, INTEREST("/t/x", .hint = "/void"));
    expect_nothing();
    ask(INTEREST("/t/x"));
    give(PEER, nack_of(probe, NACK_NO_ROUTE));
    expect_both_answered();
    expect_data(C, DATA("/t/x"));
}

ROUTER_TEST(a_short_interest_does_not_cut_the_wait_of_others_at_the_next_router)
{
    ask(INTEREST("/t/x", .lifetime_ms = 4000));
    pass_ms(100);
    give(B, INTEREST("/t/x", .lifetime_ms = 1, .nonce = 9, .hop_limit = 8));
    struct packet *sent = expect_interest(UP);
    struct packet *wanted = INTEREST("/t/x", .lifetime_ms = 3900, .nonce = 9, .hop_limit = 7);
    ck_assert_mem_eq(sent->wire, wanted->wire, wanted->size);
    pass_ms(100);
    ck_assert_uint_eq(ask(INTEREST("/t/x", .lifetime_ms = 50))->lifetime_ms, 50);
}

ROUTER_TEST(a_limit_on_interests_holds_over_all_workers_and_for_that_face_alone)
{
    limit(B, 20);
    ck_assert_uint_eq(flood(B, 50), 20);
    assert_drops(RATE_LIMIT, 30);
    fetch_many(A, 50);
    pass_ms(500);
    ck_assert_uint_eq(flood(B, 50), 10);
    pass_ms(60000);
    ck_assert_uint_eq(flood(B, 50), 20);
    limit(B, 0);
    ck_assert_uint_eq(flood(B, 50), 50);
}
