/* The sections of `rib` that configure a validator of ndn-cxx, with rules and trust anchors. Unlike
 * NFD's own keys, theirs may be written in either case. */
#pragma once

#include "tools/import/importer.h"

enum { IMPORTED_ANCHOR_LIMIT = 16 }; /* for each validator */

/* Takes the validator of local commands, for which Cairn has no keys. Sets *accepts_all if it has
 * an anchor of the type `any`. */
bool validator_take_local(struct importer *importer, const struct info_node *section,
                          bool *accepts_all);

/* Adds a row to the list `key` of Cairn's `registration` for each trust anchor. `packet` is what
 * the validator is first asked about: "interest" or "data". */
bool validator_import(struct importer *importer, const struct info_node *section,
                      const char *packet, const char *key);
