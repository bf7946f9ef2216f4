/* Writes a file beside its path and then renames it, so that the path holds either the old content
 * or all of the new.
 *
 * The file has no name while it is written, so a killed writer leaves nothing. It is a scratch file
 * for the moment before the rename, and throughout where the file system has no O_TMPFILE. The next
 * writer of the same path removes those that were left. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "common/error.h"

struct new_file {
    FILE *out;
    bool named; /* it is at `scratch` */
    char path[PATH_MAX], scratch[PATH_MAX + 32];
};

/* A path that cannot be written is an input error, unless the disk is full or failing. */
bool new_file_open(struct new_file *file, const char *path, struct error *error);

/* Each closes the file. A failed commit leaves the old content. */
bool new_file_commit(struct new_file *file, struct error *error);
void new_file_abandon(struct new_file *file);

/* Whether new_file_open would succeed; it leaves nothing behind. */
bool new_file_check(const char *path, struct error *error);

/* Removes the scratch files that killed writers left of the files that match `pattern`, which is
 * for fnmatch with FNM_EXTMATCH. Only for a program's own folder: those of releases up to 0.2.0
 * have names that a user's backup could have too. */
void new_file_sweep(const char *folder, const char *pattern);

/* Whether two paths name one file. */
bool new_file_is(const char *path, const char *other);
