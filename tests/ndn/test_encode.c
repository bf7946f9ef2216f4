/* What the encoders and the fragmenter write, the decoder reads back. */
#include "ndn/digest.h"
#include "ndn/encode.h"
#include "tests/ndn/decoding.h"

static const struct name short_name = {(const uint8_t *)"\10\1A", 3};
static const struct link_header largest = {.token_size = PIT_TOKEN_LIMIT,
                                           .nack = NACK_NO_ROUTE,
                                           .congestion_mark = 255,
                                           .flags = LINK_NO_CACHE,
                                           .cooperation = {0x01020304, 0x05060708, 10, 9, 11, 12},
                                           .token = "0123456789abcdef0123456789abcde"};

static uint8_t wire[PACKET_SIZE_LIMIT], frame[FRAME_SIZE_LIMIT], filler[PACKET_SIZE_LIMIT];
static struct packet packet;

static void fill(void)
{
    for (size_t i = 0; i < sizeof filler; i++)
        filler[i] = (uint8_t)(i % 251);
}

static bool same_header(const struct link_header *a, const struct link_header *b)
{
    return memcmp(a, b, offsetof(struct link_header, token) + a->token_size) == 0;
}

TEST(interests_of_every_size_read_back)
{
    uint8_t name[PACKET_SIZE_LIMIT + 4];
    size_t longest = 0;
    for (uint32_t i = 0; i < PACKET_SIZE_LIMIT; i++) {
        struct interest_parts parts = {
            .name = {name, (size_t)(tlv_write(name, COMPONENT_GENERIC, filler, i) - name)},
            .selectors = i % 4,
            .hint = i % 3 ? (struct name){0} : short_name,
            .nonce = i,
            .lifetime_ms = i % 5 ? i * i : 0,
            .hop_limit = (uint8_t)i};
        size_t size = encode_interest(wire, &parts);
        require(size || i > PACKET_SIZE_LIMIT - 40);
        if (!size)
            continue;
        longest = MAX(longest, size);
        require(decode_copy(wire, size, 0, &packet) == DROP_NONE && packet.kind == PACKET_INTEREST);
        require(name_equal(packet_name(&packet), parts.name) && packet.nonce == i);
        require(packet.selectors == parts.selectors && !packet.hint_at == !parts.hint.bytes);
        require(packet.lifetime_ms == (i % 5 ? i * i : DEFAULT_LIFETIME_MS));
        require((packet.hop_limit_at ? wire[packet.hop_limit_at] : 0) == parts.hop_limit);
    }
    ck_assert_uint_le(longest, PACKET_SIZE_LIMIT);
}

TEST(data_of_every_size_reads_back_under_any_header)
{
    fill();
    for (size_t i = 0; i < PACKET_SIZE_LIMIT; i++) {
        struct data_parts parts = {.name = short_name,
                                   .freshness_ms = i % 3 ? UINT64_C(1) << i % 64 : 0,
                                   .final_block = i % 2 ? short_name : (struct name){0},
                                   .content = filler,
                                   .content_size = i,
                                   .signature = i % 5 ? SIGNATURE_NULL : SIGNATURE_DIGEST};
        size_t size = encode_data(wire, &parts), expected = encode_data_size(&parts);
        require(size == (expected > PACKET_SIZE_LIMIT ? 0 : expected));
        if (!size)
            continue;
        struct link_header header = i % 7 ? largest : (struct link_header){0};
        header.nack = 0;
        header.token_size = i % 33;
        uint8_t *start = link_write_header(frame, &header, size);
        size_t front = link_header_size(&header, size);
        require(start == frame + front && front <= LINK_HEADER_LIMIT);
        memcpy(start, wire, size);
        require(decode_copy(frame, front + size, DECODE_PEER, &packet) == DROP_NONE);
        require(same_header(&packet.link, &header) && packet.freshness_ms == parts.freshness_ms);
        require(packet.content_size == i);
        require(memcmp(packet.wire + packet.content_at, filler, i) == 0);
    }
}

TEST(a_digest_signature_covers_name_to_signature_info)
{
    size_t size = encode_data(wire, &(struct data_parts){.name = short_name});
    ck_assert_mem_eq(wire, "\6\56\7\3\10\1A\25\0\26\3\33\1\0\27\40", 16);
    ck_assert(digest_matches(wire + 2, 12, wire + size - DIGEST_SIZE));
    /* FIPS 180-2's example. */
    digest_compute((const uint8_t *)"abc", 3, wire);
    ck_assert_mem_eq(wire, "\xba\x78\x16\xbf\x8f\x01\xcf\xea", 8);
}

TEST(an_interest_with_no_room_for_a_nonce_is_not_amended)
{
    uint8_t *at = tlv_write_head(frame, TLV_INTEREST, PACKET_SIZE_LIMIT - 9);
    tlv_write_head(tlv_write_head(at, TLV_NAME, PACKET_SIZE_LIMIT - 13), COMPONENT_GENERIC,
                   PACKET_SIZE_LIMIT - 17);
    ck_assert_int_eq(decode_copy(frame, PACKET_SIZE_LIMIT - 5, 0, &packet), DROP_NONE);
    ck_assert_uint_eq(encode_amended(wire, &packet, 1, true), 0);
}

static void check_fragments(const struct link_header *header, size_t size, size_t mtu)
{
    static const struct link_header none;
    if (link_header_size(header, size) + size <= mtu)
        return;
    struct fragmenter cutter = fragmenter_start(header, filler, size, mtu, UINT64_MAX);
    size_t joined = 0, index = 0;
    for (size_t length; (length = fragmenter_next(&cutter, frame)); index++) {
        require(length <= mtu && decode_copy(frame, length, DECODE_PEER, &packet) == DROP_NONE);
        require(packet.kind == PACKET_FRAGMENT && packet.fragment.count == cutter.next.count);
        require(packet.fragment.index == index && packet.fragment.sequence == index - 1);
        require(same_header(&packet.link, index ? &none : header));
        require(packet.size && memcmp(packet.wire, filler + joined, packet.size) == 0);
        joined += packet.size;
    }
    require(joined == size && index == cutter.next.count);
}

TEST_EACH(fragments_fit_every_mtu_and_add_up_to_the_packet, 2)
{
    const struct link_header header = _i ? largest : (struct link_header){0};
    fill();
    for (size_t size = 1; size <= PACKET_SIZE_LIMIT; size++) {
        check_fragments(&header, size, LINK_MTU_LEAST);
        check_fragments(&header, size, 1500);
    }
    for (size_t mtu = LINK_MTU_LEAST; mtu < FRAME_SIZE_LIMIT; mtu++)
        check_fragments(&header, PACKET_SIZE_LIMIT, mtu);
}
