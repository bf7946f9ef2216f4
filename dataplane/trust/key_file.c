#include "dataplane/trust/key_file.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include <openssl/err.h>
#include <openssl/pem.h>

#include "common/text/text_file.h"
#include "ndn/name_uri.h"
#include "ndn/packet.h"
#include "ndn/signature.h"

#define KEY_FILE_LIMIT (64 * KIB)

typedef EVP_PKEY *parse_fn(const char *text, int size);

/* OpenSSL would otherwise ask at the terminal. */
static int refuse_password(char *password, int room, int writing, void *context)
{
    return -1;
}

/* Returns the size, or 0 if the text is not base64. */
static size_t decode_base64(const char *text, int size, uint8_t out[KEY_FILE_LIMIT])
{
    int used = 0, last = 0;
    EVP_ENCODE_CTX *decoder = EVP_ENCODE_CTX_new();
    if (!decoder)
        return 0;
    EVP_DecodeInit(decoder);
    bool decoded = EVP_DecodeUpdate(decoder, out, &used, (const uint8_t *)text, size) >= 0 &&
                   EVP_DecodeFinal(decoder, out + used, &last) == 1;
    EVP_ENCODE_CTX_free(decoder);
    return decoded ? (size_t)used + (size_t)last : 0;
}

static EVP_PKEY *parse_private(const char *text, int size)
{
    BIO *source = BIO_new_mem_buf(text, size);
    EVP_PKEY *key = source ? PEM_read_bio_PrivateKey(source, NULL, refuse_password, NULL) : NULL;
    BIO_free(source);
    if (key)
        return key;
    uint8_t bytes[KEY_FILE_LIMIT];
    const uint8_t *der = bytes;
    key = d2i_AutoPrivateKey(NULL, &der, (long)decode_base64(text, size, bytes));
    explicit_bzero(bytes, sizeof bytes);
    return key;
}

/* A certificate is Data whose content is the key in DER. The file has it in base64. */
static EVP_PKEY *parse_certificate(const char *text, int size)
{
    uint8_t wire[KEY_FILE_LIMIT];
    struct packet data = {.wire = wire, .size = (uint16_t)decode_base64(text, size, wire)};
    if (packet_decode_network(&data) != DROP_NONE || data.kind != PACKET_DATA)
        return NULL;
    const uint8_t *content = wire + data.content_at;
    return d2i_PUBKEY(NULL, &content, data.content_size);
}

static EVP_PKEY *parse_public(const char *text, int size)
{
    BIO *source = BIO_new_mem_buf(text, size);
    EVP_PKEY *key = source ? PEM_read_bio_PUBKEY(source, NULL, refuse_password, NULL) : NULL;
    BIO_free(source);
    return key ? key : parse_certificate(text, size);
}

static EVP_PKEY *read_key(const char *path, parse_fn *parse, const char *wanted,
                          struct error *error)
{
    size_t size;
    char *text = text_file_read(path, KEY_FILE_LIMIT, &size, error);
    if (!text)
        return NULL;
    EVP_PKEY *key = parse(text, (int)size);
    explicit_bzero(text, size);
    free(text);
    ERR_clear_error();
    if (!key) {
        error_set(error, ERROR_INPUT, "%s: not %s", path, wanted);
        return NULL;
    }
    if (signature_type_of(key) != SIGNATURE_NULL)
        return key;
    error_set(error, ERROR_INPUT, "%s: the key must be Ed25519, ECDSA, or RSA of %d to %d bits",
              path, RSA_BITS_LEAST, RSA_BITS_MOST);
    EVP_PKEY_free(key);
    return NULL;
}

EVP_PKEY *key_file_read_private(const char *path, struct error *error)
{
    return read_key(path, parse_private,
                    "an unencrypted private key in PEM; `openssl genpkey -algorithm ed25519` makes "
                    "one",
                    error);
}

EVP_PKEY *key_file_read_public(const char *path, struct error *error)
{
    return read_key(path, parse_public,
                    "a public key in PEM, as `openssl pkey -pubout` makes, or an NDN certificate, "
                    "as `ndnsec cert-dump` prints",
                    error);
}

struct certificate *key_file_read_certificate(const char *path, struct error *error)
{
    size_t size;
    char *text = text_file_read(path, KEY_FILE_LIMIT, &size, error);
    if (!text)
        return NULL;
    uint8_t wire[KEY_FILE_LIMIT];
    struct certificate *certificate = certificate_parse(wire, decode_base64(text, (int)size, wire));
    free(text);
    if (!certificate)
        error_set(error, ERROR_INPUT,
                  "%s: not an NDN certificate, as `ndnsec cert-dump` prints, for an Ed25519, ECDSA "
                  "or RSA key",
                  path);
    return certificate;
}

/* A URI escapes every slash within a component, so no id leads out of the folder. */
bool key_file_find(const char *folder, struct name id, EVP_PKEY **key, struct error *error)
{
    char uri[NAME_URI_ROOM], path[PATH_MAX];
    struct stat status;
    *key = NULL;
    if (snprintf(path, sizeof path, "%s%s.pem", folder, name_to_uri(id, uri)) >= (int)sizeof path)
        return true;
    if (stat(path, &status) != 0 ? errno == ENOENT || errno == ENAMETOOLONG
                                 : !S_ISREG(status.st_mode))
        return true;
    *key = key_file_read_public(path, error);
    return *key;
}
