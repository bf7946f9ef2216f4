/* The files of Unix sockets. */
#pragma once

#include <sys/un.h>

#include "common/error.h"

struct socket_path {
    char text[sizeof((struct sockaddr_un *)0)->sun_path];
};

/* bind or connect, for a path of any length: one too long for a socket address is reached through
 * its folder. They return 0 or an errno. */
int socket_file_bind(int fd, const char *path);
int socket_file_connect(int fd, const char *path);

/* Removes a socket of this type on which nothing listens. Returns 0 once the path is free, else an
 * errno: ENOTSOCK for any other file, and EADDRINUSE for a socket that is alive. */
int socket_file_clear(const char *path, int type);

/* A listening, non-blocking management socket that only its owner and `group` (or, if NULL, the
 * process's own) can open; -1 on failure. It replaces the socket of a dead `who`, but never a live
 * one's or any other file. With `own_folder`, the folder is made, and must belong to this user. */
int socket_file_open(const char *path, const char *who, const char *group, bool own_folder,
                     struct error *error);
