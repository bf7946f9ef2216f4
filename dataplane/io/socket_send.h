/* Sends a burst of datagrams in few system calls. For the socket thread. */
#pragma once

#include "dataplane/io/sockets.h"

enum { SOCKET_SEND_BURST = 128 };

/* Frees all their buffers, and counts those that could not go. */
void socket_send(const struct links *links, const struct udp_endpoint *endpoints,
                 const struct datagram *datagrams, size_t count, struct drop_counts *drops);
