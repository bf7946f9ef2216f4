/* Keys and certificates in files. Failures are input errors that name the file. */
#pragma once

#include <openssl/types.h>

#include "common/error.h"
#include "dataplane/trust/certificate.h"

/* Reads an unencrypted private key in PEM, or in base64 as ndn-cxx keeps it. The caller must
 * EVP_PKEY_free any key from these calls. */
EVP_PKEY *key_file_read_private(const char *path, struct error *error);

/* Reads a public key in PEM, or from an NDN certificate as `ndnsec cert-dump` prints it. Only the
 * certificate's key counts: its name, dates and issuer are not checked. */
EVP_PKEY *key_file_read_public(const char *path, struct error *error);

/* Reads a whole NDN certificate, as `ndnsec cert-dump` prints it. */
struct certificate *key_file_read_certificate(const char *path, struct error *error);

/* The public key in FOLDER/ID.pem, where ID is the id as a name's URI writes it. With no such file
 * it succeeds, and *key is NULL. */
bool key_file_find(const char *folder, struct name id, EVP_PKEY **key, struct error *error);
