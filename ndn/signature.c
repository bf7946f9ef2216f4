#include "ndn/signature.h"

#include <openssl/err.h>
#include <openssl/evp.h>

#include "ndn/digest.h"

enum signature_type signature_type_of(const EVP_PKEY *key)
{
    int kind = EVP_PKEY_get_base_id(key);
    int bits = EVP_PKEY_get_bits(key);
    if (kind == EVP_PKEY_ED25519)
        return SIGNATURE_ED25519;
    if (kind == EVP_PKEY_EC)
        return SIGNATURE_ECDSA;
    if (kind == EVP_PKEY_RSA && bits >= RSA_BITS_LEAST && bits <= RSA_BITS_MOST)
        return SIGNATURE_RSA;
    return SIGNATURE_NULL;
}

/* Ed25519 does its own hashing. */
static const EVP_MD *digest_for(const EVP_PKEY *key)
{
    return signature_type_of(key) == SIGNATURE_ED25519 ? NULL : EVP_sha256();
}

bool signature_make(EVP_PKEY *key, struct cursor covered, uint8_t *out, size_t *size)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool done = context && EVP_DigestSignInit(context, NULL, digest_for(key), NULL, key) == 1 &&
                EVP_DigestSign(context, out, size, covered.at, cursor_left(covered)) == 1;
    EVP_MD_CTX_free(context);
    return done;
}

bool signature_read_info(struct cursor info, struct signature *signature)
{
    struct tlv first;
    signature->info = info;
    return cursor_read(&info, &first) && first.type == TLV_SIGNATURE_TYPE &&
           tlv_integer(first, &signature->type);
}

bool signature_key_locator(const struct signature *signature, struct name *locator)
{
    struct cursor wrapper, name;
    if (!cursor_find(signature->info, TLV_KEY_LOCATOR, &wrapper) ||
        !cursor_find(wrapper, TLV_NAME, &name))
        return false;
    *locator = (struct name){name.at, cursor_left(name)};
    return name_is_well_formed(*locator);
}

bool signature_read_data(const uint8_t *wire, size_t size, struct signature *signature)
{
    struct cursor whole = cursor_over(wire, size);
    struct tlv data, element;
    if (!cursor_read(&whole, &data) || data.type != TLV_DATA)
        return false;
    bool has_type = false;
    signature->covered = cursor_over(data.value.at, 0);
    while (cursor_read(&data.value, &element)) {
        if (element.type == TLV_SIGNATURE_VALUE) {
            signature->value = element.value;
            return has_type && !cursor_left(data.value);
        }
        if (element.type == TLV_SIGNATURE_INFO)
            has_type = signature_read_info(element.value, signature);
        signature->covered.end = data.value.at;
    }
    return false;
}

bool signature_is_by(const struct signature *signature, EVP_PKEY *key)
{
    if (signature->type != signature_type_of(key))
        return false;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool sound = context && EVP_DigestVerifyInit(context, NULL, digest_for(key), NULL, key) == 1 &&
                 EVP_DigestVerify(context, signature->value.at, cursor_left(signature->value),
                                  signature->covered.at, cursor_left(signature->covered)) == 1;
    EVP_MD_CTX_free(context);
    ERR_clear_error(); /* the thread's other users of OpenSSL would take its errors for their own */
    return sound;
}

bool signature_is_digest(const struct signature *signature)
{
    return signature->type == SIGNATURE_DIGEST && cursor_left(signature->value) == DIGEST_SIZE &&
           digest_matches(signature->covered.at, cursor_left(signature->covered),
                          signature->value.at);
}
