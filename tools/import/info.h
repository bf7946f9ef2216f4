/* Reads the INFO format of Boost's property trees, in which NFD's configuration is written.
 *
 * A setting is a key, an optional value on the same line, and optional braces with more settings.
 * Keys may repeat. A comment runs from `;` to the end of the line. `#include "FILE"` inserts a
 * file, whose path starts from the current folder. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

#define INFO_SIZE_LIMIT MIB /* of all the files together */

enum {
    INFO_SETTING_LIMIT = 20000,
    INFO_DEPTH_LIMIT = 32,   /* of braces */
    INFO_INCLUDE_LIMIT = 64, /* #include lines, in all the files together */
};

struct info_node {
    const char *key, *value; /* UTF-8; the value is "" when there is none */
    const char *file;
    uint32_t line;   /* from 1; 0 in the root */
    uint32_t number; /* its place in the order of reading; 0 in the root */
    struct info_node *parent, *first, *last, *next;
};

/* Returns a root that holds the file's top-level settings. Everything lives in the arena. An input
 * error names the file and the line. */
const struct info_node *info_read(const char *path, struct arena *arena, struct error *error);

static inline const struct info_node *info_first(const struct info_node *section)
{
    return section ? section->first : NULL;
}

/* Loops over the settings of a section, which may be NULL. */
#define INFO_EACH(child, section) \
    for (const struct info_node *(child) = info_first(section); (child); (child) = (child)->next)
