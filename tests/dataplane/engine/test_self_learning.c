/* Self-learning in the engine: discoveries, the announcements that ride on Data, and what the
 * engine reports to the router, which keeps the routes. */
#include "tests/dataplane/engine/router.h"

#define NON_DISCOVERY .link = {.flags = LINK_NON_DISCOVERY}

static void start(void)
{
    forward_by("/t", "self-learning", NULL);
    forward_by("/new", "self-learning", NULL);
}

/* Expects a discovery at every face that is up, but for local ones and `from`. */
static void expect_broadcast(uint32_t from, uint32_t down)
{
    for (uint32_t face = A; face < FACE_END; face++)
        if (face != from && face != down && face != APP && face != APP2)
            ck_assert_uint_eq(expect_interest(face)->link.flags, 0);
    expect_nothing();
}

/* Gives the frames backwards, so that the one with the announcement comes last. */
static void give_announced(uint32_t face, const struct packet *data, struct cursor announcement,
                           size_t mtu)
{
    struct packet *frames[64];
    for (size_t left = announced_frames_of(data, announcement, mtu, frames); left; left--)
        give(face, frames[left - 1]);
}

static void expect_announcement(uint32_t face, struct cursor announcement)
{
    struct packet *report = expect_report(REPORT_ANNOUNCEMENT);
    ck_assert(report->face == face && report->size == cursor_left(announcement));
    ck_assert_mem_eq(report->wire, announcement.at, report->size);
}

/* ---- Interests and Nacks ---- */

ROUTER_TEST(an_interest_without_a_route_goes_to_every_neighbour)
{
    start();
    give(A, INTEREST("/new/x"));
    expect_broadcast(A, 0);
}

ROUTER_TEST(a_second_discovery_waits_behind_the_first_until_suppression_ends)
{
    start();
    give(A, INTEREST("/new/x"));
    expect_broadcast(A, 0);
    give(B, INTEREST("/new/x"));
    expect_nothing();
    pass_ms(10);
    give(C, INTEREST("/new/x"));
    expect_broadcast(C, 0);
}

ROUTER_TEST(a_discovery_that_comes_round_is_a_loop_even_after_later_ones)
{
    start();
    for (uint32_t nonce = 1; nonce <= 2; nonce++) {
        give(A, INTEREST("/new/x", .nonce = nonce));
        expect_broadcast(A, 0);
        pass_ms(300);
    }
    give(B, INTEREST("/new/x", .nonce = 1));
    expect_nack(B, NACK_DUPLICATE);
}

ROUTER_TEST(an_interest_whose_routes_are_unusable_goes_to_every_neighbour)
{
    start();
    give(UP, INTEREST("/t/x"));
    expect_broadcast(UP, 0);
    set_state(UP, FACE_DOWN);
    give(APP, INTEREST("/t/y"));
    expect_broadcast(APP, UP);
}

ROUTER_TEST(a_discovery_stays_within_its_scope_and_hop_limit)
{
    forward_by("/", "self-learning", NULL);
    give(APP, INTEREST("/localhost/x"));
    give(A, INTEREST("/localhop/x"));
    give(A, INTEREST("/new/x", .hop_limit = 1));
    assert_count(traffic.interests_out, 0);
}

ROUTER_TEST(an_interest_with_routes_follows_all_and_is_no_discovery_any_more)
{
    start();
    route("/t", UP2, 20);
    ck_assert_uint_eq(ask(INTEREST("/t/x"))->link.flags, LINK_NON_DISCOVERY);
    ck_assert_uint_eq(expect_interest(UP2)->link.flags, LINK_NON_DISCOVERY);
}

ROUTER_TEST(an_interest_that_is_no_discovery_gets_no_route_where_the_routes_end)
{
    start();
    give(A, INTEREST("/new/x", NON_DISCOVERY));
    expect_nack(A, NACK_NO_ROUTE);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(no_route_reports_the_broken_route_and_goes_down_after_the_last_upstream)
{
    start();
    route("/t", UP2, 20);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_NO_ROUTE));
    struct packet *broken = expect_report(REPORT_BROKEN_ROUTE);
    ck_assert(broken->face == UP && name_equal(packet_name(broken), uri("/t/x")));
    struct packet *other = expect_interest(UP2);
    expect_nothing();
    give(UP2, nack_of(other, NACK_NO_ROUTE));
    ck_assert_uint_eq(expect_report(REPORT_BROKEN_ROUTE)->face, UP2);
    expect_nack(A, NACK_NO_ROUTE);
}

ROUTER_TEST(a_face_that_goes_down_breaks_its_route)
{
    start();
    ask(INTEREST("/t/x"));
    set_state(UP, FACE_DOWN);
    ck_assert_uint_eq(expect_report(REPORT_BROKEN_ROUTE)->face, UP);
    expect_nack(A, NACK_NO_ROUTE);
}

ROUTER_TEST(other_nacks_and_those_to_a_discovery_break_no_route)
{
    start();
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_CONGESTION));
    give(APP, INTEREST("/new/x", .nonce = 5));
    expect_broadcast(APP, 0);
    give(B, nack_of(INTEREST("/new/x", .nonce = 5), NACK_NO_ROUTE));
    give(C, nack_of(INTEREST("/new/x", .nonce = 5), NACK_DUPLICATE));
    give(UP, DATA("/new/x"));
    expect_data(APP, DATA("/new/x"));
}

ROUTER_TEST(a_retry_after_nack_duplicate_still_follows_the_route)
{
    start();
    struct packet *first = ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x", .nonce = 6));
    give(UP, nack_of(first, NACK_DUPLICATE));
    struct packet *retry = expect_interest(UP);
    ck_assert(retry->nonce == 6 && retry->link.flags == LINK_NON_DISCOVERY);
}

/* ---- Announcements that come in ---- */

ROUTER_TEST(an_announcement_is_reported_and_its_data_goes_on_without_it)
{
    static const size_t mtus[] = {PACKET_SIZE_LIMIT, 1500, 400};
    static const size_t sizes[] = {0, 3000, PACKET_SIZE_LIMIT};
    start();
    for (size_t i = 0; i < 9; i++) {
        struct recipe recipe = {.name = uri("/t/%zu", i), .size = sizes[i % 3]};
        struct packet *data = make_data(&recipe);
        give(APP, make_interest(&recipe));
        expect_interest(UP);
        give_announced(UP, data, announcement_of("/t"), mtus[i / 3]);
        expect_announcement(UP, announcement_of("/t"));
        require(!headers_hold(expect_data(APP, data), announcement_of("/t")));
        expect_hit(make_interest(&recipe), data);
    }
}

ROUTER_TEST(an_announcement_by_prefix_counts_only_from_the_face_that_was_asked_at_any_worker)
{
    start();
    for (uint32_t i = 0; i < 16; i++) {
        uint32_t face = i % 2 ? UP : C;
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%u/x/y", i)});
        give(APP, make_interest(&(struct recipe){.name = uri("/t/%u", i), .prefix = true}));
        give(APP, make_interest(&(struct recipe){.name = uri("/t/%u/x", i), .prefix = true}));
        pass_ms(0);
        expect_interest(UP);
        expect_interest(UP);
        give_announced(face, data, announcement_of("/t"), 1500);
        if (face == UP)
            expect_announcement(UP, announcement_of("/t"));
        expect_data(APP, data);
        expect_nothing();
    }
    assert_drops(BAD_ANNOUNCEMENT, 8);
}

ROUTER_TEST(an_unwanted_or_malformed_announcement_is_dropped_and_its_data_is_not)
{
    struct packet *plain = DATA("/t"), *interest = INTEREST("/t");
    struct cursor cut_short = announcement_of("/t");
    cut_short.end--;
    const struct cursor bad[] = {announcement_of("/new"),
                                 announcement_of("/t/other"),
                                 announcement_of("/"), /* which is under best route */
                                 cursor_over(plain->wire, plain->size),
                                 cursor_over(interest->wire, interest->size),
                                 cut_short};
    start();
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct recipe recipe = {.name = uri("/t/%zu", i)};
        give(APP, make_interest(&recipe));
        expect_interest(UP);
        give_announced(UP, make_data(&recipe), bad[i], 1500);
        expect_data(APP, make_data(&recipe));
        assert_drops(BAD_ANNOUNCEMENT, i + 1);
    }
}

ROUTER_TEST(an_announcement_on_unsolicited_data_is_dropped)
{
    start();
    give_announced(UP, DATA("/t/x"), announcement_of("/t"), 1500);
    assert_drops(BAD_ANNOUNCEMENT, 1);
    assert_drops(UNSOLICITED_DATA, 1);
}

ROUTER_TEST(other_strategies_ignore_announcements)
{
    ask(INTEREST("/t/x"));
    give_announced(UP, DATA("/t/x"), announcement_of("/t"), 1500);
    ck_assert(!headers_hold(expect_data(A, DATA("/t/x")), announcement_of("/t")));
    assert_drops(BAD_ANNOUNCEMENT, 0);
}

/* ---- Announcements that go out ---- */

ROUTER_TEST(only_a_discovery_from_afar_is_answered_through_the_router)
{
    start();
    ask(INTEREST("/t/x", .token = "mine"));
    give(B, INTEREST("/t/x", NON_DISCOVERY));
    give(APP, INTEREST("/t/x"));
    give_announced(UP, DATA("/t/x", .link.congestion_mark = 1), announcement_of("/t"), 1500);
    expect_data(B, DATA("/t/x"));
    expect_data(APP, DATA("/t/x"));
    expect_announcement(UP, announcement_of("/t"));
    struct packet *deferred = expect_report(REPORT_DISCOVERY);
    expect_nothing();

    answer_discovery(deferred, announcement_of("/t"));
    struct packet *answer = expect_data(A, DATA("/t/x"));
    ck_assert(has_token(answer, "mine") && answer->link.congestion_mark);
    ck_assert(headers_hold(answer, announcement_of("/t")));
}

/* Has A discover Data, and returns the report. */
static struct packet *discover(const char *name, size_t size)
{
    ask(INTEREST(name));
    give(UP, DATA(name, .size = size));
    return expect_report(REPORT_DISCOVERY);
}

ROUTER_TEST(a_downstream_gets_an_announcement_for_an_object_every_100_ms_at_most)
{
    start();
    discover("/t/a/1", 0);
    pass_ms(99);
    fetch(INTEREST("/t/a/2"), DATA("/t/a/2"));
    discover("/t/b/1", 0);
    pass_ms(1);
    discover("/t/a/3", 0);
}

ROUTER_TEST(an_answer_with_an_announcement_is_cut_to_the_links_mtu)
{
    start();
    set_mtu(A, 1500);
    answer_discovery(discover("/t/x", 4000), announcement_of("/t"));
    for (int i = 0; i < 3; i++) {
        struct packet *frame = take(A);
        ck_assert_int_eq(frame->kind, PACKET_FRAGMENT);
        ck_assert(headers_hold(frame, announcement_of("/t")) == (i == 0));
    }
}

ROUTER_TEST(the_largest_data_goes_without_its_announcement_on_a_link_without_fragments)
{
    start();
    answer_discovery(discover("/t/x", PACKET_SIZE_LIMIT), announcement_of("/t"));
    expect_data(A, DATA("/t/x", .size = PACKET_SIZE_LIMIT));
}

ROUTER_TEST(nearly_the_largest_data_goes_to_a_group_whole)
{
    start();
    set_mtu(GROUP, PACKET_SIZE_LIMIT);
    give(GROUP, INTEREST("/t/x"));
    expect_interest(UP);
    give(UP, DATA("/t/x", .size = 8760));
    answer_discovery(expect_report(REPORT_DISCOVERY), announcement_of("/t"));
    expect_data(GROUP, DATA("/t/x", .size = 8760));
}

ROUTER_TEST(an_answer_for_a_face_that_has_ended_is_dropped)
{
    start();
    struct packet *deferred = discover("/t/x", 0);
    remove_face(A);
    answer_discovery(deferred, announcement_of("/t"));
    assert_drops(FACE_DOWN, 1);
}

ROUTER_TEST(data_does_not_wait_for_a_router_that_is_busy)
{
    start();
    refuse_reports(true);
    ask(INTEREST("/t/x"));
    give_announced(UP, DATA("/t/x"), announcement_of("/t"), 1500);
    expect_data(A, DATA("/t/x"));
    assert_drops(MANAGEMENT_FULL, 1);
}
