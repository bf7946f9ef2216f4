#include <stdlib.h>

#include "tests/dataplane/digests/network.h"

static const struct message_head head = {2, 3, 0x01020304, 5, 6, 20, 7};

TEST(records_carry_any_change_in_the_shorter_form)
{
    struct error error;
    struct random random = {1};
    struct message_key *key = message_key_create(network_key, &error);
    struct cache_digest before, after;
    ck_assert(cache_digest_init(&before, head.blocks) && cache_digest_init(&after, head.blocks));
    for (size_t flips = 0; flips < 4000; flips += 1 + flips / 8) {
        for (size_t i = 0; i < flips; i++)
            ((uint8_t *)after.blocks)[random_below(&random, cache_digest_size(after))] ^=
                1U << random_below(&random, 8);
        for (uint32_t page = 0; page < digest_pages(after); page++) {
            uint8_t record[RECORD_LIMIT];
            size_t size = message_write_record(record, page, &before, after);
            require(size <= (flips ? 8 + 3 * flips : 0) && size <= RECORD_LIMIT);
            struct peer_message message;
            struct message_head read;
            message_start(&message);
            require(message_add(&message, record, size));
            message_seal(&message, &head, key);
            require(message_open(&message, key, &read) == DROP_NONE && read.source == head.source);
            message_apply(&message, before);
        }
        require(!memcmp(before.blocks, after.blocks, cache_digest_size(after)));
    }
    free(before.blocks), free(after.blocks);
    message_key_destroy(key);
}

static const struct {
    const char *bytes;
    size_t size;
    enum drop verdict;
} records[] = {
    {"\2\5\0\0\0\1\3", 7, DROP_NONE},
    {"\77\1x", 3, DROP_NONE},                            /* of a later release */
    {"\2\7\0\0\0\1\375\17\377", 9, DROP_NONE},           /* the last bit */
    {"\2\7\0\0\0\1\375\20\0", 9, DROP_DIGEST_MALFORMED}, /* the one after */
    {"\2\15\0\0\0\0\377\377\377\377\377\377\377\377\377", 15, DROP_DIGEST_MALFORMED},
    {"\2\5\0\0\0\2\3", 7, DROP_DIGEST_MALFORMED}, /* no such page */
    {"\1\5\0\0\0\0x", 7, DROP_DIGEST_MALFORMED},  /* a short page */
    {"\2\11\0\0\0\0", 6, DROP_DIGEST_MALFORMED},  /* cut off */
};

TEST_EACH(a_record_outside_the_digest_is_refused_even_under_the_key, COUNT_OF(records))
{
    struct error error;
    struct message_key *key = message_key_create(network_key, &error);
    struct peer_message message;
    struct message_head read;
    message_start(&message);
    message_add(&message, (const uint8_t *)records[_i].bytes, records[_i].size);
    message_seal(&message, &head, key);
    for (size_t byte = 0; byte < message.size; byte++) {
        struct peer_message changed = message;
        changed.bytes[byte] ^= 4;
        require(message_open(&changed, key, &read) ==
                (byte ? DROP_DIGEST_FORGED : DROP_DIGEST_MALFORMED));
    }
    ck_assert_int_eq(message_open(&message, key, &read), records[_i].verdict);
    message_key_destroy(key);
}
