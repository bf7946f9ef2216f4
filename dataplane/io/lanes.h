/* Keeps one remote's flood from overflowing the queue that all of a UDP listener's faces share.
 *
 * When that queue grows long, the remote that fills it gets a lane: a connected socket on the
 * listener's address, to which the kernel steers its datagrams from then on. What overflows there
 * is its own. For the socket thread alone; zeroed lanes are all free. */
#pragma once

#include "dataplane/drops.h"
#include "dataplane/io/plane.h"
#include "dataplane/io/sockets.h"

enum { LANE_LIMIT = 32 };

struct lane {
    int fd;         /* 0 while it is free */
    uint8_t socket; /* the listener's number */
    union socket_address remote;
    uint64_t used_at, overflows;
};

struct lanes {
    struct lane list[LANE_LIMIT];
    uint64_t next_look;
};

/* Call it with each burst that took all the room it had. Returns a new lane to watch, or NULL. */
struct lane *lanes_consider(struct lanes *lanes, const struct udp_endpoint *listener,
                            uint8_t socket, struct mmsghdr *burst, unsigned count, uint64_t now);

/* Lanes are read only while the queues inside the router are short, and leave those to the rest. */
bool lanes_may_read(const struct plane *plane);

/* Call it after each read of a lane. */
void lane_count(struct lane *lane, struct drop_counts *drops, uint64_t now);

void lane_close(struct lane *lane);
