/* The files of Unix sockets that listen. */
#pragma once

#include "common/error.h"

/* Removes a socket of this type on which nothing listens. Returns 0 once the path is free, else an
 * errno: ENOTSOCK for any other file, and EADDRINUSE for a socket that is alive. */
int socket_file_clear(const char *path, int type);

/* A listening, non-blocking management socket that only its owner and `group` (or, if NULL, the
 * process's own) can open; -1 on failure. It replaces the socket of a dead `who`, but never a live
 * one's or any other file. With `own_folder`, the folder is made, and must belong to this user. */
int socket_file_open(const char *path, const char *who, const char *group, bool own_folder,
                     struct error *error);
