/* Keeps one remote from filling the kernel's queues that all of a UDP socket's faces share.
 *
 * When the receive or the send queue grows long, the remote that fills it gets a lane: a connected
 * socket on the same address. The kernel steers its datagrams there, and those for it are sent from
 * there, so what overflows or waits is its own. For the socket thread alone; zeroed lanes are all
 * free. */
#pragma once

#include "dataplane/socket/sockets.h"
#include "dataplane/worker/plane.h"
#include "ndn/drops.h"

struct lane {
    int fd;         /* 0 while it is free */
    uint8_t socket; /* the listener's number */
    union socket_address remote;
    uint64_t used_at, overflows;
};

struct lanes {
    struct lane list[LANE_LIMIT];
    uint64_t next_look;
    uint32_t used; /* no lane from this one on has ever been open */
};

/* Call it with each burst that took all the room it had. Returns a new lane to watch, or NULL. */
struct lane *lanes_consider(struct lanes *lanes, const struct udp_endpoint *listener,
                            uint8_t socket, struct mmsghdr *burst, unsigned count, uint64_t now);

/* The same for a face whose datagrams fill its socket's send queue. */
struct lane *lanes_open(struct lanes *lanes, const struct udp_endpoint *endpoint,
                        const struct face *face, uint64_t now);

/* NULL where the face has none. */
struct lane *lanes_find(struct lanes *lanes, const struct face *face);

/* Call it after each read of a lane. */
void lane_count(struct lane *lane, struct drop_counts *drops, uint64_t now);

void lane_close(struct lane *lane);
