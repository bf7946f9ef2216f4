#include "dataplane/mobility/notice.h"

#include <openssl/crypto.h>

#include "dataplane/mobility/update.h"
#include "ndn/encode.h"

enum { BODY_SIZE = 1 + 1 + 4 + 8 + 8, NOTICE_SIZE = BODY_SIZE + MESSAGE_MAC_SIZE };

/* Over the link, and the name up to where the MAC goes. */
static bool compute_mac(struct cursor name, struct notice_link link, struct message_key *key,
                        uint8_t mac[MESSAGE_MAC_SIZE])
{
    uint8_t bytes[8 + UPDATE_SIZE_LIMIT];
    memcpy(tlv_write_fixed(tlv_write_fixed(bytes, link.from, 4), link.to, 4), name.at,
           cursor_left(name));
    return message_mac(key, bytes, 8 + cursor_left(name), mac);
}

void notice_write(struct mobility_packet *packet, struct name producer, const struct notice *notice,
                  struct notice_link link, struct message_key *key, uint32_t nonce)
{
    uint8_t name[UPDATE_SIZE_LIMIT] = {0};
    uint8_t *out =
        tlv_write_head(name + update_name(name, producer).size, COMPONENT_GENERIC, NOTICE_SIZE);
    out = tlv_write_fixed(tlv_write_fixed(out, NOTICE_VERSION, 1), notice->kind, 1);
    out = tlv_write_fixed(tlv_write_fixed(out, notice->lifetime_ms, 4), notice->sequence, 8);
    out = tlv_write_fixed(out, notice->sent, 8);
    compute_mac((struct cursor){name, out}, link, key, out); /* else the neighbour refuses it */
    struct interest_parts parts = {{name, (size_t)(out - name) + MESSAGE_MAC_SIZE}, .nonce = nonce};
    packet->size = (uint16_t)encode_interest(packet->wire, &parts);
}

enum drop notice_read(struct name name, struct name producer, struct notice *notice,
                      struct notice_link link, struct message_key *key)
{
    struct cursor rest = {name.bytes + producer.size + UPDATE_KEYWORD_SIZE, name.bytes + name.size};
    struct tlv component;
    uint64_t version, kind, lifetime;
    if (!cursor_read(&rest, &component) || cursor_left(rest) ||
        cursor_left(component.value) != NOTICE_SIZE)
        return DROP_UPDATE_MALFORMED;
    struct cursor *body = &component.value;
    if (!cursor_read_fixed(body, 1, &version) || version != NOTICE_VERSION ||
        !cursor_read_fixed(body, 1, &kind) || kind < NOTICE_ANNOUNCE || kind > NOTICE_WITHDRAW ||
        !cursor_read_fixed(body, 4, &lifetime) || !cursor_read_fixed(body, 8, &notice->sequence) ||
        !cursor_read_fixed(body, 8, &notice->sent))
        return DROP_UPDATE_MALFORMED;
    notice->kind = (enum notice_kind)kind;
    notice->lifetime_ms = (uint32_t)lifetime;
    uint8_t mac[MESSAGE_MAC_SIZE];
    return compute_mac((struct cursor){name.bytes, body->at}, link, key, mac) &&
                   CRYPTO_memcmp(mac, body->at, sizeof mac) == 0
               ? DROP_NONE
               : DROP_UPDATE_FORGED;
}
