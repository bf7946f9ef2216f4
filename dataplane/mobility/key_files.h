/* The folder of mobile producers' keys. Failures are input errors that name the file. */
#pragma once

#include "dataplane/trust/key_file.h"
#include "ndn/name.h"

/* The public key in FOLDER/ID.pem, where ID is the id as a name's URI writes it. With no such file
 * it returns NULL and leaves the error's text empty. */
EVP_PKEY *key_file_find(const char *folder, struct name id, struct error *error);
