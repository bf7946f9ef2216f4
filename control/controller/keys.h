/* Makes the key files of common/rpc/tls.h: a domain's authority, its controller and its routers. */
#pragma once

#include "common/config/schema.h"

enum { KEY_NAME_LIMIT = 64 /* bytes, which is what a certificate's name holds */ };

/* Writes FOLDER/authority.key, controller.pem and router-NAME.pem for each of `routers`, a list of
 * texts. A file that is there stays, unless `renew` says that the holders' are to be made again.
 * Returns a row for each file, of `file`, `holder` and `made`. */
json_t *keys_make(const char *folder, struct list routers, bool renew, struct error *error);
