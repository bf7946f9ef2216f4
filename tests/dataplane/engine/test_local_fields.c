/* NDNLPv2's IncomingFaceId and NextHopFaceId, which APP has asked for and APP2 has not. */
#include "tests/dataplane/engine/router.h"

#define TO(id) .link = {.flags = LINK_NEXT_HOP, .face = (id)}

static uint32_t incoming_face(const struct packet *packet)
{
    return packet->link.flags & LINK_INCOMING_FACE ? packet->link.face : 0;
}

ROUTER_TEST(an_application_that_asks_is_told_where_interests_and_data_came_from)
{
    allow_local_fields(APP);
    route("/app", APP, 0);
    route("/app2", APP2, 0);
    give(B, INTEREST("/app/x"));
    ck_assert_uint_eq(incoming_face(expect_interest(APP)), B);
    give(B, INTEREST("/app2/x"));
    ck_assert_uint_eq(incoming_face(expect_interest(APP2)), 0);

    give(APP, INTEREST("/t/x"));
    ck_assert_uint_eq(expect_interest(UP)->link.flags, 0);
    give(APP2, INTEREST("/t/x"));
    give(UP, DATA("/t/x"));
    ck_assert_uint_eq(incoming_face(expect_data(APP, DATA("/t/x"))), UP);
    ck_assert_uint_eq(incoming_face(expect_data(APP2, DATA("/t/x"))), 0);
}

ROUTER_TEST(data_by_prefix_names_its_face_and_a_hit_names_the_cache_at_any_worker)
{
    allow_local_fields(APP);
    for (int i = 0; i < 8; i++) {
        struct recipe interest = {.name = uri("/t/%d", i), .prefix = true};
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%d/x", i)});
        give(APP, make_interest(&interest));
        expect_interest(UP);
        give(UP, data);
        ck_assert_uint_eq(incoming_face(expect_data(APP, data)), UP);
        give(APP, make_interest(&interest));
        pass_ms(0);
        ck_assert_uint_eq(incoming_face(expect_data(APP, data)), FACE_ID_CACHE);
        give(APP, make_interest(&(struct recipe){.name = packet_name(data)}));
        ck_assert_uint_eq(incoming_face(expect_data(APP, data)), FACE_ID_CACHE);
    }
}

ROUTER_TEST(an_interest_that_fails_over_to_an_application_names_its_downstream)
{
    allow_local_fields(APP);
    route("/t", APP, 20);
    give(UP, nack_of(ask(INTEREST("/t/x")), NACK_NO_ROUTE));
    ck_assert_uint_eq(incoming_face(expect_interest(APP)), A);
}

ROUTER_TEST(an_incoming_face_that_a_sender_makes_up_goes_no_further)
{
    struct link_header forged = {.flags = LINK_INCOMING_FACE, .face = C};
    allow_local_fields(APP);
    route("/app", APP, 0);
    give(APP2, INTEREST("/app/x", .link = forged));
    ck_assert_uint_eq(incoming_face(expect_interest(APP)), APP2);
    give(A, INTEREST("/app/y", .link = forged));
    assert_drops(LOCAL_FIELD, 1);
}

STRATEGY_TEST(a_chosen_next_hop_overrides_routes_strategy_and_suppression, ALL_STRATEGIES)
{
    allow_local_fields(APP);
    for (uint32_t face = A; face <= C; face++) {
        give(APP, INTEREST("/t/x", TO(face)));
        ck_assert_uint_eq(expect_interest(face)->link.flags, 0);
    }
    route("/t", UP2, 0);
    pass_ms(1500);
    give(C, DATA("/t/x"));
    expect_data(APP, DATA("/t/x"));
    give(APP, INTEREST("/t/x", TO(A)));
    expect_data(APP, DATA("/t/x"));
}

STRATEGY_TEST(an_interest_with_a_chosen_next_hop_goes_nowhere_else_when_that_fails, ALL_STRATEGIES)
{
    allow_local_fields(APP);
    give(APP, INTEREST("/t/x", TO(B)));
    give(B, nack_of(expect_interest(B), NACK_NO_ROUTE));
    give(APP, INTEREST("/t/y", TO(B)));
    expect_interest(B);
    set_state(B, FACE_DOWN);
    bool nacks = strcmp(strategy, "multicast") != 0 && strcmp(strategy, "access") != 0;
    for (int i = 0; nacks && i < 2; i++)
        expect_nack(APP, NACK_NO_ROUTE);
}

ROUTER_TEST(others_that_wait_behind_a_chosen_next_hop_fall_back_on_the_routes)
{
    allow_local_fields(APP);
    give(APP, INTEREST("/t/x", TO(B)));
    struct packet *sent = expect_interest(B);
    give(A, INTEREST("/t/x"));
    give(B, nack_of(sent, NACK_NO_ROUTE));
    expect_interest(UP);
}

ROUTER_TEST(only_an_application_with_local_fields_may_choose_the_next_hop)
{
    give(APP2, INTEREST("/t/x", TO(B)));
    give(A, INTEREST("/t/x", TO(B)));
    give(PEER, INTEREST("/t/x", TO(B)));
    assert_drops(LOCAL_FIELD, 3);
    ck_assert(pits_are_empty());
}

ROUTER_TEST(a_chosen_next_hop_must_exist_and_be_within_scope)
{
    allow_local_fields(APP);
    give(APP, INTEREST("/t/x", TO(999)));
    give(APP, INTEREST("/t/y", TO(0)));
    give(APP, INTEREST("/localhost/x", TO(B)));
    give(APP, INTEREST("/t/z", TO(B), .hop_limit = 1));
    assert_drops(NO_ROUTE, 4);
    give(APP, INTEREST("/localhop/x", TO(B)));
    expect_interest(B);
}

ROUTER_TEST(a_chosen_next_hop_survives_a_search_of_all_workers)
{
    allow_local_fields(APP);
    for (int i = 0; i < 8; i++) {
        give(APP, make_interest(&(struct recipe){.name = uri("/t/%d", i), .prefix = true, TO(B)}));
        pass_ms(0);
        expect_interest(B);
    }
}

ROUTER_TEST(a_chosen_next_hop_survives_fragments_in_any_order)
{
    allow_local_fields(APP);
    for (uint64_t i = 0; i < 8; i++) {
        struct packet *frames[8];
        struct recipe recipe = {.name = uri("/t/%0600lu", i), TO(B)};
        size_t count = fragments_of(make_interest(&recipe), LINK_MTU_LEAST, 100 * i, frames);
        for (size_t n = 0; n < count; n++)
            give(APP, frames[(n + i) % count]);
        expect_interest(B);
    }
}
