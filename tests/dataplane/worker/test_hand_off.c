#include <pthread.h>
#include <sched.h>

#include "common/random.h"
#include "dataplane/worker/hand_off.h"
#include "tests/support/suite.h"

enum { PACKETS = 100000, BURST = 64 };

static struct regions regions = {.source = &memory_lazy};
static uint8_t bytes[2048];

/* Sizes and tokens fall on both sides of what travels by value. */
static struct packet packet_number(uint32_t number)
{
    uint64_t bits = random_mix(number);
    struct packet packet = {
        .wire = bytes + bits % 1024, .buffer = bytes, .face = number, .hash = bits};
    packet.size = (uint16_t)((bits >> 16) % 400);
    packet.link.token_size = (uint8_t)((bits >> 32) % 4 ? (bits >> 40) % 9 : PIT_TOKEN_LIMIT);
    memcpy(packet.link.token, packet.wire, packet.link.token_size);
    return packet;
}

static void *send_all(void *ring)
{
    struct hand_off_sender sender = hand_off_sender_of(ring);
    for (uint32_t number = 0; number < PACKETS; number++) {
        struct packet packet = packet_number(number);
        while (!hand_off_put(&sender, &packet)) {
            hand_off_publish(&sender);
            sched_yield();
        }
        if (number % 7 == 0)
            hand_off_publish(&sender);
    }
    hand_off_publish(&sender);
    return NULL;
}

TEST(packets_cross_between_threads_whole_and_in_order)
{
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)random_mix(i);
    struct hand_off_ring *ring = hand_off_create(2, &regions);
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, send_all, ring), 0);
    for (uint32_t number = 0; number < PACKETS; sched_yield()) {
        struct packet burst[BURST];
        size_t count = hand_off_take(ring, burst, BURST);
        for (const struct packet *got = burst; got < burst + count; got++) {
            struct packet sent = packet_number(number++);
            require(got->face == sent.face && got->hash == sent.hash && got->size == sent.size);
            require(got->buffer == (hand_off_copies(&sent) ? NULL : sent.buffer));
            require(memcmp(got->wire, sent.wire, sent.size) == 0);
            require(got->link.token_size == sent.link.token_size);
            require(memcmp(got->link.token, sent.link.token, sent.link.token_size) == 0);
        }
        hand_off_release(ring);
    }
    pthread_join(thread, NULL);
}

TEST(a_ring_with_room_takes_two_bursts_of_the_largest_records)
{
    struct hand_off_ring *ring = hand_off_create(64, &regions);
    struct hand_off_sender sender = hand_off_sender_of(ring);
    struct packet largest = {.wire = bytes, .size = 256}, taken[BURST];
    size_t put = 0, last_with_room = 0;
    for (; hand_off_put(&sender, &largest); put++)
        if (hand_off_has_room(&sender, BURST))
            last_with_room = put + 1;
    ck_assert(last_with_room > 0 && put - last_with_room >= 2UL * BURST);

    hand_off_publish(&sender);
    ck_assert_uint_eq(hand_off_take(ring, taken, BURST), BURST);
    ck_assert_msg(!hand_off_put(&sender, &largest), "taken bytes were overwritten before release");
    hand_off_release(ring);
    ck_assert(hand_off_put(&sender, &largest));
}
