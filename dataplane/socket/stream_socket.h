/* Opens kernel TCP and Unix stream sockets for NDN and WebSocket, and memif's control sockets. All
 * are non-blocking. */
#pragma once

#include "common/net/address.h"

/* Returns a listening socket, and writes the bound port into *address. A unix:// socket is open to
 * every user, as NFD's is; its folder is made if need be, and a socket that a dead process left is
 * replaced. On failure it returns -1 with an error that suggests a fix. */
int stream_socket_listen(struct address *address, struct error *error);

/* Returns a socket that becomes writable when connecting ends, or -1 with errno set. */
int stream_socket_connect(const struct address *remote);

/* Sets the options of a connected TCP socket, and writes its local address to *local. */
void stream_socket_tune(int fd, union socket_address *local);
