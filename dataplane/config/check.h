/* What the files that check a configuration share. */
#pragma once

#include "common/dictionary.h"
#include "dataplane/config/config.h"

#define refuse(map, key, ...) \
    (error_set(error, ERROR_INPUT, __VA_ARGS__), node_blame(map, key, error), false)

/* Adds a text to a dictionary; *repeated says whether it was there. */
static inline bool note_text(struct dictionary *seen, const char *text, bool *repeated,
                             struct error *error)
{
    uint32_t count = seen->count, number = dictionary_add(seen, text);
    *repeated = number < count;
    return number != DICTIONARY_ABSENT || fail_memory(error);
}

/* The faces, and the rows that name one. */
bool config_check_faces(const struct config *config, struct error *error);

/* The `allow` lists of listeners, ports and the metrics. */
bool config_check_allow(const struct config *config, struct error *error);
