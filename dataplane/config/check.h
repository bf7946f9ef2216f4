/* Helpers shared by the source files that validate a configuration. */
#pragma once

#include "common/dictionary.h"
#include "dataplane/config/config.h"

#define refuse(map, key, ...) fail_at(map, key, error, __VA_ARGS__)

/* Adds a text to a dictionary, and sets *repeated if it was already there. */
static inline bool note_text(struct dictionary *seen, const char *text, bool *repeated,
                             struct error *error)
{
    uint32_t count = seen->count, number = dictionary_add(seen, text);
    *repeated = number < count;
    return number != DICTIONARY_ABSENT || fail_memory(error);
}

/* Checks the faces, and the face names in the routes and in the cache's binding. */
bool config_check_faces(const struct config *config, struct error *error);

bool config_check_registration(const struct config *config, struct error *error);
/* Checks a face's `vni` and inner addresses, or that it has none of them. */
bool config_check_face_vxlan(const struct config *config, const struct face_config *face,
                             struct error *error);

/* Checks the `allow` lists of listeners, ports and the metrics. */
bool config_check_allow(const struct config *config, struct error *error);
