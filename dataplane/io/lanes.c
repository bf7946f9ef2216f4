#include "dataplane/io/lanes.h"

#include "dataplane/io/udp_socket.h"

#define LOOK_INTERVAL MILLISECOND
#define IDLE_TIME SECOND /* after which a lane may be given to another */

static bool is_from(const struct mmsghdr *message, const struct mmsghdr *other)
{
    return socket_address_equal(message->msg_hdr.msg_name, other->msg_hdr.msg_name);
}

/* A datagram of the remote that sent the most. */
static struct mmsghdr *busiest(struct mmsghdr *burst, unsigned count)
{
    unsigned best = 0, most = 0;
    for (unsigned i = 0; count - i > most; i++) {
        unsigned same = 0;
        for (unsigned j = i; j < count; j++)
            same += is_from(&burst[i], &burst[j]);
        if (same > most)
            best = i, most = same;
    }
    return &burst[best];
}

/* NULL if the remote has one already, or none is to spare. */
static struct lane *spare_for(struct lanes *lanes, uint8_t socket,
                              const union socket_address *remote, uint64_t now)
{
    struct lane *oldest = lanes->list;
    for (struct lane *lane = lanes->list; lane < lanes->list + LANE_LIMIT; lane++) {
        if (lane->fd && lane->socket == socket && socket_address_equal(&lane->remote, remote))
            return NULL;
        if (lane->used_at < oldest->used_at)
            oldest = lane;
    }
    return !oldest->fd || (now - oldest->used_at > IDLE_TIME && !udp_socket_backlog(oldest->fd))
               ? oldest
               : NULL;
}

struct lane *lanes_consider(struct lanes *lanes, const struct udp_endpoint *listener,
                            uint8_t socket, struct mmsghdr *burst, unsigned count, uint64_t now)
{
    if (now < lanes->next_look)
        return NULL;
    lanes->next_look = now + LOOK_INTERVAL;
    if (udp_socket_backlog(listener->fd) < 0.25)
        return NULL;
    struct msghdr *message = &busiest(burst, count)->msg_hdr;
    const union socket_address *remote = message->msg_name;
    struct lane *lane = spare_for(lanes, socket, remote, now);
    if (!lane)
        return NULL;
    union socket_address destination = udp_control_destination(message);
    int fd = udp_socket_branch(listener->fd, &listener->address.socket, &destination, remote);
    if (fd <= 0)
        return NULL;
    lane_close(lane);
    *lane = (struct lane){fd, socket, *remote, now, 0};
    return lane;
}

bool lanes_may_read(const struct plane *plane)
{
    size_t waiting = rte_ring_count(plane->from_sockets);
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        waiting += rte_ring_count(plane->to_sockets[worker]);
    return waiting < SOCKET_RING_SIZE / 4;
}

void lane_count(struct lane *lane, struct drop_counts *drops, uint64_t now)
{
    uint64_t overflows = udp_socket_overflows(lane->fd);
    drops_add(drops, DROP_RECEIVE_FULL, (uint32_t)(overflows - lane->overflows));
    lane->overflows = overflows;
    lane->used_at = now;
}

void lane_close(struct lane *lane)
{
    if (lane->fd)
        close(lane->fd);
    *lane = (struct lane){0};
}
