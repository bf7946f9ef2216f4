#include "dataplane/digests/message.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

enum { RECORD_PAGE = 1, RECORD_BITS = 2, PAGE_NUMBER_SIZE = 4, SHA256_SIZE = 32 };

struct message_key *message_key_create(const uint8_t key[MESSAGE_KEY_SIZE], struct error *error)
{
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    EVP_MAC_CTX *context = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
    EVP_MAC_free(hmac);
    char hash[] = "SHA256";
    OSSL_PARAM parameters[] = {OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, hash, 0),
                               OSSL_PARAM_construct_end()};
    if (context && EVP_MAC_init(context, key, MESSAGE_KEY_SIZE, parameters))
        return (struct message_key *)context;
    EVP_MAC_CTX_free(context);
    error_set(error, ERROR_SYSTEM, "OpenSSL cannot give HMAC-SHA256");
    return NULL;
}

void message_key_destroy(struct message_key *key)
{
    EVP_MAC_CTX_free((EVP_MAC_CTX *)key);
}

bool message_mac(struct message_key *key, const uint8_t *bytes, size_t size,
                 uint8_t mac[MESSAGE_MAC_SIZE])
{
    EVP_MAC_CTX *context = (EVP_MAC_CTX *)key;
    uint8_t whole[SHA256_SIZE];
    return EVP_MAC_init(context, NULL, 0, NULL) && EVP_MAC_update(context, bytes, size) &&
           EVP_MAC_final(context, whole, &size, sizeof whole) &&
           memcpy(mac, whole, MESSAGE_MAC_SIZE);
}

bool message_add(struct peer_message *message, const uint8_t *record, size_t size)
{
    if (message->size + size + MESSAGE_MAC_SIZE > PEER_MESSAGE_LIMIT)
        return false;
    memcpy(message->bytes + message->size, record, size);
    message->size += size;
    return true;
}

void message_seal(struct peer_message *message, const struct message_head *head,
                  struct message_key *key)
{
    uint8_t *out = tlv_write_fixed(message->bytes, MESSAGE_VERSION, 1);
    out = tlv_write_fixed(tlv_write_fixed(out, head->hops, 1), head->radius, 1);
    out = tlv_write_fixed(tlv_write_fixed(out, 0, 1), head->source, 4);
    out = tlv_write_fixed(tlv_write_fixed(out, head->sequence, 8), head->lifetime_ms, 4);
    tlv_write_fixed(tlv_write_fixed(out, head->blocks, 4), head->entries, 4);
    uint8_t mac[MESSAGE_MAC_SIZE] = {0}; /* should OpenSSL fail, the peers refuse the message */
    message_mac(key, message->bytes, message->size, mac);
    memcpy(message->bytes + message->size, mac, MESSAGE_MAC_SIZE);
    message->size += MESSAGE_MAC_SIZE;
}

static size_t page_size(size_t digest_size, uint64_t page)
{
    return MIN(digest_size - page * DIGEST_PAGE_SIZE, DIGEST_PAGE_SIZE);
}

/* Each number is twice the bits passed over, plus the new value of the bit after them. Giving the
 * value, not a flip, keeps a lost message from spoiling later ones. */
static bool read_bits(struct cursor numbers, uint8_t *page, size_t size)
{
    for (uint64_t bit = 0, number; cursor_left(numbers); bit++) {
        if (!cursor_read_number(&numbers, &number) || (bit += number / 2) >= 8 * size)
            return false;
        if (page)
            WRITE_ONCE(page[bit / 8], (page[bit / 8] & ~(1U << bit % 8)) | number % 2 << bit % 8);
    }
    return true;
}

/* With `digest` NULL it only checks. Records of other types are for later releases. */
static bool read_records(const struct peer_message *message, uint8_t *digest, size_t digest_size)
{
    struct cursor records = {message->bytes + MESSAGE_HEAD_SIZE, message->bytes + message->size};
    for (struct tlv record; cursor_left(records);) {
        uint64_t number;
        if (!cursor_read(&records, &record))
            return false;
        if (record.type != RECORD_PAGE && record.type != RECORD_BITS)
            continue;
        if (!cursor_read_fixed(&record.value, PAGE_NUMBER_SIZE, &number) ||
            number * DIGEST_PAGE_SIZE >= digest_size)
            return false;
        uint8_t *page = digest ? digest + number * DIGEST_PAGE_SIZE : NULL;
        size_t size = page_size(digest_size, number);
        if (record.type == RECORD_BITS ? !read_bits(record.value, page, size)
                                       : cursor_left(record.value) != size)
            return false;
        if (record.type == RECORD_PAGE && page)
            memcpy(page, record.value.at, size);
    }
    return true;
}

static uint64_t take(struct cursor *head, size_t size)
{
    uint64_t number = 0;
    cursor_read_fixed(head, size, &number);
    return number;
}

enum drop message_open(struct peer_message *message, struct message_key *key,
                       struct message_head *head)
{
    uint8_t mac[MESSAGE_MAC_SIZE];
    if (message->size < MESSAGE_HEAD_SIZE + MESSAGE_MAC_SIZE || *message->bytes != MESSAGE_VERSION)
        return DROP_DIGEST_MALFORMED;
    message->size -= MESSAGE_MAC_SIZE;
    if (!message_mac(key, message->bytes, message->size, mac) ||
        CRYPTO_memcmp(mac, message->bytes + message->size, MESSAGE_MAC_SIZE) != 0)
        return DROP_DIGEST_FORGED;
    struct cursor at = cursor_over(message->bytes + 1, MESSAGE_HEAD_SIZE - 1);
    head->hops = (uint8_t)take(&at, 1);
    head->radius = (uint8_t)take(&at, 1);
    take(&at, 1); /* reserved */
    head->source = (uint32_t)take(&at, 4);
    head->sequence = take(&at, 8);
    head->lifetime_ms = (uint32_t)take(&at, 4);
    head->blocks = (uint32_t)take(&at, 4);
    head->entries = (uint32_t)take(&at, 4);
    bool sound = head->source && head->hops && head->hops <= head->radius &&
                 head->radius <= PROBE_HOP_LIMIT &&
                 read_records(message, NULL, head->blocks * sizeof(struct digest_block));
    return sound ? DROP_NONE : DROP_DIGEST_MALFORMED;
}

void message_apply(const struct peer_message *message, struct cache_digest digest)
{
    read_records(message, (uint8_t *)digest.blocks, cache_digest_size(digest));
}

/* Returns the size of the numbers, or `size` if they would be no shorter than the page. */
static size_t write_bits(uint8_t *numbers, const uint64_t *before, const uint64_t *after,
                         size_t size)
{
    size_t changes = 0, next = 0;
    for (size_t word = 0; word < size / 8; word++)
        changes += (size_t)__builtin_popcountll(before[word] ^ after[word]);
    uint8_t *out = numbers;
    for (size_t word = 0; changes < size && word < size / 8; word++) {
        for (uint64_t left = le64toh(before[word] ^ after[word]); left; left &= left - 1) {
            size_t bit = 64 * word + (size_t)__builtin_ctzll(left);
            out = tlv_write_number(out, 2 * (bit - next) + (le64toh(after[word]) >> bit % 64 & 1));
            next = bit + 1;
        }
    }
    return changes < size ? MIN((size_t)(out - numbers), size) : size;
}

size_t message_write_record(uint8_t record[RECORD_LIMIT], uint32_t page,
                            const struct cache_digest *before, struct cache_digest after)
{
    uint8_t numbers[3 * DIGEST_PAGE_SIZE];
    size_t first = (size_t)page * DIGEST_PAGE_SIZE / sizeof(uint64_t);
    const uint64_t *words = (const uint64_t *)after.blocks + first;
    size_t whole = page_size(cache_digest_size(after), page);
    size_t size = before
                      ? write_bits(numbers, (const uint64_t *)before->blocks + first, words, whole)
                      : whole;
    if (!size)
        return 0;
    uint8_t *out =
        tlv_write_head(record, size < whole ? RECORD_BITS : RECORD_PAGE, PAGE_NUMBER_SIZE + size);
    out = tlv_write_fixed(out, page, PAGE_NUMBER_SIZE);
    memcpy(out, size < whole ? numbers : (const uint8_t *)words, size);
    return (size_t)(out - record) + size;
}
