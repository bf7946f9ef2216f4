/* What follows Nack Duplicate when other downstreams wait behind the Interest that was refused. */
#include "tests/dataplane/engine/router.h"

/* Returns what UP gets next, after it has refused an Interest as a duplicate. */
static struct packet *refuse_and_expect_again(const struct packet *sent)
{
    give(UP, nack_of(sent, NACK_DUPLICATE));
    return expect_interest(UP);
}

STRATEGY_TEST(a_duplicate_is_asked_again_with_the_other_downstreams_nonce, "best-route",
              "multicast", "asf", "access", "round-robin")
{
    struct packet *sent = ask(INTEREST("/t/x", .nonce = 5));
    give(B, INTEREST("/t/x", .nonce = 6));
    ck_assert_uint_eq(refuse_and_expect_again(sent)->nonce, 6);
    give(UP, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
}

ROUTER_TEST(each_of_three_downstreams_nonces_is_tried_once)
{
    struct packet *sent = ask(INTEREST("/t/x", .nonce = 1));
    give(B, INTEREST("/t/x", .nonce = 2));
    give(C, INTEREST("/t/x", .nonce = 4));
    struct packet *second = refuse_and_expect_again(sent);
    struct packet *third = refuse_and_expect_again(second);
    ck_assert_uint_eq(second->nonce | third->nonce, 2 | 4);
    give(UP, nack_of(third, NACK_DUPLICATE));
    ck_assert_uint_eq(expect_nack(A, NACK_DUPLICATE)->nonce, 1);
    ck_assert_uint_eq(expect_nack(B, NACK_DUPLICATE)->nonce, 2);
    ck_assert_uint_eq(expect_nack(C, NACK_DUPLICATE)->nonce, 4);
    assert_count(pit_retransmitted, 2);
}

ROUTER_TEST(a_repeated_nack_for_the_first_nonce_changes_nothing)
{
    struct packet *sent = ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    refuse_and_expect_again(sent);
    give(UP, nack_of(sent, NACK_DUPLICATE));
    assert_drops(UNSOLICITED_NACK, 1);
}

ROUTER_TEST(a_downstream_that_no_longer_waits_lends_no_nonce)
{
    struct packet *sent = ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x", .lifetime_ms = 50));
    give(C, INTEREST("/t/x"));
    pass_ms(60);
    remove_face_unseen(C);
    give(UP, nack_of(sent, NACK_DUPLICATE));
    expect_nack(A, NACK_DUPLICATE);
}

ROUTER_TEST(an_upstream_is_not_sent_its_own_nonce)
{
    struct packet *sent = ask(INTEREST("/t/x"));
    give(UP, INTEREST("/t/x"));
    give(UP, nack_of(sent, NACK_DUPLICATE));
    expect_nack(A, NACK_DUPLICATE);
    expect_nack(UP, NACK_DUPLICATE);
}

/* UP and C are the two ends of one link, so that whatever goes to UP comes round to the router. */
ROUTER_TEST(a_real_loop_is_gone_round_once_for_each_downstream_and_then_left)
{
    route("/t", UP2, 20);
    struct packet *sent = ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x"));
    int rounds = 0;
    for (; sent && rounds < 10; sent = take(UP)) {
        rounds++;
        give(C, sent);
        give(UP, expect_nack(C, NACK_DUPLICATE));
    }
    ck_assert_int_eq(rounds, 2);
    expect_interest(UP2);
    give(UP2, DATA("/t/x"));
    expect_data(A, DATA("/t/x"));
    expect_data(B, DATA("/t/x"));
}
