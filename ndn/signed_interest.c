#include "ndn/signed_interest.h"

#include "ndn/digest.h"

enum {
    OLD_COMPONENTS = 4, /* a timestamp, a nonce, the SignatureInfo and the SignatureValue */
    SIGNATURE_ROOM = RSA_BITS_MOST / 8,
    FIELDS_ROOM = 128, /* for all types, lengths and numbers */
};

static bool read_in_name(struct name name, struct signed_interest *result)
{
    uint32_t depth = name_depth(name);
    if (depth < OLD_COMPONENTS)
        return false;
    struct prefixes at = prefixes_of(name);
    while (at.depth < depth - OLD_COMPONENTS)
        prefixes_next(&at);
    struct tlv time, nonce, info, value;
    struct cursor inner;
    if (!cursor_read(&at.rest, &time) || !cursor_read(&at.rest, &nonce) ||
        !cursor_read(&at.rest, &info) || !cursor_read(&at.rest, &value))
        return false;
    result->signature.covered = (struct cursor){name.bytes, info.value.end};
    return tlv_integer(time, &result->time_ms) &&
           cursor_find(info.value, TLV_SIGNATURE_INFO, &inner) &&
           signature_read_info(inner, &result->signature) &&
           cursor_find(value.value, TLV_SIGNATURE_VALUE, &result->signature.value);
}

/* The signature covers the name up to the parameters' digest, and the elements from the parameters
 * up to its own value. Ed25519 needs those in one piece. */
static bool read_in_elements(struct name name, struct cursor elements,
                             struct signed_interest *result)
{
    struct name signed_name = name_parent(name);
    const uint8_t *start = elements.at;
    struct tlv parameters, info, value;
    struct cursor time;
    if (name.bytes[signed_name.size] != COMPONENT_PARAMETERS_DIGEST ||
        !cursor_read(&elements, &parameters) || !cursor_read(&elements, &info) ||
        info.type != TLV_INTEREST_SIGNATURE_INFO || !cursor_read(&elements, &value) ||
        value.type != TLV_INTEREST_SIGNATURE_VALUE || cursor_left(elements))
        return false;
    uint8_t *end = mempcpy(result->covered, signed_name.bytes, signed_name.size);
    end = mempcpy(end, start, (size_t)(info.value.end - start));
    result->signature.covered = (struct cursor){result->covered, end};
    result->signature.value = value.value;
    if (cursor_find(info.value, TLV_SIGNATURE_TIME, &time) &&
        !tlv_integer((struct tlv){TLV_SIGNATURE_TIME, time}, &result->time_ms))
        return false;
    return signature_read_info(info.value, &result->signature);
}

bool signed_interest_read(const struct packet *interest, struct signed_interest *result)
{
    struct name name = packet_name(interest);
    struct cursor rest = {name.bytes + name.size, interest->wire + interest->size};
    result->time_ms = 0;
    for (struct cursor from = rest; cursor_left(rest); from = rest) {
        struct tlv element;
        if (!cursor_read(&rest, &element))
            return false;
        if (element.type == TLV_PARAMETERS)
            return read_in_elements(name, from, result);
    }
    return read_in_name(name, result);
}

static uint8_t *write_info(uint8_t *out, const struct signing *signing)
{
    uint8_t info[PACKET_SIZE_LIMIT];
    uint8_t *end =
        tlv_write_integer(info, TLV_SIGNATURE_TYPE,
                          signing->key ? signature_type_of(signing->key) : SIGNATURE_DIGEST);
    if (signing->key) {
        end = tlv_write_head(end, TLV_KEY_LOCATOR, tlv_size(TLV_NAME, signing->locator.size));
        end = tlv_write(end, TLV_NAME, signing->locator.bytes, signing->locator.size);
    }
    if (signing->nonce)
        end = tlv_write(end, TLV_SIGNATURE_NONCE, &signing->nonce, sizeof signing->nonce);
    end = tlv_write_integer(end, TLV_SIGNATURE_TIME, signing->time_ms);
    return tlv_write(out, TLV_INTEREST_SIGNATURE_INFO, info, (size_t)(end - info));
}

/* Appends the signature of the bytes from `start` to `end`. Returns its end, or NULL. */
static uint8_t *write_value(const uint8_t *start, uint8_t *end, EVP_PKEY *key)
{
    uint8_t value[SIGNATURE_ROOM];
    size_t size = key ? sizeof value : DIGEST_SIZE;
    if (!key)
        digest_compute(start, (size_t)(end - start), value);
    else if (!signature_make(key, (struct cursor){start, end}, value, &size))
        return NULL;
    return tlv_write(end, TLV_INTEREST_SIGNATURE_VALUE, value, size);
}

size_t signed_interest_encode(uint8_t out[PACKET_SIZE_LIMIT], const struct interest_parts *parts,
                              const struct signing *signing)
{
    uint8_t covered[PACKET_SIZE_LIMIT], name[PACKET_SIZE_LIMIT], plain[PACKET_SIZE_LIMIT];
    size_t given = parts->name.size + cursor_left(signing->parameters) + signing->locator.size;
    if (given + SIGNATURE_ROOM + FIELDS_ROOM > PACKET_SIZE_LIMIT)
        return 0;
    uint8_t *tail = mempcpy(covered, parts->name.bytes, parts->name.size);
    uint8_t *end =
        tlv_write(tail, TLV_PARAMETERS, signing->parameters.at, cursor_left(signing->parameters));
    end = write_value(covered, write_info(end, signing), signing->key);
    if (!end)
        return 0;
    size_t tail_size = (size_t)(end - tail);

    uint8_t *digest = tlv_write_head(mempcpy(name, parts->name.bytes, parts->name.size),
                                     COMPONENT_PARAMETERS_DIGEST, DIGEST_SIZE);
    digest_compute(tail, tail_size, digest);
    struct interest_parts named = *parts;
    named.name = (struct name){name, parts->name.size + DIGEST_COMPONENT_SIZE};
    struct cursor head;
    if (!cursor_find(cursor_over(plain, encode_interest(plain, &named)), TLV_INTEREST, &head) ||
        tlv_size(TLV_INTEREST, cursor_left(head) + tail_size) > PACKET_SIZE_LIMIT)
        return 0;
    uint8_t *at = tlv_write_head(out, TLV_INTEREST, cursor_left(head) + tail_size);
    at = mempcpy(mempcpy(at, head.at, cursor_left(head)), tail, tail_size);
    return (size_t)(at - out);
}
