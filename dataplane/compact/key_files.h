/* Producers' keys in PEM files. Failures are input errors that name the file. */
#pragma once

#include <openssl/types.h>

#include "common/error.h"
#include "lookup/name.h"

/* For the caller to EVP_PKEY_free. A private key must not be encrypted. */
EVP_PKEY *key_file_read_private(const char *path, struct error *error);

/* The public key in FOLDER/ID.pem, where ID is the id as a name's URI writes it. With no such file
 * it returns NULL and leaves the error's text empty. */
EVP_PKEY *key_file_find(const char *folder, struct name id, struct error *error);
