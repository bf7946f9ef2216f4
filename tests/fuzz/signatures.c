/* What the verifier reads: any producer's Data, and the operator's key files. */
#include <openssl/evp.h>
#include <stdlib.h>

#include "dataplane/trust/key_file.h"
#include "ndn/signature.h"
#include "tests/fuzz/target.h"

/* Nothing made without the key may pass for its work. */
FUZZ_TARGET(signature)
{
    static EVP_PKEY *key;
    static const uint8_t secret[32];
    if (!key)
        key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, secret, sizeof secret);
    promise(key);
    uint8_t *wire = fuzz_copy(bytes, size);
    struct signature signature;
    bool taken = signature_read_data(wire, size, &signature);
    if (taken) {
        promise(signature.covered.at > wire && signature.covered.end < signature.value.at);
        promise(!signature_is_by(&signature, key));
        promise(!signature_is_digest(&signature) || signature.type == SIGNATURE_DIGEST);
    }
    free(wire);
    return taken;
}

FUZZ_TARGET(public_key)
{
    struct error error;
    EVP_PKEY *key = key_file_read_public(fuzz_file(bytes, size), &error);
    bool taken = key;
    promise(!taken || signature_type_of(key) != SIGNATURE_NULL);
    EVP_PKEY_free(key);
    return fuzz_verdict(taken, &error);
}
