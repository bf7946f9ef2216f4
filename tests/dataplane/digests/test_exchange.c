/* Digests between routers: when they go, how far, and which are believed. */
#include "tests/dataplane/digests/network.h"

static size_t holder_count(uint32_t router)
{
    return tables_of(router)->holders ? tables_of(router)->holders->count : 0;
}

/* How many of the first objects router 1 finds in router 0's digest. */
static uint32_t known(uint32_t objects)
{
    uint32_t count = 0;
    for (uint32_t object = 0; holder_count(1) && object < objects; object++) {
        uint8_t bytes[9] = {COMPONENT_GENERIC, 1, 0};
        tlv_write(bytes + 3, COMPONENT_GENERIC, &object, 4);
        uint64_t hash = name_hash((struct name){bytes, sizeof bytes}, tables_of(1)->options.seed);
        struct digest_block bits = cache_digest_bits(hash);
        count += cache_digest_has(tables_of(1)->holders->list[0].digest, hash, &bits);
    }
    return count;
}

static void fill(uint32_t from, uint32_t to)
{
    for (uint32_t object = from; object < to; object++) {
        request(0, 0, object, 0);
        run_ms(object % 256 == 0);
    }
    run_ms(2);
}

static void start_pair(uint32_t objects)
{
    add_router("nbsa", 2000, 2);
    add_link(0, add_router("nbsa", 0, 1), 1);
    add_origin(0, 0);
    fill(0, objects);
    run_ms(200);
}

TEST(a_small_change_waits_for_the_timer_and_a_large_one_does_not)
{
    network_start(1);
    start_pair(1000);
    ck_assert_uint_eq(known(1000), 1000);
    fill(1000, 1050);
    run_ms(200);
    ck_assert_uint_lt(known(1050), 1010);
    run_ms(1000);
    ck_assert_uint_eq(known(1050), 1050);
    fill(1050, 1200);
    run_ms(110);
    ck_assert_uint_eq(known(1200), 1200);
    network_stop();
}

TEST(changes_cost_less_than_the_digest)
{
    network_start(1);
    start_pair(3000);
    uint64_t before = counts_of(0).cooperation_control_bytes_out;
    for (uint32_t second = 0; second < 8; second++) {
        fill(3000 + second, 3001 + second);
        run_ms(1000);
    }
    ck_assert_uint_eq(known(3007), 3007);
    ck_assert_uint_lt(counts_of(0).cooperation_control_bytes_out - before,
                      2 * cache_digest_size(tables_of(1)->holders->list[0].digest));
    network_stop();
}

TEST(lost_changes_are_mended)
{
    network_start(1);
    start_pair(2000);
    network.loss = 1;
    fill(2000, 2400);
    run_ms(200);
    network.loss = 0;
    ck_assert_uint_lt(known(2400), 2100);
    run_ms(9000);
    ck_assert_uint_eq(known(2400), 2400);
    network_stop();
}

TEST(a_silent_neighbours_digest_expires_and_is_learned_again)
{
    network_start(1);
    start_pair(100);
    silence(0, true);
    run_ms(2500);
    ck_assert(holder_count(1) && tables_router_face(tables_of(1), 1));
    run_ms(1000);
    ck_assert(!holder_count(1) && !tables_router_face(tables_of(1), 1));
    silence(0, false);
    run_ms(1200);
    ck_assert_uint_eq(known(100), 100);
    network_stop();
}

TEST(round_a_ring_each_message_is_passed_on_once_and_the_fewest_hops_win)
{
    network_start(1);
    network.settings.search_radius = PROBE_HOP_LIMIT;
    add_line(6, "nbsa", 4);
    add_link(0, 5, 60);
    run_ms(3000);
    for (uint32_t router = 0; router < 6; router++) {
        ck_assert_uint_eq(holder_count(router), 5);
        for (size_t i = 0; i < 5; i++)
            ck_assert_uint_eq(tables_of(router)->holders->list[i].hops, 1 + i / 2);
    }
    uint64_t before = network.messages;
    run_ms(1000);
    ck_assert_uint_eq(network.messages - before, 6 * (2 + 5UL));
    network_stop();
}

static uint64_t refusals(const struct peer_message *message, enum drop reason)
{
    uint64_t before = counts_of(1).drops.count[reason];
    tell(1, 0, message);
    run_ms(100);
    return counts_of(1).drops.count[reason] - before;
}

static struct peer_message sealed(struct message_head head, const uint8_t *secret)
{
    struct error error;
    struct message_key *key = message_key_create(secret, &error);
    struct peer_message message;
    message_start(&message);
    message_seal(&message, &head, key);
    message_key_destroy(key);
    return message;
}

#define HEAD(...) ((struct message_head){1, 1, 99, .lifetime_ms = 9000, __VA_ARGS__})

TEST(forged_replayed_and_oversized_digests_are_refused_and_counted)
{
    static const uint8_t other_key[MESSAGE_KEY_SIZE] = "another key";
    network_start(1);
    start_pair(100);
    uint64_t now = network_now();
    struct peer_message old = network.last_message, message = old;
    message.bytes[MESSAGE_HEAD_SIZE - 1] ^= 1;
    ck_assert_uint_eq(refusals(&message, DROP_DIGEST_FORGED), 1);
    ck_assert_uint_eq(refusals(&old, DROP_DIGEST_REPLAYED), 1);
    message = sealed(HEAD(.sequence = now, .blocks = 1), other_key);
    ck_assert_uint_eq(refusals(&message, DROP_DIGEST_FORGED), 1);
    message = sealed(HEAD(.sequence = now, .blocks = 16 * MIB / 64 + 1), network_key);
    ck_assert_uint_eq(refusals(&message, DROP_DIGEST_OVERSIZE), 1);
    message = sealed(HEAD(.sequence = now + 70 * SECOND, .blocks = 1), network_key);
    ck_assert_uint_eq(refusals(&message, DROP_DIGEST_REPLAYED), 1);
    ck_assert(holder_count(1) == 1 && known(100) == 100);

    /* Neither its source's expiry, nor its being forgotten, lets an old message in. */
    silence(0, true);
    for (int i = 0; i < 2; i++) {
        run_ms(40000);
        ck_assert_uint_eq(refusals(&old, DROP_DIGEST_REPLAYED), 1);
        ck_assert_uint_eq(holder_count(1), 0);
    }
    network_stop();
}

#define HOUR (3600 * (int64_t)SECOND)

static void set_clocks(int64_t sender, int64_t receiver)
{
    network.clock_errors[0] = sender;
    network.clock_errors[1] = receiver;
}

TEST_EACH(digests_heal_once_the_clocks_are_right_and_old_ones_stay_refused, 7)
{
    static const int64_t errors[][2] = {{HOUR, 0},
                                        {-HOUR, 0},
                                        {0, HOUR},
                                        {0, -HOUR},
                                        {HOUR, HOUR},
                                        {-HOUR, -HOUR},
                                        {HOUR / 50, HOUR / 50}};
    network_start(1);
    set_clocks(24 * HOUR, 24 * HOUR); /* so that they can go back */
    start_pair(100);
    struct peer_message old = network.last_message;
    set_clocks(24 * HOUR + errors[_i][0], 24 * HOUR + errors[_i][1]);
    run_ms(5000);
    set_clocks(24 * HOUR, 24 * HOUR);
    ck_assert_uint_eq(refusals(&old, DROP_DIGEST_REPLAYED), 1);
    run_ms(2000);
    uint64_t refused = counts_of(1).drops.count[DROP_DIGEST_REPLAYED];
    for (int i = 0; i < 8; i++) {
        run_ms(9000);
        ck_assert(holder_count(0) == 1 && known(100) == 100);
    }
    ck_assert_uint_eq(counts_of(1).drops.count[DROP_DIGEST_REPLAYED], refused);
    network_stop();
}

TEST(digests_heal_where_all_clocks_were_ahead_from_the_start)
{
    network_start(1);
    set_clocks(HOUR / 30, HOUR / 30);
    start_pair(100);
    run_ms(150000);
    set_clocks(0, 0);
    run_ms(5000);
    ck_assert(known(100) == 100 && !counts_of(1).drops.count[DROP_DIGEST_REPLAYED]);
    network_stop();
}

TEST(a_router_whose_clock_alone_goes_back_takes_no_message_twice)
{
    network_start(1);
    set_clocks(HOUR, HOUR);
    start_pair(100);
    struct peer_message old = network.last_message;
    run_ms(120000);
    set_clocks(HOUR, HOUR - 120 * (int64_t)SECOND);
    run_ms(5000);
    tell(1, 0, &old);
    run_ms(100);
    ck_assert_uint_eq(holder_count(1), 0);
    network_stop();
}

TEST(one_neighbour_too_many_is_refused)
{
    network_start(1);
    add_line(2, "lce", 4);
    struct message_head head = HEAD(.sequence = network_now(), .blocks = 1);
    for (uint32_t i = 0; i <= NEIGHBOUR_LIMIT; i++, head.source++) {
        struct peer_message message = sealed(head, network_key);
        tell(1, 0, &message);
        run_ms(1);
    }
    run_ms(100);
    ck_assert_uint_eq(holder_count(1), NEIGHBOUR_LIMIT);
    ck_assert_uint_eq(counts_of(1).drops.count[DROP_DIGEST_OVERSIZE], 1);
    network_stop();
}
