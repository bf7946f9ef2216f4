#include "common/random.h"
#include "dataplane/face/reassembly.h"
#include "tests/support/suite.h"

enum { PIECE = 500 };

static struct regions regions = {.source = &memory_lazy};
static struct drop_counts drops;
static struct reassembly reassembly;

/* Adds one of a packet's two fragments. Returns the packet's bytes if it is now whole. */
static const uint8_t *add(uint32_t packet, uint16_t index, uint32_t size, uint64_t now)
{
    static uint8_t bytes[PACKET_SIZE_LIMIT + 1];
    struct packet fragment = {
        .wire = memset(bytes, (uint8_t)packet, size),
        .size = size,
        .face = 1,
        .fragment = {.sequence = 2ULL * packet + index, .index = index, .count = 2}};
    fragment.hash = reassembly_key(&fragment, 1);
    return reassembly_add(&reassembly, &fragment, now) ? fragment.wire : NULL;
}

static bool is_packet(const uint8_t *bytes, uint32_t packet)
{
    return bytes[0] == (uint8_t)packet && memcmp(bytes, bytes + 1, 2 * PIECE - 1) == 0;
}

TEST(packets_that_come_one_at_a_time_use_one_buffer_however_they_end)
{
    ck_assert(reassembly_init(&reassembly, 1024, &drops, &regions));
    const uint8_t *first = NULL;
    for (uint32_t packet = 0; packet < 3000; packet += 3) {
        uint64_t now = (packet + 1) * SECOND;
        require(!add(packet, 0, PIECE, now));
        reassembly_expire(&reassembly, now += SECOND);
        require(!add(packet + 1, 0, PACKET_SIZE_LIMIT + 1, now));
        require(!add(packet + 2, 1, PIECE, now));
        const uint8_t *whole = add(packet + 2, 0, PIECE, now);
        first = first ? first : whole;
        require(whole && whole == first && is_packet(whole, packet + 2));
        reassembly_end_burst(&reassembly);
    }
    ck_assert_uint_eq(drops.count[DROP_INCOMPLETE], 1000);
    ck_assert_uint_eq(drops.count[DROP_OVERSIZE], 1000);
    ck_assert_uint_eq(reassembly.open, 0);
}

TEST(whole_packets_last_through_their_burst_in_a_crowded_table)
{
    enum { CAPACITY = 8, BURST = 40 };
    ck_assert(reassembly_init(&reassembly, CAPACITY, &drops, &regions));
    const char *first_buffer = (const char *)reassembly.untouched;
    ck_assert(!add(UINT32_MAX / 2, 0, PIECE, 0));
    ptrdiff_t buffer_size = (const char *)reassembly.untouched - first_buffer;
    struct random random = {1};
    uint32_t total = 0;
    for (uint32_t burst = 0; burst < 2000; burst++) {
        const uint8_t *whole[BURST];
        uint32_t packets[BURST];
        for (int i = 0; i < BURST; i++) {
            packets[i] = burst + (uint32_t)random_below(&random, 12);
            whole[i] = add(packets[i], (uint16_t)random_below(&random, 2), PIECE, burst + 1);
        }
        for (int i = 0; i < BURST; i++) {
            require(!whole[i] || is_packet(whole[i], packets[i]));
            total += whole[i] != NULL;
        }
        reassembly_end_burst(&reassembly);
    }
    ck_assert_uint_gt(total, 2000);
    ck_assert_uint_gt(drops.count[DROP_INCOMPLETE], 2000);
    ck_assert_int_eq((const char *)reassembly.untouched - first_buffer, CAPACITY * buffer_size);
}
