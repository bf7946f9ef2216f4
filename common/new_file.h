/* Writes a file beside its path and then renames it, so that the path holds either the old content
 * or all of the new. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "common/error.h"

struct new_file {
    FILE *out;
    char path[PATH_MAX], scratch[PATH_MAX + 32];
};

/* A path that cannot be written is an input error. */
bool new_file_open(struct new_file *file, const char *path, struct error *error);

/* Each closes the file. A failed commit leaves the old content. */
bool new_file_commit(struct new_file *file, struct error *error);
void new_file_abandon(struct new_file *file);

/* Whether new_file_open would succeed; it leaves nothing behind. */
bool new_file_check(const char *path, struct error *error);

/* Whether two paths name one file. */
bool new_file_is(const char *path, const char *other);
