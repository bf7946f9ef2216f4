#include "dataplane/mobility/update.h"

#include "ndn/signed_interest.h"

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
bool update_write(struct mobility_packet *packet, struct name producer, const struct update *update,
                  EVP_PKEY *key, uint32_t nonce)
{
    uint8_t name[UPDATE_SIZE_LIMIT], parameters[PARAMETERS_SIZE] = {UPDATE_VERSION};
    memcpy(tlv_write_fixed(parameters + 1, update->lifetime_ms, 4), update->challenge,
           CHALLENGE_SIZE);
    size_t id_at = name_parent(producer).size;
    struct interest_parts parts = {.name = update_name(name, producer), .nonce = nonce};
    struct signing signing = {.parameters = cursor_over(parameters, sizeof parameters),
                              .key = key,
                              .locator = {producer.bytes + id_at, producer.size - id_at},
                              .time_ms = update->time_ms};
    uint8_t wire[PACKET_SIZE_LIMIT];
    size_t size = signed_interest_encode(wire, &parts, &signing);
    if (!size || size > UPDATE_SIZE_LIMIT)
        return false;
    memcpy(packet->wire, wire, size);
    packet->size = (uint16_t)size;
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
