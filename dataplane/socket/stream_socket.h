/* Opens kernel TCP and Unix stream sockets for NDN, and those of memif. All are non-blocking. */
#pragma once

#include "dataplane/face/address.h"

/* Writes the port that it got into *address. A Unix socket is open to every user, as NFD's is; its
 * folder is made if need be, and a socket that a dead process left is replaced. Returns -1 with an
 * error that says how to mend it. */
int stream_socket_listen(struct address *address, struct error *error);

/* Starts to connect: the socket becomes writable when that has ended. Returns -1 with errno. */
int stream_socket_connect(const struct address *remote);

/* For a connected TCP socket. Writes its own address. */
void stream_socket_tune(int fd, union socket_address *local);
