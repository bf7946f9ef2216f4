/* NDN certificates: Data named IDENTITY/KEY/KEY-ID/ISSUER/VERSION, whose content is a public key.
 */
#pragma once

#include "ndn/packet.h"
#include "ndn/signature.h"
#include "ndn/validity.h"

/* Its names and its signature lie in its own `wire`. */
struct certificate {
    struct name name;
    struct name key_name; /* the name up to KEY-ID */
    struct name identity;
    EVP_PKEY *key;
    struct validity validity;
    struct signature signature;
    size_t size;
    uint8_t wire[];
};

/* Copies and reads a certificate, and verifies nothing. NULL if it is ill-formed, its key is of a
 * kind that signature_type_of does not know, or memory has run out. */
struct certificate *certificate_parse(const uint8_t *wire, size_t size);
void certificate_free(struct certificate *certificate);

/* Splits a KeyLocator, which names a key or a certificate; false if it does neither. */
bool certificate_split_locator(struct name locator, struct name *key_name, struct name *identity);

/* Owns some certificates. A zeroed set is empty. */
struct certificate_set {
    struct certificate **items;
    size_t count;
};

/* Adds a copy. In a set of `limit`, it replaces the oldest. False as for certificate_parse. */
bool certificate_set_add(struct certificate_set *set, size_t limit, const uint8_t *wire,
                         size_t size);
void certificate_set_clear(struct certificate_set *set);

/* The newest certificate whose name starts with `locator`, or NULL. */
const struct certificate *certificate_set_find(const struct certificate_set *set,
                                               struct name locator);
