/* MobiCCN's messages, which anyone may send to an edge router. */
#include <openssl/evp.h>
#include <stdlib.h>

#include "dataplane/mobility/notice.h"
#include "dataplane/mobility/update.h"
#include "ndn/digest.h"
#include "tests/fuzz/target.h"

static const struct name producer = {(const uint8_t *)"\010\001g\010\001p", 6};

static bool read_update(const uint8_t *bytes, size_t size)
{
    static EVP_PKEY *key;
    uint8_t name[UPDATE_SIZE_LIMIT], wire[PACKET_SIZE_LIMIT], digest[DIGEST_SIZE] = {0};
    promise(key ||
            (key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, digest, sizeof digest)));
    digest_compute(bytes, size, digest);
    uint8_t *end = tlv_write(name + update_name(name, producer).size, COMPONENT_PARAMETERS_DIGEST,
                             digest, sizeof digest);
    size_t name_size = (size_t)(end - name);
    end = tlv_write_head(wire, TLV_INTEREST, tlv_size(TLV_NAME, name_size) + size);
    end = mempcpy(tlv_write(end, TLV_NAME, name, name_size), bytes, size);
    uint8_t *copy = fuzz_copy(wire, (size_t)(end - wire));
    struct packet interest = {copy, .size = (uint16_t)(end - wire)};
    struct update update;
    bool taken = !packet_decode(&interest, 0) && update_read(&interest, producer, &update);
    promise(!taken || !update_verify(&update, key));
    free(copy);
    return taken;
}

static bool read_notice(const uint8_t *bytes, size_t size)
{
    static struct message_key *key;
    uint8_t name[PACKET_SIZE_LIMIT] = {0};
    promise(key || (key = message_key_create(name, &(struct error){0})));
    uint8_t *end =
        tlv_write(name + update_name(name, producer).size, COMPONENT_GENERIC, bytes, size);
    struct name whole = {fuzz_copy(name, (size_t)(end - name)), (size_t)(end - name)};
    struct notice notice;
    enum drop refusal = notice_read(whole, producer, &notice, (struct notice_link){1, 2}, key);
    promise(refusal != DROP_NONE);
    free((void *)whole.bytes);
    return refusal == DROP_UPDATE_FORGED;
}

/* An Update's signed elements, a notice, or a reply's content. Being well-formed is the most that
 * one made without the keys may be. */
FUZZ_TARGET(update)
{
    if (size > PACKET_SIZE_LIMIT / 2)
        return false;
    struct update_reply reply;
    struct packet data = {.wire = (uint8_t *)bytes, .content_size = (uint16_t)size};
    bool taken = update_read_reply(&data, &reply);
    taken |= read_update(bytes, size);
    return read_notice(bytes, size) || taken;
}
