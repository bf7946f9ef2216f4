/* The admission and search hooks. This is a program of its own: the linker takes the two policies
 * below in place of the library's that have the same symbols. */
#include "tests/dataplane/engine/router.h"

static uint32_t searched_face;

static void *create(struct eviction_limits limits, struct regions *regions)
{
    return regions_reserve(regions, sizeof(uint32_t));
}

static void on_miss(void *misses, const struct request *request, struct cooperation *interest)
{
    interest->value = ++*(uint32_t *)misses;
    interest->hops++;
}

static bool on_hit(void *misses, const struct request *request, const struct cooperation *interest,
                   struct cooperation *data)
{
    data->value = request->size;
    return !interest->marks;
}

static void on_data(void *misses, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    admission->keep = data->marks;
    *data = (struct cooperation){.hops = interest->hops};
}

const struct admission_policy admit_none = {
    .name = "probe", .create = create, .on_miss = on_miss, .on_hit = on_hit, .on_data = on_data};

static uint32_t search(void *state, const struct request *request, uint32_t *target)
{
    *target = 9;
    return searched_face;
}

const struct search_policy search_none = {.name = "probe", .choose = search};

ROUTER_TEST(admission_follows_an_interest_and_its_data)
{
    struct packet *data = DATA("/p/x", .link.cooperation.marks = 1);
    choose("/p", "probe", FORWARD_BEST_ROUTE);
    route("/p", PEER2, 0);
    for (uint32_t miss = 1; miss <= 2; miss++) {
        give(PEER, INTEREST("/p/x", .link.cooperation.hops = 4));
        ck_assert_uint_eq(expect_interest(PEER2)->link.cooperation.value, miss);
        give(PEER2, miss == 1 ? DATA("/p/x") : data);
        ck_assert_uint_eq(expect_data(PEER, data)->link.cooperation.hops, 5);
        assert_count(cache_entries, miss - 1);
    }
    ck_assert(cooperation_is_empty(&expect_hit(INTEREST("/p/x"), data)->link.cooperation));
    give(PEER, INTEREST("/p/x", .link.cooperation.marks = 1));
    ck_assert_uint_eq(expect_data(PEER, data)->link.cooperation.value, data->size);
    assert_count(cache_entries, 0);
}

ROUTER_TEST(a_search_goes_first_and_a_nack_leads_to_the_fib)
{
    searched_face = PEER;
    give(A, INTEREST("/t/x"));
    struct packet *sent = expect_interest(PEER);
    ck_assert_uint_eq(sent->link.cooperation.target, 9);
    expect_nothing();
    give(PEER, nack_of(sent, NACK_NO_ROUTE));
    expect_interest(UP);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
}

ROUTER_TEST(a_search_in_vain_with_no_route_refuses_all_that_wait)
{
    searched_face = PEER;
    give(A, INTEREST("/nowhere"));
    give(B, INTEREST("/nowhere"));
    give(PEER, nack_of(expect_interest(PEER), NACK_NO_ROUTE));
    expect_nack(A, NACK_NO_ROUTE);
    expect_nack(B, NACK_NO_ROUTE);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_searched_face_may_also_be_the_next_hop)
{
    searched_face = PEER;
    route("/p", PEER, 0);
    give(A, INTEREST("/p/x"));
    give(PEER, nack_of(expect_interest(PEER), NACK_NO_ROUTE));
    struct packet *sent = expect_interest(PEER);
    ck_assert(cooperation_is_empty(&sent->link.cooperation));
    give(PEER, nack_of(sent, NACK_NO_ROUTE));
    expect_nack(A, NACK_NO_ROUTE);
}

ROUTER_TEST(a_search_through_a_failing_face_falls_back_at_once)
{
    searched_face = PEER;
    for (int state = FACE_DOUBTFUL; state <= FACE_DOWN; state++) {
        set_state(PEER, FACE_UP);
        give(A, make_interest(&(struct recipe){.name = uri("/t/before/%d", state)}));
        expect_interest(PEER);
        set_state(PEER, state);
        expect_interest(UP);
        ask(make_interest(&(struct recipe){.name = uri("/t/after/%d", state)}));
    }
}

ROUTER_TEST(a_silent_probe_gives_way_to_the_fib_and_is_charged_to_the_interest)
{
    searched_face = PEER;
    route("/p", PEER2, 0);
    give(A, INTEREST("/p/x", .lifetime_ms = 1000));
    expect_interest(PEER);
    pass_ms(99);
    give(B, INTEREST("/p/x"));
    expect_nothing();
    pass_ms(1);
    ck_assert_uint_eq(expect_interest(PEER2)->link.cooperation.waited, 26);
    assert_count(cooperation_detour_timeouts, 1);
    assert_count(cooperation_false_hits, 0);
}

ROUTER_TEST(an_interest_that_cannot_afford_a_timeout_neither_probes_nor_waits)
{
    searched_face = PEER;
    ask(INTEREST("/t/short", .lifetime_ms = 399));
    give(PEER2, INTEREST("/t/late", .lifetime_ms = 1000, .link.cooperation.waited = 39));
    expect_interest(UP);
    give(B, INTEREST("/t/x", .lifetime_ms = 400));
    expect_interest(PEER);
    ask(INTEREST("/t/x", .lifetime_ms = 50));
}

ROUTER_TEST(a_probes_late_nack_does_not_refuse_the_fallback)
{
    searched_face = PEER;
    route("/p", PEER, 0);
    give(A, INTEREST("/p/x"));
    struct packet *probe = expect_interest(PEER);
    pass_ms(100);
    expect_interest(PEER);
    give(PEER, nack_of(probe, NACK_NO_ROUTE));
    assert_drops(UNSOLICITED_NACK, 1);
    give(PEER, DATA("/p/x"));
    expect_data(A, DATA("/p/x"));
}

ROUTER_TEST(only_a_peer_is_probed)
{
    searched_face = UP2;
    ask(INTEREST("/t/x"));
    assert_count(cooperation_detours, 0);
}

ROUTER_TEST(probes_that_were_answered_make_room_for_more, .pit = 8)
{
    searched_face = PEER;
    for (int i = 0; i < 100; i++) {
        struct recipe recipe = {.name = uri("/t/%d", i), .link.cooperation.leg = LEG_PROBE + 1};
        give(A, make_interest(&recipe));
        expect_interest(PEER);
        give(PEER, make_data(&recipe));
        ck_assert(take(A));
    }
    assert_count(cooperation_detour_hits, 100);
}
