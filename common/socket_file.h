/* The management socket's file. */
#pragma once

#include "common/error.h"

/* A listening, non-blocking Unix socket that only its owner and `group` (or, if NULL, the process's
 * own) can open; -1 on failure. It replaces the socket of a dead `who`, but never a live one's or
 * any other file. With `own_folder`, the folder is made, and must belong to this user. */
int socket_file_open(const char *path, const char *who, const char *group, bool own_folder,
                     struct error *error);
