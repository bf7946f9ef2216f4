#include "dataplane/trust/certificate.h"

#include <stdlib.h>

#include <openssl/err.h>
#include <openssl/x509.h>

static bool is_key_name(struct name name, struct name *identity)
{
    struct name up_to_key = name_parent(name);
    *identity = name_parent(up_to_key);
    struct name word = {name.bytes + identity->size, up_to_key.size - identity->size};
    return name_equal(word, NAME_LITERAL("\010\003KEY"));
}

bool certificate_split_locator(struct name locator, struct name *key_name, struct name *identity)
{
    *key_name = name_parent(name_parent(locator));
    if (is_key_name(*key_name, identity))
        return true;
    *key_name = locator;
    return is_key_name(*key_name, identity);
}

static bool read_fields(struct certificate *certificate)
{
    struct packet data = {.wire = certificate->wire, .size = (uint16_t)certificate->size};
    struct cursor validity;
    if (packet_decode_network(&data) != DROP_NONE || data.kind != PACKET_DATA)
        return false;
    certificate->name = packet_name(&data);
    certificate->key_name = name_parent(name_parent(certificate->name));
    if (!is_key_name(certificate->key_name, &certificate->identity) ||
        !signature_read_data(data.wire, data.size, &certificate->signature) ||
        !cursor_find(certificate->signature.info, TLV_VALIDITY, &validity) ||
        !validity_read(validity, &certificate->validity))
        return false;
    const uint8_t *content = data.wire + data.content_at;
    certificate->key = d2i_PUBKEY(NULL, &content, data.content_size);
    ERR_clear_error();
    return certificate->key && signature_type_of(certificate->key) != SIGNATURE_NULL;
}

struct certificate *certificate_parse(const uint8_t *wire, size_t size)
{
    struct certificate *certificate =
        size <= PACKET_SIZE_LIMIT ? calloc(1, sizeof *certificate + size) : NULL;
    if (!certificate)
        return NULL;
    certificate->size = size;
    memcpy(certificate->wire, wire, size);
    if (read_fields(certificate))
        return certificate;
    certificate_free(certificate);
    return NULL;
}

void certificate_free(struct certificate *certificate)
{
    if (certificate)
        EVP_PKEY_free(certificate->key);
    free(certificate);
}

bool certificate_set_add(struct certificate_set *set, size_t limit, const uint8_t *wire,
                         size_t size)
{
    if (!set->items)
        set->items = calloc(limit, sizeof(struct certificate *));
    struct certificate *certificate = set->items ? certificate_parse(wire, size) : NULL;
    if (!certificate)
        return false;
    if (set->count == limit) {
        certificate_free(set->items[0]);
        set->count--;
        memmove((void *)set->items, set->items + 1, set->count * sizeof(struct certificate *));
    }
    set->items[set->count++] = certificate;
    return true;
}

void certificate_set_clear(struct certificate_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        certificate_free(set->items[i]);
    free((void *)set->items);
    *set = (struct certificate_set){0};
}

const struct certificate *certificate_set_find(const struct certificate_set *set,
                                               struct name locator)
{
    for (size_t i = set->count; i-- > 0;)
        if (name_starts_with(set->items[i]->name, locator))
            return set->items[i];
    return NULL;
}
