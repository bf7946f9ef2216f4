#include "ndn/encode.h"

#include "ndn/digest.h"

enum { NONCE_ELEMENT_SIZE = 6, SIGNATURE_INFO_SIZE = 5 };

static size_t integer_element_size(uint64_t number)
{
    return number ? 2 + tlv_integer_size(number) : 0;
}

size_t encode_interest(uint8_t *out, const struct interest_parts *parts)
{
    size_t hint = tlv_size(TLV_NAME, parts->hint.size);
    size_t size = tlv_size(TLV_NAME, parts->name.size) + NONCE_ELEMENT_SIZE +
                  (parts->selectors & SELECT_PREFIX ? 2 : 0) +
                  (parts->selectors & SELECT_FRESH ? 2 : 0) +
                  (parts->hint.bytes ? tlv_size(TLV_HINT, hint) : 0) +
                  integer_element_size(parts->lifetime_ms) + integer_element_size(parts->hop_limit);
    if (tlv_size(TLV_INTEREST, size) > PACKET_SIZE_LIMIT)
        return 0;

    uint8_t *at = tlv_write_head(out, TLV_INTEREST, size);
    at = tlv_write(at, TLV_NAME, parts->name.bytes, parts->name.size);
    if (parts->selectors & SELECT_PREFIX)
        at = tlv_write_head(at, TLV_CAN_BE_PREFIX, 0);
    if (parts->selectors & SELECT_FRESH)
        at = tlv_write_head(at, TLV_MUST_BE_FRESH, 0);
    if (parts->hint.bytes)
        at = tlv_write(tlv_write_head(at, TLV_HINT, hint), TLV_NAME, parts->hint.bytes,
                       parts->hint.size);
    at = tlv_write(at, TLV_NONCE, &parts->nonce, sizeof parts->nonce);
    if (parts->lifetime_ms)
        at = tlv_write_integer(at, TLV_LIFETIME, parts->lifetime_ms);
    if (parts->hop_limit)
        at = tlv_write_integer(at, TLV_HOP_LIMIT, parts->hop_limit);
    return (size_t)(at - out);
}

static size_t meta_info_size(const struct data_parts *parts)
{
    return integer_element_size(parts->content_type) + integer_element_size(parts->freshness_ms) +
           (parts->final_block.size ? tlv_size(TLV_FINAL_BLOCK, parts->final_block.size) : 0);
}

static size_t data_value_size(const struct data_parts *parts)
{
    size_t meta = meta_info_size(parts);
    return tlv_size(TLV_NAME, parts->name.size) + (meta ? tlv_size(TLV_META_INFO, meta) : 0) +
           tlv_size(TLV_CONTENT, parts->content_size) + SIGNATURE_INFO_SIZE +
           tlv_size(TLV_SIGNATURE_VALUE, parts->signature == SIGNATURE_DIGEST ? DIGEST_SIZE : 0);
}

size_t encode_data_size(const struct data_parts *parts)
{
    return tlv_size(TLV_DATA, data_value_size(parts));
}

size_t encode_data(uint8_t *out, const struct data_parts *parts)
{
    size_t size = data_value_size(parts), meta = meta_info_size(parts);
    if (tlv_size(TLV_DATA, size) > PACKET_SIZE_LIMIT)
        return 0;

    uint8_t *signed_start = tlv_write_head(out, TLV_DATA, size);
    uint8_t *at = tlv_write(signed_start, TLV_NAME, parts->name.bytes, parts->name.size);
    if (meta)
        at = tlv_write_head(at, TLV_META_INFO, meta);
    if (parts->content_type)
        at = tlv_write_integer(at, TLV_CONTENT_TYPE, parts->content_type);
    if (parts->freshness_ms)
        at = tlv_write_integer(at, TLV_FRESHNESS, parts->freshness_ms);
    if (parts->final_block.size)
        at = tlv_write(at, TLV_FINAL_BLOCK, parts->final_block.bytes, parts->final_block.size);
    at = tlv_write_head(at, TLV_CONTENT, parts->content_size);
    if (parts->content)
        memcpy(at, parts->content, parts->content_size);
    at = tlv_write_head(at + parts->content_size, TLV_SIGNATURE_INFO, 3);
    at = tlv_write_integer(at, TLV_SIGNATURE_TYPE, parts->signature);
    if (parts->signature != SIGNATURE_DIGEST)
        return (size_t)(tlv_write_head(at, TLV_SIGNATURE_VALUE, 0) - out);

    uint8_t *digest = tlv_write_head(at, TLV_SIGNATURE_VALUE, DIGEST_SIZE);
    digest_compute(signed_start, (size_t)(at - signed_start), digest);
    return (size_t)(digest + DIGEST_SIZE - out);
}

size_t encode_amended(uint8_t *out, const struct packet *interest, uint32_t nonce, bool keep_hint)
{
    struct cursor wire = cursor_over(interest->wire, interest->size);
    struct tlv outer, element;
    if (!cursor_read(&wire, &outer))
        return 0;
    const uint8_t *hint =
        keep_hint || !interest->hint_at ? NULL : interest->wire + interest->hint_at;
    bool needs_nonce = !interest->nonce_at;
    size_t size = cursor_left(outer.value) + (needs_nonce ? NONCE_ELEMENT_SIZE : 0) -
                  (hint ? (size_t)(packet_hints(interest).end - hint) : 0);
    if (tlv_size(TLV_INTEREST, size) > PACKET_SIZE_LIMIT)
        return 0;

    uint8_t *at = tlv_write_head(out, TLV_INTEREST, size);
    for (const uint8_t *start = outer.value.at; cursor_read(&outer.value, &element);
         start = outer.value.at) {
        if (needs_nonce && (element.type == TLV_LIFETIME || element.type == TLV_HOP_LIMIT ||
                            element.type == TLV_PARAMETERS)) {
            at = tlv_write(at, TLV_NONCE, &nonce, sizeof nonce);
            needs_nonce = false;
        }
        if (start != hint)
            at = mempcpy(at, start, (size_t)(outer.value.at - start));
    }
    if (needs_nonce)
        at = tlv_write(at, TLV_NONCE, &nonce, sizeof nonce);
    return (size_t)(at - out);
}

size_t encode_with_lifetime(uint8_t *out, const struct packet *interest, uint32_t lifetime_ms)
{
    struct cursor wire = cursor_over(interest->wire, interest->size);
    struct tlv outer, element;
    if (!cursor_read(&wire, &outer))
        return 0;
    uint8_t value[PACKET_SIZE_LIMIT + 2 + sizeof lifetime_ms], *at = value;
    for (const uint8_t *start = outer.value.at; cursor_read(&outer.value, &element);
         start = outer.value.at) {
        if (element.type != TLV_LIFETIME)
            at = mempcpy(at, start, (size_t)(outer.value.at - start));
        if (element.type == TLV_NONCE)
            at = tlv_write_integer(at, TLV_LIFETIME, lifetime_ms);
    }
    size_t size = (size_t)(at - value);
    if (tlv_size(TLV_INTEREST, size) > PACKET_SIZE_LIMIT)
        return 0;
    return (size_t)(tlv_write(out, TLV_INTEREST, value, size) - out);
}
