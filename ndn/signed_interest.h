/* Signed Interests. Like the rest of ndn/signature.h, they are not for an engine. */
#pragma once

#include "ndn/encode.h"
#include "ndn/signature.h"

struct signed_interest {
    struct signature signature; /* it borrows from the packet, and from `covered` */
    uint64_t time_ms;           /* since 1970; 0 if it has none */
    uint8_t covered[PACKET_SIZE_LIMIT];
};

/* Reads a decoded Interest that is signed as in packet format v0.3, or in the last four components
 * of its name, as NFD's commands used to be. False if it is neither. */
bool signed_interest_read(const struct packet *interest, struct signed_interest *result);

struct signing {
    struct cursor parameters; /* the ApplicationParameters, which may be empty */
    EVP_PKEY *key;            /* NULL signs with a digest */
    struct name locator;      /* of the key */
    uint64_t nonce;           /* the SignatureNonce; 0 leaves it out */
    uint64_t time_ms;
};

/* Writes an Interest in format v0.3. Returns its size, or 0 if it would be too large or OpenSSL
 * fails. */
size_t signed_interest_encode(uint8_t out[PACKET_SIZE_LIMIT], const struct interest_parts *parts,
                              const struct signing *signing);
