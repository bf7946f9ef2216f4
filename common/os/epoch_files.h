/* The last few versions of something, each in a file FOLDER/KIND-EPOCH.json. */
#pragma once

#include <limits.h>

#include "common/error.h"

enum { EPOCHS_KEPT = 8 };

struct epoch_path {
    char text[PATH_MAX];
};

struct epoch_path epoch_path(const char *folder, const char *kind, uint64_t epoch);

/* For a program's start: fills in the latest epochs that have a file, oldest first, and returns how
 * many. It also removes the scratch files of saves that were killed. */
size_t epoch_files_list(const char *folder, const char *kind, uint64_t epochs[EPOCHS_KEPT]);

/* Fills the error for an epoch, or 0 for an unnamed one, that is not among those kept. */
void epoch_files_refuse(uint64_t epoch, const uint64_t *kept, size_t count, struct error *error);
