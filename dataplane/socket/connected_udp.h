/* Keeps one remote from filling the kernel's queues that all of a UDP socket's faces share.
 *
 * When the receive or the send queue grows long, the remote that fills it gets a connected
 * socket on the same address. The kernel steers its datagrams there, and those for it are sent from
 * there, so what overflows or waits is its own. For the socket thread alone; a zeroed set is
 * empty. */
#pragma once

#include "dataplane/socket/intake.h"

struct udp_endpoint {
    int fd;
    struct address address;
    bool listens; /* a datagram from a new remote makes a face; else it is dropped */
};

struct connected_udp {
    int fd;          /* 0 while it is free */
    uint16_t socket; /* the listener's number */
    union socket_address remote;
    uint64_t used_at, overflows;
};

struct connected_udp_set {
    struct connected_udp list[CONNECTED_UDP_LIMIT];
    uint64_t next_look;
    uint32_t used; /* no connected socket from this one on has ever been open */
};

/* Call it with each burst that took all the room it had. Returns a new connected socket to watch,
 * or NULL. */
struct connected_udp *connected_udp_consider(struct connected_udp_set *set,
                                             const struct udp_endpoint *listener, uint8_t socket,
                                             struct mmsghdr *burst, unsigned count, uint64_t now);

/* The same for a face whose datagrams fill its socket's send queue. */
struct connected_udp *connected_udp_open(struct connected_udp_set *set,
                                         const struct udp_endpoint *endpoint,
                                         const struct face *face,
                                         const union socket_address *destination, uint64_t now);

/* NULL where the face has none. */
struct connected_udp *connected_udp_find(struct connected_udp_set *set, const struct face *face);

/* Call it after each read of a connected socket. */
void connected_udp_count(struct connected_udp *connected, struct drop_counts *drops, uint64_t now);

void connected_udp_close(struct connected_udp *connected);
