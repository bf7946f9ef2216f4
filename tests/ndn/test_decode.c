/* What the decoder accepts and refuses. */
#include "common/random.h"
#include "ndn/digest.h"
#include "ndn/encode.h"
#include "tests/ndn/decoding.h"

/* In hexadecimal, with "(" and ")" around each value in place of its length. */
#define NAME "07(08(41))"
#define NONCE "0a(01020304)"
#define SIGNED "16(1b(00)) 17()"
#define BARE "50(05(" NAME NONCE "))"
#define SEQUENCE "51(0000000000000001)"
#define ZEROS_32 "0000000000000000000000000000000000000000000000000000000000000000"

static const struct sample {
    const char *text;
    enum drop drop;
} samples[] = {
    {"05(" NAME ")", DROP_NONE},
    {"05(" NAME "21() 12() 1e(" NAME "1f(1e(01)" NAME ") 20())" NONCE "0c(0fa0) 22(09))",
     DROP_NONE},
    {"05(07(08() fd0100(41) 01(" ZEROS_32 ")))", DROP_NONE},
    {"06(" NAME "14(18(00) 19(01) 1a(32(00)) 81()) 15(6869)" SIGNED ")", DROP_NONE},
    {"05(07(02(41) 01(41)))", DROP_NONE},
    {"06(07()" SIGNED ")", DROP_NONE},

    /* Evolvability: even types from 32 on are skipped, wherever they are after the name. */
    {"05(" NAME "20(00)" NONCE "fd0100() 22(01) 22(0102))", DROP_NONE},
    {"06(" NAME "fc(00) 15() fc()" SIGNED "fe00010000())", DROP_NONE},
    {"05(" NAME "fb())", DROP_UNKNOWN_CRITICAL},
    {"05(" NAME "1c())", DROP_UNKNOWN_CRITICAL},
    {"05(" NAME "12() 21())", DROP_UNKNOWN_CRITICAL},
    {"05(" NAME NONCE NONCE ")", DROP_UNKNOWN_CRITICAL},
    {"05(" NAME NAME ")", DROP_UNKNOWN_CRITICAL},
    {"06(" NAME "15() 14()" SIGNED ")", DROP_UNKNOWN_CRITICAL},

    {"09(" NAME ")", DROP_MALFORMED},
    {"05()", DROP_MALFORMED},
    {"05(07())", DROP_MALFORMED},
    {"05(" NONCE NAME ")", DROP_MALFORMED},
    {"05(07(00(41)))", DROP_MALFORMED},
    {"05(07(fe00010000(41)))", DROP_MALFORMED},
    {"05(07(08fd000141))", DROP_MALFORMED},
    {"05(07(08ffffffffffffffffff))", DROP_MALFORMED},
    {"05(" NAME "21(00))", DROP_MALFORMED},
    {"05(" NAME "1e(09()))", DROP_MALFORMED},
    {"05(" NAME "1e(1f()))", DROP_MALFORMED},
    {"05(" NAME "0a(010203))", DROP_MALFORMED},
    {"05(" NAME "0c(010203))", DROP_MALFORMED},
    {"05(" NAME "22())", DROP_MALFORMED},
    {"06(" NAME "16(1b(00)))", DROP_MALFORMED},
    {"06(" NAME "16() 17())", DROP_MALFORMED},
    {"06(" NAME "14(19())" SIGNED ")", DROP_MALFORMED},
    {"05(" NAME "24())", DROP_BAD_PARAMETERS},
    {"05(07(02(" ZEROS_32 ")))", DROP_BAD_PARAMETERS},

    {"64(" SEQUENCE "52(00) 53(01) 62(01) fd0320(fd0321(32)) fd0340(01)" BARE ")", DROP_NONE},
    {"64(fd0344(01) fd0344(02) fd03b8(00) fd03bc(00)" BARE ")", DROP_NONE},
    {"64(fd03b8(0102030405060708090a0b0c0d)" BARE ")", DROP_NONE},
    {"64(fd0334(fd0335(01)) 50(06(" NAME SIGNED ")))", DROP_NONE},
    {"64(" SEQUENCE "52(018f) 53(0190) 50(00))", DROP_NONE},
    {"64(fd03bd()" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(fd03c0()" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(62(01) 62(01)" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(" BARE "62(01))", DROP_BAD_LINK_HEADER},
    {"64(62()" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(62(00" ZEROS_32 ")" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(fd0330(01)" BARE ")", DROP_LOCAL_FIELD},
    {"64(fd0334(fd0335(01))" BARE ")", DROP_BAD_LINK_HEADER},
    {"64(fd0320() 50(06(" NAME SIGNED ")))", DROP_BAD_LINK_HEADER},
    {"64(53(02) 50(00))", DROP_BAD_FRAGMENT},
    {"64(" SEQUENCE "52(02) 53(02) 50(00))", DROP_BAD_FRAGMENT},
    {"64(" SEQUENCE "53(0191) 50(00))", DROP_BAD_FRAGMENT},
    {"64(50(05(" NAME ") 00))", DROP_MALFORMED},
    {"64(50(64(" BARE ")))", DROP_MALFORMED},
};

static uint8_t frame[FRAME_SIZE_LIMIT];
static struct packet packet;

/* Into `frame`; returns the size. */
static size_t assemble(const char *text)
{
    size_t size = 0, open[8] = {0}, depth = 0;
    for (; *text; text++) {
        if (*text == '(') {
            open[depth++] = size++;
        } else if (*text == ')') {
            require(depth-- > 0);
            frame[open[depth]] = (uint8_t)(size - open[depth] - 1);
        } else if (*text != ' ') {
            frame[size++] = (uint8_t)strtoul((char[]){text[0], text[1], '\0'}, NULL, 16);
            text++;
        }
    }
    return size;
}

TEST_EACH(a_frame_is_accepted_or_refused_for_its_reason, COUNT_OF(samples))
{
    enum drop drop = decode_copy(frame, assemble(samples[_i].text), 0, &packet);
    ck_assert_msg(drop == samples[_i].drop, "%s gave drop %d", samples[_i].text, drop);
}

TEST(every_truncation_is_malformed)
{
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        for (size_t size = assemble(samples[i].text); size-- > 0;)
            require(decode_copy(frame, size, DECODE_PADDED, &packet) == DROP_MALFORMED);
}

TEST(padding_is_ignored_only_on_links_that_pad)
{
    static const char *const padded[] = {"05(" NAME NONCE ") 0000", "64(" BARE ") ffff"};
    for (size_t i = 0; i < COUNT_OF(padded); i++) {
        ck_assert_int_eq(decode_copy(frame, assemble(padded[i]), 0, &packet), DROP_MALFORMED);
        ck_assert_int_eq(decode_copy(frame, assemble(padded[i]), DECODE_PADDED, &packet), 0);
        ck_assert_uint_eq(packet.size, 13);
    }
}

TEST(parameters_are_covered_to_the_end_and_survive_a_new_nonce)
{
    size_t size = assemble("05(07(02(" ZEROS_32 ")) 24(01) 2c(02))");
    digest_compute(frame + size - 6, 6, frame + 6);
    ck_assert_int_eq(decode_copy(frame, size, 0, &packet), DROP_NONE);
    size = encode_amended(frame, &packet, 7, true);
    ck_assert_int_eq(decode_copy(frame, size, 0, &packet), DROP_NONE);
    ck_assert_uint_eq(packet.nonce, 7);
    frame[size - 1]++;
    ck_assert_int_eq(decode_copy(frame, size, 0, &packet), DROP_BAD_PARAMETERS);
}

TEST(a_packet_over_the_limit_is_oversize)
{
    tlv_write_head(frame, TLV_DATA, PACKET_SIZE_LIMIT - 3);
    ck_assert_int_eq(decode_copy(frame, PACKET_SIZE_LIMIT + 1, 0, &packet), DROP_OVERSIZE);
}

/* What the engine goes on to do with an accepted packet must be safe too. */
static void use_packet(void)
{
    static uint8_t amended[PACKET_SIZE_LIMIT];
    require(packet.name_at + packet.name_size <= packet.size);
    if (packet.kind == PACKET_DATA) {
        require(packet.content_at + packet.content_size <= packet.size);
        return;
    }
    require(packet_key(&packet).size <= packet.name_size);
    struct name hint;
    for (struct cursor at = packet_hints(&packet); packet_next_hint(&at, &hint);)
        require(hint.bytes + hint.size <= packet.wire + packet.size);
    struct packet again = {.wire = amended, .size = encode_amended(amended, &packet, 7, false)};
    require(packet_decode_network(&again) == DROP_NONE);
    require(again.nonce == (packet.nonce_at ? packet.nonce : 7) && !again.hint_at);
    require(again.selectors == packet.selectors && again.lifetime_ms == packet.lifetime_ms);
    require(name_equal(packet_name(&again), packet_name(&packet)));
}

TEST(mutated_frames_are_refused_or_safe_to_use)
{
    static const uint8_t telling[] = {0, 1, 2, 7, 10, 12, 30, 31, 34, 36, 80, 253, 254, 255};
    struct random random = {1};
    size_t used = 0;
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        size_t size = assemble(samples[i].text);
        for (int round = samples[i].drop ? 2000 : 20000; round > 0; round--) {
            uint8_t mutant[256];
            memcpy(mutant, frame, size);
            for (int changes = 1 + round % 3; changes > 0; changes--)
                mutant[random_below(&random, size)] =
                    round % 2 ? telling[random_below(&random, COUNT_OF(telling))]
                              : (uint8_t)random_next(&random);
            if (decode_copy(mutant, size, round / 6 % 4, &packet) || packet.kind >= PACKET_FRAGMENT)
                continue;
            use_packet();
            used++;
        }
    }
    ck_assert_uint_gt(used, 10000);
}
