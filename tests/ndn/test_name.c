/* Names' hashes and URIs. */
#include <stdio.h>

#include "common/random.h"
#include "ndn/name_uri.h"
#include "tests/support/suite.h"

#define BYTES(text)                               \
    {                                             \
        (const uint8_t *)(text), sizeof(text) - 1 \
    }
#define HEX_32 "6161616161616161616161616161616161616161616161616161616161616161"
#define A_32 "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"

static uint8_t room[PACKET_SIZE_LIMIT];
static char text[NAME_URI_ROOM];

static const struct {
    const char *typed;
    struct name name;
    const char *shown; /* NULL: as typed */
} uris[] = {
    {"/", BYTES(""), NULL},
    {"ndn://host/a/", BYTES("\10\1a"), "/a"},
    {"/A-._~/%00%ff", BYTES("\10\5A-._~\10\2\0\377"), "/A-._~/%00%FF"},
    {"/a b/8=x", BYTES("\10\3a b\10\1x"), "/a%20b/x"},
    {"/.../....", BYTES("\10\0\10\1."), NULL},
    {"/seg=0/off=256/v=65536", BYTES("\62\1\0\64\2\1\0\66\4\0\1\0\0"), NULL},
    {"/t=1/seq=18446744073709551615", BYTES("\70\1\1\72\10\377\377\377\377\377\377\377\377"), NULL},
    {"/50=%00%01/50=%01", BYTES("\62\2\0\1\62\1\1"), "/50=%00%01/seg=1"},
    {"/1=a/2=b", BYTES("\1\1a\2\1b"), NULL},
    {"/32=k/65535=...", BYTES("\40\1k\375\377\377\0"), NULL},
    {"/sha256digest=" HEX_32, BYTES("\1\40" A_32), NULL},
    {"/2=" A_32, BYTES("\2\40" A_32), "/params-sha256=" HEX_32},
};

TEST_EACH(a_uri_is_read_and_shown, COUNT_OF(uris))
{
    struct error error;
    struct name name;
    assert_ok(name_from_uri(uris[_i].typed, room, &name, &error));
    ck_assert(name_equal(name, uris[_i].name));
    ck_assert_str_eq(name_to_uri(name, text), uris[_i].shown ? uris[_i].shown : uris[_i].typed);
}

static const char *const bad_uris[][2] = {
    {"", "starts with '/'"},
    {"a/b", "starts with '/'"},
    {"/a//b", "three more periods"},
    {"/..", "three more periods"},
    {"/a%", "two hexadecimal"},
    {"/%4/1", "two hexadecimal"},
    {"/seg=", "decimal number"},
    {"/seg=01", "decimal number"},
    {"/v=18446744073709551616", "decimal number"},
    {"/0=a", "not a component type"},
    {"/65536=a", "not a component type"},
    {"/key=a", "%3D"},
    {"/sha256digest=61", "64 hexadecimal"},
    {"/sha256digest=" A_32 "gggggggggggggggggggggggggggggggg", "64 hexadecimal"},
};

TEST_EACH(a_bad_uri_says_what_is_wrong, COUNT_OF(bad_uris))
{
    struct error error;
    struct name name;
    assert_fails(name_from_uri(bad_uris[_i][0], room, &name, &error), bad_uris[_i][1]);
}

TEST(a_name_is_no_longer_than_a_packet)
{
    struct error error;
    struct name name;
    snprintf(text, sizeof text, "/%08796d", 0);
    assert_ok(name_from_uri(text, room, &name, &error));
    snprintf(text, sizeof text, "/%08797d", 0);
    assert_fails(name_from_uri(text, room, &name, &error), "longer than 8800");
    snprintf(text, sizeof text, "/%020000d", 0);
    assert_fails(name_from_uri(text, room, &name, &error), "longer than 8800");
}

static struct name random_name(struct random *random, size_t least)
{
    static const uint32_t types[] = {8, 8, 8, 1, 2, 3, 32, 50, 54, 58, 252, 253, 65535};
    static uint8_t bytes[PACKET_SIZE_LIMIT];
    uint8_t *end = bytes, value[300];
    while (end < bytes + least) {
        size_t size = random_below(random, random_below(random, 30) ? 10 : sizeof value);
        bool periods = !random_below(random, 8);
        for (size_t i = 0; i < size; i++)
            value[i] = periods ? '.' : (uint8_t)random_next(random);
        end = tlv_write(end, types[random_below(random, COUNT_OF(types))], value, size);
    }
    return (struct name){bytes, (size_t)(end - bytes)};
}

TEST(any_name_reads_back_from_its_uri)
{
    struct error error;
    struct random random = {1};
    for (int round = 0; round < 3000; round++) {
        struct name name = random_name(&random, round % 100), again;
        require(name_from_uri(name_to_uri(name, text), room, &again, &error));
        require(name_equal(name, again));
        for (const char *at = text; *at; at++)
            require(*at > ' ' && *at <= '~');
    }
}

TEST(the_wordiest_name_fits_the_room_for_a_uri)
{
    for (size_t at = 0; at < sizeof room; at += 2)
        tlv_write_head(room + at, 252, 0);
    ck_assert_uint_eq(strlen(name_to_uri((struct name){room, sizeof room}, text)), 4 * sizeof room);
}

TEST(prefix_hashes_equal_name_hashes_at_every_length)
{
    struct random random = {2};
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct name name = random_name(&random, 8400);
        struct prefix_hasher hasher = {0};
        for (struct prefixes at = prefixes_of(name); at.valid; prefixes_next(&at))
            if (at.depth % (seed + 1) == 0)
                require(prefix_hash(&hasher, at.prefix, seed) == name_hash(at.prefix, seed));
    }
}

TEST(names_that_differ_in_any_one_byte_are_unequal)
{
    uint8_t one[140] = {0}, other[140] = {0};
    for (size_t size = 0; size < sizeof one; size++) {
        for (size_t at = 0; at <= size; at++) {
            other[at] = 1;
            require(bytes_equal(one, other, size) == (at == size));
            other[at] = 0;
        }
    }
}
