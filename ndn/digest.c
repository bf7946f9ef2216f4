#include "ndn/digest.h"

/* OpenSSL 3's EVP calls allocate and lock for each digest; the older ones work on the stack. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>

void digest_compute(const uint8_t *bytes, size_t size, uint8_t digest[DIGEST_SIZE])
{
    SHA256_CTX context;
    SHA256_Init(&context);
    SHA256_Update(&context, bytes, size);
    SHA256_Final(digest, &context);
}

bool digest_matches(const uint8_t *bytes, size_t size, const uint8_t digest[DIGEST_SIZE])
{
    uint8_t computed[DIGEST_SIZE];
    digest_compute(bytes, size, computed);
    return memcmp(computed, digest, DIGEST_SIZE) == 0;
}
