/* What sockets.c, socket_receive.c and socket_send.c share. */
#pragma once

#include <sys/epoll.h>

#include "dataplane/dpdk/thread.h"
#include "dataplane/socket/connected_udp.h"
#include "dataplane/socket/socket_send.h"
#include "dataplane/socket/sockets.h"
#include "dataplane/socket/udp_socket.h"

/* What epoll reports is the number of a socket or a lane as a source, this, or a stream's pointer.
 */
enum { BELL = SOURCE_STREAMS };

struct sockets {
    struct plane *plane;
    int epoll;
    uint32_t count;
    struct udp_endpoint endpoints[SOCKET_LIMIT];
    struct lanes lanes;
    struct streams *streams;
    struct intake intake;
    struct udp_sender sender;
    struct drop_counts drops;
    struct thread thread;
    uint64_t period_end, period_datagrams, crowded_until, gather_until;

    /* Ready for the next recvmmsg; a slot lacks a buffer only while the pool is empty. */
    struct rte_mbuf *buffers[ENGINE_BURST];
    struct mmsghdr messages[ENGINE_BURST];
    struct iovec vectors[ENGINE_BURST];
    union socket_address remotes[ENGINE_BURST];
    union udp_control controls[ENGINE_BURST];
};

bool sockets_watch(struct sockets *sockets, int fd, uint32_t number, struct error *error);

static inline uint32_t sockets_lane_number(const struct sockets *sockets, const struct lane *lane)
{
    return SOURCE_FIRST_LANE + (uint32_t)(lane - sockets->lanes.list);
}

/* Takes a new lane or NULL, and closes one that cannot be watched. */
void sockets_watch_lane(struct sockets *sockets, struct lane *lane);

/* Returns how many messages from the first on have a buffer. */
unsigned sockets_prepare(struct sockets *sockets, unsigned wanted);

/* Reads a listener or a lane. Returns false if it had no room. */
bool sockets_serve(struct sockets *sockets, uint64_t number, uint32_t events);
