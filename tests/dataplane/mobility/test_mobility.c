#include <openssl/evp.h>

#include "dataplane/mobility/notice.h"
#include "ndn/digest.h"
#include "tests/dataplane/mobility/domain.h"

static struct registration bob;

static void start(const char *map)
{
    if (map)
        domain_plan(map, 1);
    domain_start(EMBED_KLEINBERG);
    bob = producer_named("/greedy/bob");
}

static enum verdict attach(struct registration *producer, uint32_t router)
{
    struct mobility_packet update = make_update(producer, router);
    return play(router, &update);
}

static void expect_bob_at(uint32_t router)
{
    for (uint32_t from = 0; from < domain.map->node_count; from++)
        require(ask(from, "/greedy/bob") == router);
}

TEST(interests_turn_where_they_meet_the_route_until_it_expires)
{
    start("line:9");
    uint32_t host = host_of("/bob"), edge = host < 4 ? 8 : 0, near = host < 4 ? 7 : 1;
    expect_bob_at(NOWHERE);
    ck_assert_int_eq(attach(&bob, edge), VERDICT_ROUTED);
    ck_assert(ask(near, "/greedy/bob") == edge && domain.links_crossed == 1);
    ck_assert_uint_eq(agent_counts(near).verified, 0);
    domain_wait(bob.lifetime - 1);
    expect_bob_at(edge);
    domain_wait(1);
    expect_bob_at(NOWHERE);
    domain_wait(120 * SECOND);
    ck_assert_uint_eq(agent_counts(edge).records + agent_counts(host).records, 0);
    domain_stop();
}

/* The producers at the routers that Bob has left go on answering, so a stale route would show. */
TEST_EACH(overlapping_moves_leave_routes_to_the_last_place_only, 6)
{
    domain_plan("barabasi-albert:20:2", _i);
    start(NULL);
    for (int round = 0; round < 12; round++) {
        if (round % 4 == 0) {
            domain_embed(_i % 3, TREE_RANDOM, random_next(&domain.random));
            domain_wait(500 * MILLISECOND);
        }
        struct mobility_packet updates[3];
        uint32_t first = (uint32_t)random_below(&domain.random, 20), last = (first + 14) % 20;
        for (uint32_t i = 0; i < 3; i++)
            updates[i] = make_update(&bob, (first + 7 * i) % 20);
        for (uint32_t i = 0; i < 3; i++)
            hand_in((first + 7 * i) % 20, NOWHERE, &updates[i]);
        domain_settle();
        expect_bob_at(last);
        domain_wait(100 * MILLISECOND);
    }
    domain_stop();
}

TEST_EACH(an_update_that_gets_through_mends_what_lost_notices_left, 3)
{
    domain_plan("barabasi-albert:20:2", _i);
    start(NULL);
    for (int round = 0; round < 12; round++) {
        uint32_t router = (uint32_t)random_below(&domain.random, 20);
        domain.notice_loss = 0.3;
        while (attach(&bob, router) != VERDICT_ROUTED)
            domain_wait(100 * MILLISECOND);
        domain.notice_loss = 0;
        require(attach(&bob, router) == VERDICT_ROUTED);
        expect_bob_at(router);
        domain_wait(10 * SECOND);
    }
    domain_stop();
}

TEST(a_new_embedding_s_host_learns_of_the_producer_without_an_update)
{
    start("barabasi-albert:20:2");
    attach(&bob, 19);
    for (uint64_t seed = 0; seed < 6; seed++) {
        domain_embed(EMBED_PREFIX_S, TREE_RANDOM, seed);
        domain_wait(500 * MILLISECOND);
        expect_bob_at(19);
    }
    domain_stop();
}

TEST(forged_replayed_and_stale_updates_change_nothing)
{
    start("line:5");
    struct mobility_packet first = make_update(&bob, 0), late = make_update(&bob, 4);
    ck_assert_int_eq(play(0, &first), VERDICT_ROUTED);
    uint64_t notices = agent_counts(0).notices_out;
    ck_assert_int_eq(play(0, &first), VERDICT_REPLAYED);
    ck_assert_int_eq(play(4, &first), VERDICT_REPLAYED); /* where it was never seen */
    domain_wait(CHALLENGE_LIFETIME + 1);
    ck_assert_int_eq(play(4, &late), VERDICT_STALE);

    struct registration forger = bob, stranger = producer_named("/greedy/stranger"), skewed = bob;
    forger.key = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    skewed.last_time_ms = (domain.now + 61 * SECOND) / MILLISECOND;
    ck_assert_int_eq(attach(&forger, 4), VERDICT_FORGED);
    ck_assert_int_eq(attach(&stranger, 4), VERDICT_UNKNOWN);
    ck_assert_int_eq(attach(&skewed, 4), VERDICT_STALE);
    expect_bob_at(0);
    struct mobility_counts counts = agent_counts(4);
    ck_assert(!counts.records && !counts.notices_out && agent_counts(0).notices_out == notices);
    ck_assert(counts.drops.count[DROP_UPDATE_STALE] == 2 && counts.verified == 1);
    EVP_PKEY_free(forger.key);
    domain_stop();
}

/* As a producer does, which learns from the verdict. */
static enum verdict attach_and_hear(uint32_t router)
{
    struct mobility_packet packet = make_update(&bob, router);
    hand_in(router, NOWHERE, &packet);
    domain_settle();
    struct packet reply = reply_at(router);
    registration_hear(&bob, &reply, domain.now, domain.now, &packet);
    return bob.verdict;
}

TEST(a_producer_moves_again_once_the_clocks_are_right)
{
    start("line:5");
    ck_assert_int_eq(attach_and_hear(0), VERDICT_ROUTED);
    struct registration earlier = bob;
    domain_wait(SECOND);
    domain.clocks_ahead = 3600 * SECOND;
    ck_assert_int_eq(attach_and_hear(4), VERDICT_ROUTED);
    domain.clocks_ahead = 0;
    domain_wait(SECOND);
    ck_assert_int_eq(attach_and_hear(0), VERDICT_STALE);

    /* An Update that is no newer than the last before the step is still refused. */
    earlier.last_time_ms = 0;
    domain.clocks_ahead = -2 * SECOND;
    ck_assert_int_eq(attach(&earlier, 0), VERDICT_REPLAYED);
    domain.clocks_ahead = 0;

    ck_assert_int_eq(attach_and_hear(0), VERDICT_ROUTED);
    expect_bob_at(0);
    domain_stop();
}

/* The digest in the name is made right again, as a forger would. */
TEST(no_changed_bit_of_an_update_s_parameters_or_signature_passes)
{
    domain_plan("line:2", 1);
    domain.settings.face_rate = 1000;
    start(NULL);
    struct mobility_packet good = make_update(&bob, 0);
    struct packet packet = {.wire = good.wire, .size = good.size};
    require(!packet_decode_network(&packet));
    size_t rest = packet.nonce_at + sizeof packet.nonce;
    for (size_t at = rest; at < good.size; at++) {
        struct mobility_packet bad = good;
        bad.wire[at] ^= 1U << at % 8;
        digest_compute(bad.wire + rest, bad.size - rest,
                       bad.wire + packet.name_at + packet.name_size - DIGEST_SIZE);
        require(play(0, &bad) != VERDICT_ROUTED && !agent_counts(0).records);
    }
    ck_assert_uint_gt(agent_counts(0).drops.count[DROP_UPDATE_FORGED], 64);
    ck_assert_int_eq(play(0, &good), VERDICT_ROUTED);
    domain_stop();
}

TEST(a_notice_is_good_only_under_the_domain_key_on_its_own_link_and_for_a_while)
{
    start("line:3");
    struct error error;
    struct notice notice = {NOTICE_ANNOUNCE, 30000, 1 << 20, domain.now};
    struct message_key *keys[] = {
        message_key_create((uint8_t[MESSAGE_KEY_SIZE]){"the domain's key"}, &error),
        message_key_create((uint8_t[MESSAGE_KEY_SIZE]){"another"}, &error)};
    struct mobility_packet good, forged;
    notice_write(&good, bob.producer, &notice, (struct notice_link){1, 2}, keys[0], 1);
    notice_write(&forged, bob.producer, &notice, (struct notice_link){1, 2}, keys[1], 2);
    hand_in(1, 0, &forged), hand_in(1, 2, &good), hand_in(1, NOWHERE, &good), hand_in(0, 1, &good);
    domain_settle();
    ck_assert_uint_eq(agent_counts(0).records + agent_counts(1).records, 0);
    for (int i = 0; i < 3; i++) {
        hand_in(1, 0, &good);
        domain_settle();
        domain_wait(31 * SECOND);
    }
    struct mobility_counts counts = agent_counts(1);
    ck_assert(counts.records == 1 && counts.drops.count[DROP_UPDATE_FORGED] == 2);
    ck_assert(counts.drops.count[DROP_UPDATE_REPLAYED] == 1 &&
              counts.drops.count[DROP_UPDATE_STALE] == 1);
    message_key_destroy(keys[0]), message_key_destroy(keys[1]);
    domain_stop();
}

TEST(keys_are_cached_and_signatures_faces_and_producers_are_limited)
{
    domain_plan("line:2", 1);
    domain.settings.verify_rate = 5, domain.settings.max_producers = 1;
    start(NULL);
    for (int i = 0; i < 8; i++)
        ck_assert_int_eq(attach(&bob, 0), i < 5 ? VERDICT_ROUTED : VERDICT_BUSY);
    ck_assert(agent_counts(0).verified == 5 && agent_counts(0).keys_read == 1);
    domain_wait(domain.settings.key_lifetime);
    struct registration alice = producer_named("/greedy/alice");
    ck_assert(attach(&bob, 0) == VERDICT_ROUTED && agent_counts(0).keys_read == 2);
    ck_assert_int_eq(attach(&alice, 0), VERDICT_BUSY);

    struct mobility_packet request;
    update_write_request(&request, bob.producer, 1);
    for (int i = 0; i < 130; i++)
        play(1, &request);
    ck_assert_uint_eq(engine_counts(1).drops.count[DROP_UPDATE_RATE], 30);
    domain_stop();
}
