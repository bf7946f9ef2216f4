#include "dataplane/compact/key_files.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include <openssl/err.h>
#include <openssl/pem.h>

#include "common/text_file.h"
#include "dataplane/compact/update.h"
#include "lookup/name_uri.h"

#define KEY_FILE_LIMIT (64 * KIB)

/* OpenSSL would otherwise ask at the terminal. */
static int refuse_password(char *password, int room, int writing, void *context)
{
    return -1;
}

static EVP_PKEY *read_key(const char *path, bool private, struct error *error)
{
    size_t size;
    char *text = text_file_read(path, KEY_FILE_LIMIT, &size, error);
    if (!text)
        return NULL;
    BIO *source = BIO_new_mem_buf(text, (int)size);
    EVP_PKEY *key = source ? (private ? PEM_read_bio_PrivateKey
                                      : PEM_read_bio_PUBKEY)(source, NULL, refuse_password, NULL)
                           : NULL;
    BIO_free(source);
    explicit_bzero(text, size);
    free(text);
    ERR_clear_error();
    if (key && update_key_is_usable(key))
        return key;
    if (key)
        error_set(error, ERROR_INPUT, "%s: the key must be Ed25519, ECDSA, or RSA of %d to %d bits",
                  path, RSA_BITS_LEAST, RSA_BITS_MOST);
    else
        error_set(error, ERROR_INPUT, "%s: not %s key in PEM; `openssl %s` makes one", path,
                  private ? "an unencrypted private" : "a public",
                  private ? "genpkey -algorithm ed25519" : "pkey -pubout");
    EVP_PKEY_free(key);
    return NULL;
}

EVP_PKEY *key_file_read_private(const char *path, struct error *error)
{
    return read_key(path, true, error);
}

/* A URI escapes every slash within a component, so no id leads out of the folder. */
EVP_PKEY *key_file_find(const char *folder, struct name id, struct error *error)
{
    char uri[NAME_URI_ROOM], path[PATH_MAX];
    struct stat status;
    *error->text = '\0';
    if (snprintf(path, sizeof path, "%s%s.pem", folder, name_to_uri(id, uri)) >= (int)sizeof path)
        return NULL;
    if (stat(path, &status) != 0 ? errno == ENOENT || errno == ENAMETOOLONG
                                 : !S_ISREG(status.st_mode))
        return NULL;
    return read_key(path, false, error);
}
