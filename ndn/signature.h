/* NDN's signatures by a public key. These calls allocate, so they are not for an engine. */
#pragma once

#include <openssl/types.h>

#include "ndn/tlv.h"
#include "ndn/types.h"

enum { RSA_BITS_LEAST = 2048, RSA_BITS_MOST = 4096 };

struct signature {
    uint64_t type;
    struct cursor covered; /* the bytes that it signs */
    struct cursor value;
};

/* SIGNATURE_NULL for a key that is not Ed25519, ECDSA, or RSA of a size within the bounds. */
enum signature_type signature_type_of(const EVP_PKEY *key);

/* `*size` is the room at `out`, and becomes the signature's size. It fails if OpenSSL does. */
bool signature_make(EVP_PKEY *key, struct cursor covered, uint8_t *out, size_t *size);

/* False if it is not Data, or has bytes after its signature, which nothing would vouch for. */
bool signature_read_data(const uint8_t *wire, size_t size, struct signature *signature);

bool signature_is_by(const struct signature *signature, EVP_PKEY *key);

/* Whether it is a DigestSha256 that matches. */
bool signature_is_digest(const struct signature *signature);
