#include "dataplane/mobility/update.h"

#include "ndn/digest.h"
#include "ndn/encode.h"

enum { PARAMETERS_SIZE = 1 + 4 + CHALLENGE_SIZE, REPLY_SIZE = 1 + PARAMETERS_SIZE };

struct name update_name(uint8_t out[UPDATE_SIZE_LIMIT], struct name producer)
{
    memcpy(mempcpy(out, producer.bytes, producer.size), UPDATE_KEYWORD, UPDATE_KEYWORD_SIZE);
    return (struct name){out, producer.size + UPDATE_KEYWORD_SIZE};
}

void update_write_request(struct mobility_packet *packet, struct name producer, uint32_t nonce)
{
    uint8_t name[UPDATE_SIZE_LIMIT];
    struct interest_parts parts = {update_name(name, producer), SELECT_FRESH, .nonce = nonce};
    packet->size = (uint16_t)encode_interest(packet->wire, &parts);
}

/* The KeyLocator is the id alone, since the router finds the key by that. */
static uint8_t *write_signed_rest(uint8_t *out, struct name producer, const struct update *update,
                                  const EVP_PKEY *key)
{
    struct name id = producer;
    for (struct prefixes at = prefixes_of(producer); at.prefix.size < producer.size;
         prefixes_next(&at))
        id = (struct name){at.rest.at, cursor_left(at.rest)};
    uint8_t info[UPDATE_SIZE_LIMIT];
    uint8_t *end = tlv_write_integer(info, TLV_SIGNATURE_TYPE, signature_type_of(key));
    end = tlv_write_head(end, TLV_KEY_LOCATOR, tlv_size(TLV_NAME, id.size));
    end = tlv_write(end, TLV_NAME, id.bytes, id.size);
    end = tlv_write_integer(end, TLV_SIGNATURE_TIME, update->time_ms);

    out = tlv_write_fixed(tlv_write_head(out, TLV_PARAMETERS, PARAMETERS_SIZE), UPDATE_VERSION, 1);
    out = mempcpy(tlv_write_fixed(out, update->lifetime_ms, 4), update->challenge, CHALLENGE_SIZE);
    return tlv_write(out, TLV_INTEREST_SIGNATURE_INFO, info, (size_t)(end - info));
}

bool update_write(struct mobility_packet *packet, struct name producer, const struct update *update,
                  EVP_PKEY *key, uint32_t nonce)
{
    uint8_t bytes[UPDATE_SIZE_LIMIT], signature[RSA_BITS_MOST / 8], digest[DIGEST_SIZE];
    struct name name = update_name(bytes, producer);
    uint8_t *rest = bytes + name.size, *end = write_signed_rest(rest, producer, update, key);
    size_t signature_size = sizeof signature;
    if (!signature_make(key, (struct cursor){bytes, end}, signature, &signature_size))
        return false;
    end = tlv_write(end, TLV_INTEREST_SIGNATURE_VALUE, signature, signature_size);
    size_t rest_size = (size_t)(end - rest), name_size = name.size + DIGEST_COMPONENT_SIZE;
    size_t size = tlv_size(TLV_NAME, name_size) + tlv_size(TLV_NONCE, sizeof nonce) + rest_size;
    if (tlv_size(TLV_INTEREST, size) > UPDATE_SIZE_LIMIT)
        return false;
    digest_compute(rest, rest_size, digest);

    uint8_t *out =
        tlv_write_head(tlv_write_head(packet->wire, TLV_INTEREST, size), TLV_NAME, name_size);
    out = tlv_write(mempcpy(out, name.bytes, name.size), COMPONENT_PARAMETERS_DIGEST, digest,
                    sizeof digest);
    out = mempcpy(tlv_write(out, TLV_NONCE, &nonce, sizeof nonce), rest, rest_size);
    packet->size = (uint16_t)(out - packet->wire);
    return true;
}

/* The next element of a type, past any others. */
static bool seek(struct cursor *cursor, uint32_t type, struct tlv *element, const uint8_t **start)
{
    do
        *start = cursor->at;
    while (cursor_read(cursor, element) && element->type != type);
    return *start != cursor->at && element->type == type;
}

static bool read_parameters(struct cursor *value, uint32_t *lifetime_ms, uint8_t *challenge)
{
    uint64_t lifetime;
    if (!cursor_read_fixed(value, 4, &lifetime) || cursor_left(*value) < CHALLENGE_SIZE)
        return false;
    *lifetime_ms = (uint32_t)lifetime;
    memcpy(challenge, value->at, CHALLENGE_SIZE);
    return true;
}

static bool read_signature_info(struct cursor value, struct update *update)
{
    struct tlv type, time;
    const uint8_t *start;
    return cursor_read(&value, &type) && type.type == TLV_SIGNATURE_TYPE &&
           tlv_integer(type, &update->signature_type) &&
           seek(&value, TLV_SIGNATURE_TIME, &time, &start) && tlv_integer(time, &update->time_ms);
}

bool update_read(const struct packet *interest, struct name producer, struct update *update)
{
    struct name name = packet_name(interest);
    size_t signed_size = producer.size + UPDATE_KEYWORD_SIZE;
    struct cursor rest = {name.bytes + name.size, interest->wire + interest->size};
    struct tlv parameters, info, signature;
    uint64_t version;
    /* The decoder has checked the digest against the parameters. */
    if (name.size != signed_size + DIGEST_COMPONENT_SIZE ||
        name.bytes[signed_size] != COMPONENT_PARAMETERS_DIGEST ||
        !seek(&rest, TLV_PARAMETERS, &parameters, &update->signed_rest.at) ||
        !cursor_read_fixed(&parameters.value, 1, &version) || version != UPDATE_VERSION ||
        !read_parameters(&parameters.value, &update->lifetime_ms, update->challenge) ||
        !cursor_read(&rest, &info) || info.type != TLV_INTEREST_SIGNATURE_INFO ||
        !read_signature_info(info.value, update) || !cursor_read(&rest, &signature) ||
        signature.type != TLV_INTEREST_SIGNATURE_VALUE)
        return false;
    update->signed_name = cursor_over(name.bytes, signed_size);
    update->signed_rest.end = info.value.end;
    update->signature = signature.value;
    return true;
}

bool update_verify(const struct update *update, EVP_PKEY *key)
{
    /* Ed25519 takes its message in one piece. */
    uint8_t bytes[UPDATE_SIZE_LIMIT];
    uint8_t *end = mempcpy(bytes, update->signed_name.at, cursor_left(update->signed_name));
    end = mempcpy(end, update->signed_rest.at, cursor_left(update->signed_rest));
    struct signature signature = {
        .type = update->signature_type, .covered = {bytes, end}, .value = update->signature};
    return signature_is_by(&signature, key);
}

void update_write_reply(struct mobility_packet *packet, struct name asked,
                        const struct update_reply *reply)
{
    uint8_t content[REPLY_SIZE] = {UPDATE_VERSION, reply->verdict};
    memcpy(tlv_write_fixed(content + 2, reply->lifetime_ms, 4), reply->challenge, CHALLENGE_SIZE);
    struct data_parts parts = {asked, .content = content, .content_size = sizeof content};
    packet->size = (uint16_t)encode_data(packet->wire, &parts);
}

bool update_read_reply(const struct packet *data, struct update_reply *reply)
{
    struct cursor content = cursor_over(data->wire + data->content_at, data->content_size);
    uint64_t version, verdict;
    if (!cursor_read_fixed(&content, 1, &version) || version != UPDATE_VERSION ||
        !cursor_read_fixed(&content, 1, &verdict))
        return false;
    reply->verdict = (uint8_t)verdict;
    return read_parameters(&content, &reply->lifetime_ms, reply->challenge);
}
