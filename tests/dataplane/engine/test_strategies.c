/* What several forwarding strategies have in common: scope, Nacks, suppression and parameters. And
 * the small ones by themselves: multicast, random and round robin. */
#include "common/text/text.h"
#include "tests/dataplane/engine/neighbours.h"

#define NACKING_STRATEGIES "best-route", "asf", "random", "round-robin"
#define SUPPRESSING_STRATEGIES "best-route", "multicast", "asf", "round-robin"

/* ---- All strategies ---- */

TEST(the_tests_of_all_strategies_leave_none_out)
{
    static const char *const names[] = {ALL_STRATEGIES, NULL};
    for (size_t row = 0; row < COUNT_OF(names); row++)
        ck_assert_pstr_eq(forwarding_name_at(NULL, row), names[row]);
}

STRATEGY_TEST(data_answers_every_downstream_and_then_comes_from_the_cache, ALL_STRATEGIES)
{
    ask(INTEREST("/t/x"));
    give(APP, INTEREST("/t/x"));
    take(UP);
    give(UP, DATA("/t/x"));
    if (strcmp(strategy, "self-learning") == 0)
        answer_discovery(expect_report(REPORT_DISCOVERY), (struct cursor){0});
    expect_data(A, DATA("/t/x"));
    expect_data(APP, DATA("/t/x"));
    expect_hit(INTEREST("/t/x"), DATA("/t/x"));
    ck_assert(pits_are_empty());
}

STRATEGY_TEST(an_unanswered_entry_ends_with_its_lifetime, ALL_STRATEGIES)
{
    ask(INTEREST("/t/x", .lifetime_ms = 1500));
    pass_ms(1490);
    assert_count(pit_entries, 1);
    pass_ms(20);
    ck_assert(pits_are_empty());
    assert_count(pit_expired, 1);
}

STRATEGY_TEST(an_entry_ends_when_its_last_upstream_refuses, ALL_STRATEGIES)
{
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_CONGESTION));
    take(A);
    ck_assert(pits_are_empty());
}

STRATEGY_TEST(a_localhost_interest_goes_only_to_the_local_next_hop, ALL_STRATEGIES)
{
    route("/localhost/x", UP, 0);
    route("/localhost/x", APP2, 10);
    for (int i = 0; i < 10; i++) {
        give(APP, make_interest(&(struct recipe){.name = uri("/localhost/x/%d", i)}));
        expect_interest(APP2);
    }
}

STRATEGY_TEST(a_localhop_interest_from_afar_goes_only_to_the_local_next_hop, ALL_STRATEGIES)
{
    route("/localhop/x", UP, 0);
    route("/localhop/x", APP, 10);
    for (int i = 0; i < 10; i++) {
        give(A, make_interest(&(struct recipe){.name = uri("/localhop/x/%d", i)}));
        expect_interest(APP);
    }
}

STRATEGY_TEST(a_nack_does_not_take_a_scoped_interest_out_of_its_scope, NACKING_STRATEGIES)
{
    static const struct {
        const char *name;
        uint32_t from;
    } cases[] = {{"/localhost/x", APP2}, {"/localhop/x", A}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        route(cases[i].name, APP, 10);
        route(cases[i].name, UP, 20);
        give(cases[i].from, INTEREST(cases[i].name));
        give(APP, nack_of(expect_interest(APP), NACK_NO_ROUTE));
        expect_nack(cases[i].from, NACK_NO_ROUTE);
    }
}

/* No route; a route only to the downstream; and routes only out of scope. */
static void give_unroutable_interests(void)
{
    route("/localhost", UP2, 0);
    route("/localhop", UP2, 0);
    give(B, INTEREST("/elsewhere"));
    give(UP, INTEREST("/t/x"));
    give(APP, INTEREST("/localhost/x"));
    give(A, INTEREST("/localhop/x"));
    assert_drops(NO_ROUTE, 4);
}

STRATEGY_TEST(an_interest_without_a_usable_next_hop_gets_no_route, NACKING_STRATEGIES)
{
    give_unroutable_interests();
    expect_nack(B, NACK_NO_ROUTE);
    expect_nack(UP, NACK_NO_ROUTE);
    expect_nack(APP, NACK_NO_ROUTE);
    expect_nack(A, NACK_NO_ROUTE);
    ck_assert(pits_are_empty());
}

STRATEGY_TEST(an_interest_without_a_usable_next_hop_gets_no_nack, "multicast", "access")
{
    give_unroutable_interests();
    assert_count(pit_entries, strcmp(strategy, "multicast") == 0 ? 4 : 0);
}

STRATEGY_TEST(an_interest_from_the_only_upstream_leaves_the_others_waiting, ALL_STRATEGIES)
{
    struct link_header follows = {.flags = LINK_NON_DISCOVERY};
    ask(INTEREST("/t/x", .link = follows));
    pass_ms(150);
    give(UP, INTEREST("/t/x", .link = follows));
    expect_nothing();
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
}

STRATEGY_TEST(a_looping_interest_gets_nack_duplicate_except_under_multicast, ALL_STRATEGIES)
{
    give(B, ask(INTEREST("/t/x")));
    if (strcmp(strategy, "multicast") != 0)
        expect_nack(B, NACK_DUPLICATE);
    assert_drops(LOOP, 1);
}

STRATEGY_TEST(an_interest_from_a_group_does_not_go_back_to_it, ALL_STRATEGIES)
{
    route("/t", GROUP, 0);
    give(GROUP, INTEREST("/t/x"));
    expect_interest(UP);
}

STRATEGY_TEST(the_only_upstreams_nack_goes_to_every_downstream, NACKING_STRATEGIES)
{
    struct packet *sent = ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    struct packet *again = take(UP);
    give(UP, nack_of(again ? again : sent, NACK_CONGESTION));
    expect_nack(A, NACK_CONGESTION);
    expect_nack(B, NACK_CONGESTION);
}

/* Leaves an Interest from A pending at UP and at UP2, whichever the strategy prefers. */
static void ask_both(struct packet *sent[2], const char *name, uint32_t first_lifetime_ms)
{
    sent[0] = ask(INTEREST(name, .lifetime_ms = first_lifetime_ms));
    unroute("/t", UP);
    route("/t", UP2, 20);
    pass_ms(20);
    give(A, INTEREST(name));
    sent[1] = expect_interest(UP2);
    route("/t", UP, 10);
}

STRATEGY_TEST(two_upstreams_nacks_become_one_with_the_milder_reason, NACKING_STRATEGIES)
{
    static const uint8_t mildest_first[] = {NACK_CONGESTION, NACK_DUPLICATE, NACK_NO_ROUTE,
                                            NACK_UNSPECIFIED};
    for (size_t i = 0; i < COUNT_OF(mildest_first); i++) {
        for (size_t j = 0; j < COUNT_OF(mildest_first); j++) {
            struct packet *sent[2];
            ask_both(sent, "/t/x", 0);
            give(UP, nack_of(sent[0], mildest_first[i]));
            expect_nothing();
            give(UP2, nack_of(sent[1], mildest_first[j]));
            expect_nack(A, mildest_first[MIN(i, j)]);
            unroute("/t", UP2);
        }
    }
}

STRATEGY_TEST(a_nack_does_not_wait_for_an_upstream_whose_interest_has_expired, "asf", "random")
{
    struct packet *sent[2];
    ask_both(sent, "/t/x", 100);
    pass_ms(200);
    give(UP2, nack_of(sent[1], NACK_CONGESTION));
    expect_nack(A, NACK_CONGESTION);
}

STRATEGY_TEST(interests_leave_a_face_that_goes_down, NACKING_STRATEGIES)
{
    ask(INTEREST("/t/x"));
    route("/t", UP2, 20);
    set_state(UP, FACE_DOWN);
    expect_interest(UP2);
    remove_face(UP2);
    expect_nack(A, NACK_NO_ROUTE);
}

/* The times at which a name that is asked for every millisecond is forwarded again. */
static void expect_forwarded_at(const uint64_t *times_ms, size_t count)
{
    ask(INTEREST("/t/x"));
    for (uint64_t now_ms = 1, next = 0; next < count; now_ms++) {
        pass_ms(1);
        give(A, INTEREST("/t/x"));
        bool is_due = now_ms == times_ms[next];
        require((take(UP) != NULL) == is_due);
        next += is_due;
    }
}

STRATEGY_TEST(suppression_grows_from_10_to_250_ms, SUPPRESSING_STRATEGIES, "self-learning")
{
    expect_forwarded_at((uint64_t[]){10, 30, 70, 150, 310, 560, 810}, 7);
}

STRATEGY_TEST(suppression_follows_the_prefixs_parameter, SUPPRESSING_STRATEGIES)
{
    forward_by("/t", strategy, "retx-suppression-multiplier=3");
    expect_forwarded_at((uint64_t[]){10, 40, 130, 380}, 4);
}

STRATEGY_TEST(suppression_is_100_ms_throughout, "access")
{
    expect_forwarded_at((uint64_t[]){100, 200, 300}, 3);
}

TEST(a_strategy_takes_only_its_own_parameters_within_their_limits)
{
    static const struct {
        const char *strategy, *parameter, *refusal;
    } cases[] = {
        {"asf", "probing-interval=1000", NULL},
        {"asf", "probing-interval=999", "from 1000"},
        {"asf", "max-timeouts=0", NULL},
        {"asf", "max-timeouts=-1", "from 0"},
        {"asf", "max-timeouts=many", "is a number"},
        {"asf", "retx-suppression-max=500", NULL},
        {"round-robin", "retx-suppression-multiplier=0.5", "from 1"},
        {"multicast", "probing-interval=1000", "multicast parameter"},
        {"best-route", "retx-suppression-initial", "NAME=NUMBER"},
        {"random", "retx-suppression-initial=5", "takes no parameters"},
        {"access", "retx-suppression-initial=5", "takes no parameters"},
        {"self-learning", "retx-suppression-initial=5", "takes no parameters"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        struct prefix_choice choice;
        struct strategy_choice chosen = STRATEGY_UNCHOSEN;
        chosen.forwarding =
            (int)text_choose(cases[i].strategy, "strategy", forwarding_name_at, NULL, &error);
        struct list parameters = {(void *)&cases[i].parameter, 1};
        if (cases[i].refusal)
            assert_fails(prefix_choice_parse(&chosen, parameters, &choice, &error),
                         cases[i].refusal);
        else
            assert_ok(prefix_choice_parse(&chosen, parameters, &choice, &error));
    }
}

ROUTER_TEST(an_entry_keeps_its_strategy_when_its_prefix_gets_another)
{
    struct packet *sent = ask(INTEREST("/t/x"));
    forward_by("/t", "multicast", NULL);
    give(UP, nack_of(sent, NACK_CONGESTION));
    expect_nack(A, NACK_CONGESTION);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_CONGESTION));
}

/* ---- Multicast ---- */

ROUTER_TEST(multicast_suppresses_for_each_upstream_by_itself)
{
    forward_by("/t", "multicast", NULL);
    route("/t", UP2, 10);
    route("/t", UP3, 10);
    give(UP, INTEREST("/t/x"));
    expect_interest(UP2);
    expect_interest(UP3);
    pass_ms(5);
    give(UP2, INTEREST("/t/x"));
    expect_interest(UP);
    expect_nothing();
    pass_ms(7);
    give(UP3, INTEREST("/t/x"));
    expect_interest(UP2);
    expect_nothing();
    pass_ms(5);
    give(UP3, INTEREST("/t/x"));
    expect_interest(UP);
    expect_nothing();
    pass_ms(20);
    give(UP, INTEREST("/t/x"));
    expect_interest(UP2);
    expect_interest(UP3);
}

ROUTER_TEST(multicast_sends_what_is_pending_to_a_new_next_hop_once)
{
    forward_by("/", "multicast", NULL);
    ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    give(A, INTEREST("/new/x"));
    route("/t", UP2, 20);
    route("/new", UP3, 20);
    pass_ms(0);
    expect_interest(UP2);
    expect_interest(UP3);
    route("/unrelated", C, 0);
    pass_ms(1000);
    expect_nothing();
    give(UP3, DATA("/new/x"));
    expect_data(A, DATA("/new/x"));
}

ROUTER_TEST(a_new_next_hop_gets_nothing_of_a_longer_route_or_another_strategy)
{
    forward_by("/t/m", "multicast", NULL);
    route("/t/m/deep", UP3, 0);
    ask(INTEREST("/t/best"));
    give(A, INTEREST("/t/m/deep/x"));
    expect_interest(UP3);
    route("/t", UP2, 0);
    pass_ms(0);
}

ROUTER_TEST(a_new_next_hop_gets_an_interest_only_if_some_downstream_may_reach_it)
{
    forward_by("/", "multicast", NULL);
    give(A, INTEREST("/localhop/x/from-afar"));
    give(UP2, INTEREST("/localhop/x/its-own"));
    give(APP, INTEREST("/localhop/x/expired", .lifetime_ms = 50));
    give(A, INTEREST("/localhop/x/expired"));
    pass_ms(100);
    route("/localhop/x", UP2, 0);
    pass_ms(0);
    expect_nothing();

    give(APP, INTEREST("/localhop/y", .nonce = 7));
    give(A, INTEREST("/localhop/y"));
    route("/localhop/y", UP2, 0);
    pass_ms(0);
    ck_assert_uint_eq(expect_interest(UP2)->nonce, 7);

    route("/localhop/x/from-afar", APP2, 0);
    pass_ms(0);
    expect_interest(APP2);
}

/* ---- Random and round robin ---- */

static void three_next_hops(const char *strategy)
{
    forward_by("/t", strategy, NULL);
    route("/t", UP2, 20);
    route("/t", UP3, 1000);
    route("/t", A, 0);
}

ROUTER_TEST(random_spreads_interests_evenly_whatever_the_costs)
{
    three_next_hops("random");
    stream(900, NEIGHBOUR_STEP_MS);
    for (uint32_t face = UP; face <= UP3; face++)
        ck_assert(neighbours[face].interests > 240 && neighbours[face].interests < 360);
    ck_assert_uint_eq(neighbours[A].interests, 0);
    ck_assert_uint_eq(neighbours[A].data, 900);
}

ROUTER_TEST(random_forwards_every_retransmission)
{
    forward_by("/t", "random", NULL);
    for (int i = 0; i < 3; i++)
        ask(INTEREST("/t/x"));
    assert_count(pit_retransmitted, 2);
}

ROUTER_TEST(round_robin_takes_the_next_hops_in_turn_over_all_workers)
{
    three_next_hops("round-robin");
    for (uint32_t i = 0; i < 30; i++) {
        give(A, make_interest(&(struct recipe){.name = uri("/t/%u", i)}));
        expect_interest(UP + i % 3);
    }
}

ROUTER_TEST(round_robin_keeps_a_turn_for_each_route_and_spends_none_on_aggregation)
{
    three_next_hops("round-robin");
    route("/t/other", B, 0);
    route("/t/other", C, 0);
    ask(INTEREST("/t/1"));
    give(A, INTEREST("/t/other/1"));
    expect_interest(B);
    give(APP, INTEREST("/t/1"));
    give(A, INTEREST("/t/2"));
    expect_interest(UP2);
}

ROUTER_TEST(round_robin_asks_the_next_hop_that_is_left_after_a_nack)
{
    three_next_hops("round-robin");
    neighbours[UP].nack = NACK_NO_ROUTE;
    neighbours[UP3].nack = NACK_CONGESTION;
    stream(9, 20);
    ck_assert_uint_eq(neighbours[A].data, 9);
}

STRATEGY_TEST(load_is_spread_over_doubtful_faces_only_if_none_is_up, "random", "round-robin")
{
    three_next_hops(strategy);
    set_state(UP, FACE_DOWN);
    set_state(UP2, FACE_DOUBTFUL);
    stream(20, NEIGHBOUR_STEP_MS);
    ck_assert_uint_eq(neighbours[UP3].interests, 20);
    set_state(UP3, FACE_DOUBTFUL);
    stream(20, NEIGHBOUR_STEP_MS);
    ck_assert(neighbours[UP2].interests && neighbours[UP3].interests);
}
