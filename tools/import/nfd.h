/* Turns the configuration of NFD 24.07 into Cairn's. docs/reference/import-nfd.md has the rules. */
#pragma once

#include "common/json.h"
#include "tools/import/interfaces.h"

/* Returns an object for the caller to release, or NULL. Its members are:
 *   configuration   Cairn's keys
 *   yaml            the same, as the text of a file
 *   notes           what was not carried over as it stood, in the order of the file: each has
 *                   `file`, `line` (null for an absent setting), `setting`, `kind` and `message`
 * A file that NFD would refuse is an input error, which names the file and the line. */
json_t *import_nfd(const char *path, const struct host_interfaces *interfaces, struct error *error);

/* Writes the notes of such a result on stderr. */
void import_log_notes(const json_t *result);
