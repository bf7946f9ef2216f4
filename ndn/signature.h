/* Makes and verifies NDN signatures. These calls allocate, so an engine must not use them. */
#pragma once

#include <openssl/types.h>

#include "ndn/name.h"
#include "ndn/types.h"

enum { RSA_BITS_LEAST = 2048, RSA_BITS_MOST = 4096 };

struct signature {
    uint64_t type;
    struct cursor info;    /* the SignatureInfo's elements */
    struct cursor covered; /* the bytes that it signs */
    struct cursor value;
};

/* SIGNATURE_NULL for a key that is not Ed25519, ECDSA, or RSA of a size within the bounds. */
enum signature_type signature_type_of(const EVP_PKEY *key);

/* Signs `covered`. *size is the room at `out`, and becomes the signature's size. False if OpenSSL
 * fails. */
bool signature_make(EVP_PKEY *key, struct cursor covered, uint8_t *out, size_t *size);

/* Finds a Data packet's signature. False if the packet is not Data, or has bytes after the
 * signature, which would be unsigned. */
bool signature_read_data(const uint8_t *wire, size_t size, struct signature *signature);

/* Sets `info` and `type` from the value of a SignatureInfo; false if that has no type. */
bool signature_read_info(struct cursor info, struct signature *signature);

/* The name in the KeyLocator; false if there is none. */
bool signature_key_locator(const struct signature *signature, struct name *locator);

bool signature_is_by(const struct signature *signature, EVP_PKEY *key);

/* Whether it is a DigestSha256 that matches. */
bool signature_is_digest(const struct signature *signature);
