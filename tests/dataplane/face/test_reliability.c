/* The rules of reliability, one by one. test_lossy_link.c has them all at once. */
#include "tests/dataplane/engine/router.h"

enum { MEMORY = 256 * KIB, MTU = 1000 };

#define RELIABLE_TEST(name) ROUTER_TEST(name, .unacked_memory = MEMORY)

struct frame {
    struct packet packet;
    struct hop_fields hop;
};

static void make_reliable(uint32_t face)
{
    face_at(face)->mtu = MTU;
    face_at(face)->persistency = FACE_PERMANENT;
    face_set_flag(face_at(face), FACE_RELIABLE, true);
}

static struct frame expect_frame(uint32_t face)
{
    struct packet *sent = take(face);
    require(sent && sent->size <= face_at(face)->mtu);
    struct frame frame = {.packet = *sent};
    require(frame_decode(&frame.packet, DECODE_PEER, &frame.hop) == DROP_NONE);
    return frame;
}

/* Returns its TxSequence. */
static uint64_t expect_numbered(uint32_t face)
{
    struct frame frame = expect_frame(face);
    require(frame.hop.has_tx_sequence && frame.hop.has_sequence);
    return frame.hop.tx_sequence;
}

static void expect_ack(uint32_t face, uint64_t number)
{
    struct frame frame = expect_frame(face);
    uint64_t acknowledged;
    require(frame.packet.kind == PACKET_IDLE && packet_next_ack(&frame.hop.acks, &acknowledged));
    ck_assert_uint_eq(acknowledged, number);
}

static size_t discard(uint32_t face)
{
    size_t count = 0;
    while (take(face))
        count++;
    return count;
}

static void acknowledge(uint32_t face, uint64_t number)
{
    uint8_t frame[2 + 12];
    tlv_write_fixed(tlv_write_head(tlv_write_head(frame, LP_PACKET, 12), LP_ACK, 8), number, 8);
    give(face, make_raw(frame, sizeof frame));
    pass_ms(0);
}

/* A frame of a packet, as a remote with reliability would send it. */
static struct packet *numbered(const struct packet *packet, uint64_t sequence, uint64_t number)
{
    uint8_t frame[MTU];
    struct fragmenter cutter =
        fragmenter_start(&packet->link, packet->wire, packet->size, MTU, sequence);
    fragmenter_number(&cutter);
    size_t size = fragmenter_next(&cutter, frame);
    tlv_write_fixed(frame + cutter.number_at, number, 8);
    return make_raw(frame, size);
}

/* Caches /t/x. Since it has one name, one worker sends all its hits. */
static void cache(size_t size)
{
    struct packet *data = DATA("/t/x", .size = size);
    fetch(INTEREST("/t/x"), data);
}

static uint64_t hit(uint32_t face)
{
    give(face, INTEREST("/t/x"));
    return expect_numbered(face);
}

/* Makes a face that follows its remote, and returns the TxSequence of its first Data. */
static uint64_t hit_from_reliable_remote(uint32_t face, uint64_t sequence)
{
    face_at(face)->mtu = MTU;
    give(face, numbered(INTEREST("/t/x"), sequence, sequence));
    struct frame first = expect_frame(face), second = expect_frame(face);
    require(first.hop.has_tx_sequence != second.hop.has_tx_sequence); /* the other is the Ack */
    return first.hop.tx_sequence | second.hop.tx_sequence;
}

/* Returns how many frames the face was sent meanwhile. */
static size_t wait_out(uint32_t face)
{
    size_t count = 0;
    while (next_timeout() != UINT64_MAX) {
        pass_ms(50);
        count += discard(face);
    }
    assert_count(link_unacked_bytes, 0);
    return count;
}

RELIABLE_TEST(every_fragment_is_numbered_and_kept_until_its_ack)
{
    cache(PACKET_SIZE_LIMIT);
    make_reliable(B);
    give(B, INTEREST("/t/x", .token = "a token of thirty-two bytes, too"));
    struct frame frames[10];
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        frames[i] = expect_frame(B);
        ck_assert_uint_eq(frames[i].hop.sequence, frames[0].hop.sequence + i);
        ck_assert_uint_eq(frames[i].hop.tx_sequence, frames[0].hop.tx_sequence + i);
    }
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        ck_assert_uint_gt(counted()->link_unacked_bytes, 0);
        acknowledge(B, frames[i].hop.tx_sequence);
    }
    ck_assert_uint_eq(wait_out(B), 0);
    assert_count(link_given_up, 0);
}

RELIABLE_TEST(a_frame_is_repeated_once_three_later_ones_are_acknowledged)
{
    cache(3500);
    make_reliable(B);
    give(B, INTEREST("/t/x"));
    struct frame lost = expect_frame(B);
    uint64_t later[] = {expect_numbered(B), expect_numbered(B), expect_numbered(B)};
    for (size_t i = 0; i < COUNT_OF(later); i++) {
        expect_nothing();
        acknowledge(B, later[i]);
    }
    struct frame again = expect_frame(B);
    ck_assert_uint_eq(again.hop.sequence, lost.hop.sequence);
    ck_assert_uint_eq(again.hop.tx_sequence, later[2] + 1);
    ck_assert_mem_eq(again.packet.wire, lost.packet.wire, lost.packet.size);
    acknowledge(B, again.hop.tx_sequence);
    ck_assert_uint_eq(wait_out(B), 0);
    assert_count(link_repeats, 1);
}

/* Sends four frames, of which the last three are acknowledged at once. Returns the first. */
static uint64_t overtake(uint32_t face)
{
    uint64_t first = hit(face);
    for (int i = 0; i < LOSS_THRESHOLD; i++)
        acknowledge(face, hit(face));
    return first;
}

RELIABLE_TEST(a_link_that_reorders_gets_patience_until_it_has_kept_order_for_ten_seconds)
{
    cache(300);
    make_reliable(B);
    for (int round = 0; round < 20; round++) {
        uint64_t late = overtake(B);
        pass_ms(2);
        ck_assert_uint_eq(discard(B), round == 0);
        acknowledge(B, late);
    }
    overtake(B);
    pass_ms(3);
    expect_nothing();
    pass_ms(1);
    acknowledge(B, expect_numbered(B));

    pass_ms(10001);
    overtake(B);
    acknowledge(B, expect_numbered(B));
    assert_count(link_repeats, 3);
}

RELIABLE_TEST(a_silent_link_gets_three_repeats_ever_further_apart)
{
    cache(300);
    make_reliable(B);
    hit(B);
    for (uint64_t wait = 250; wait <= 2000; wait *= 2) {
        ck_assert_uint_eq(next_timeout(), router_now() + wait * MILLISECOND);
        pass_ms(wait - 1);
        expect_nothing();
        pass_ms(1);
        ck_assert_uint_eq(discard(B), wait < 2000);
    }
    assert_count(link_repeats, 3);
    assert_count(link_given_up, 1);
    assert_count(link_unacked_bytes, 0);
}

RELIABLE_TEST(each_face_waits_a_little_over_its_own_round_trip)
{
    cache(300);
    for (uint32_t face = B; face <= C; face++) {
        make_reliable(face);
        for (int i = 0; i < 20; i++) {
            uint64_t number = hit(face);
            pass_ms(face == B ? 100 : 10);
            acknowledge(face, number);
        }
    }
    hit(B);
    ck_assert_uint_eq(next_timeout() - router_now(), 125 * MILLISECOND);
    hit(C);
    ck_assert_uint_eq(next_timeout() - router_now(), 25 * MILLISECOND);
    set_state(B, FACE_DOWN);
    set_state(C, FACE_DOWN);
}

RELIABLE_TEST(a_link_that_is_only_slow_gets_one_needless_repeat)
{
    cache(300);
    make_reliable(B);
    uint64_t numbers[] = {hit(B), hit(B), hit(B)};
    pass_ms(400);
    expect_numbered(B);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        acknowledge(B, numbers[i]);
    ck_assert_uint_eq(wait_out(B), 0);
    assert_count(link_given_up, 0);
}

RELIABLE_TEST(forged_and_repeated_acks_change_nothing)
{
    cache(300);
    make_reliable(B);
    make_reliable(C);
    uint64_t lost = hit(B), had = hit(B), other = hit(C);
    acknowledge(B, had);
    uint64_t held = counted()->link_unacked_bytes;
    for (int i = 0; i < 5; i++) {
        acknowledge(B, had);
        acknowledge(B, had + 1 + i);
        acknowledge(B, lost + (UINT64_C(1) << (56 + i)));
        acknowledge(B, lost + (UINT64_C(1) << (20 + i)));
        acknowledge(C, other - i - 1); /* its own count for the frames of B */
        acknowledge(C, lost);
        acknowledge(A, lost);
    }
    acknowledge(B, UINT64_MAX);
    give(B, RAW("\144\7\375\3\104\3abc"));
    assert_count(link_unacked_bytes, held);
    assert_count(link_repeats, 0);
    acknowledge(C, other);
    ck_assert_uint_eq(wait_out(B), REPEAT_LIMIT);
}

RELIABLE_TEST(a_duplicate_is_acknowledged_and_dropped_at_any_worker)
{
    face_at(A)->mtu = MTU;
    struct packet *interest = INTEREST("/t/x");
    for (uint64_t number = 0; number < 6; number++) {
        give(A, numbered(interest, 7, number));
        expect_ack(A, number);
    }
    expect_interest(UP);
    assert_count(traffic.interests_in, 1);
    assert_count(link_duplicates, 5);
}

RELIABLE_TEST(a_greedy_face_falls_back_to_plain_frames_beside_a_polite_one)
{
    cache(900);
    make_reliable(B);
    make_reliable(C);
    for (int i = 0; i < 300; i++) {
        give(B, INTEREST("/t/x"));
        ck_assert_uint_eq(discard(B), 1);
    }
    uint64_t plain = counted()->link_unprotected;
    ck_assert_uint_gt(plain, 200);
    ck_assert_uint_le(counted()->link_unacked_bytes, MEMORY / 4);
    give(B, INTEREST("/t/x"));
    expect_data(B, NULL);
    for (int i = 0; i < 20; i++)
        hit(C);
    assert_count(link_unprotected, plain + 1);
    remove_face(B);
    remove_face(C);
    assert_count(link_unacked_bytes, 0);
    assert_count(link_given_up, 300 - plain + 20);
}

RELIABLE_TEST(frames_are_given_up_when_they_may_no_longer_be_sent)
{
    cache(900);
    make_reliable(B);
    make_reliable(C);
    hit(B);
    hit(C);
    face_set_flag(face_at(B), FACE_RELIABLE, false);
    face_at(C)->mtu = LINK_MTU_LEAST;
    ck_assert_uint_eq(wait_out(0), 0);
    assert_count(link_given_up, 2);
}

RELIABLE_TEST(a_remote_that_sends_no_acks_gets_no_repeats_and_little_memory)
{
    cache(900);
    hit_from_reliable_remote(B, 0);
    ck_assert(face_is_reliable(face_at(B)));
    for (int i = 0; i < 100; i++)
        give(B, INTEREST("/t/x"));
    ck_assert_uint_eq(discard(B), 100);
    ck_assert_uint_le(counted()->link_unacked_bytes, MEMORY / 32);
    ck_assert_uint_eq(wait_out(B), 0);
    ck_assert(!face_is_reliable(face_at(B)));
}

RELIABLE_TEST(a_remote_earns_three_repeats_with_each_ack)
{
    cache(300);
    acknowledge(B, hit_from_reliable_remote(B, 0));
    for (uint64_t i = 1; i < 10; i++)
        hit_from_reliable_remote(B, i);
    ck_assert_uint_eq(wait_out(B), 3);
}

RELIABLE_TEST(a_remote_cannot_turn_on_a_face_of_the_operator_s_or_a_group)
{
    cache(300);
    face_at(B)->persistency = FACE_PERMANENT;
    face_at(C)->reliability_chosen = true;
    for (const uint32_t *face = (uint32_t[]){B, C, GROUP, 0}; *face; face++) {
        give(*face, numbered(INTEREST("/t/x"), 0, 0));
        ck_assert_uint_eq(discard(*face), *face == GROUP ? 1 : 2);
        ck_assert(!face_is_reliable(face_at(*face)));
    }
}

RELIABLE_TEST(the_fragments_of_a_reliable_remote_wait_eight_seconds)
{
    give(UP, numbered(DATA("/t/x", .size = 1500), 0, 0));
    discard(UP);
    pass_ms(7500);
    assert_drops(INCOMPLETE, 0);
    pass_ms(500);
    assert_drops(INCOMPLETE, 1);
}
