/* Folders that a program keeps its files in. */
#pragma once

#include "common/error.h"

/* Makes it unless it is there, and checks that it can be written. */
bool folder_make(const char *path, struct error *error);

/* Waits until its list of files is on the disk, so that a loss of power undoes no change to it. */
void folder_sync(const char *path);

/* Removes it with all that it holds, following no link and crossing no mount; or removes a file.
 * A failure leaves its cause in errno. */
bool folder_remove(const char *path);
