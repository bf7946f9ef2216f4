#include "dataplane/socket/connected_udp.h"

#include "dataplane/socket/udp_socket.h"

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

static struct lane *find(struct lanes *lanes, uint8_t socket, const union socket_address *remote)
{
    for (struct lane *lane = lanes->list; lane < lanes->list + lanes->used; lane++)
        if (lane->remote.v4.sin_port == remote->v4.sin_port && lane->fd && lane->socket == socket &&
            socket_address_equal(&lane->remote, remote))
            return lane;
    return NULL;
}

struct lane *lanes_find(struct lanes *lanes, const struct face *face)
{
    return find(lanes, face->via, &face->remote.socket);
}

/* NULL if none is to spare. */
static struct lane *spare(struct lanes *lanes, uint64_t now)
{
    struct lane *oldest = lanes->list;
    for (struct lane *lane = lanes->list; lane < lanes->list + LANE_LIMIT; lane++)
        if (lane->used_at < oldest->used_at)
            oldest = lane;
    return !oldest->fd || (oldest->used_at + IDLE_TIME < now && !udp_socket_backlog(oldest->fd))
               ? oldest
               : NULL;
}

/* `destination` is where the remote sends to, on a wildcard socket. */
static struct lane *open_lane(struct lanes *lanes, const struct udp_endpoint *endpoint,
                              struct lane wanted, const union socket_address *destination)
{
    if (find(lanes, wanted.socket, &wanted.remote))
        return NULL;
    struct lane *lane = spare(lanes, wanted.used_at);
    if (!lane)
        return NULL;
    wanted.fd =
        udp_socket_branch(endpoint->fd, &endpoint->address.socket, destination, &wanted.remote);
    if (wanted.fd <= 0)
        return NULL;
    lane_close(lane);
    *lane = wanted;
    lanes->used = MAX(lanes->used, (uint32_t)(lane - lanes->list) + 1);
    return lane;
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
    union socket_address destination = udp_control_destination(message);
    struct lane wanted = {
        .socket = socket, .remote = *(union socket_address *)message->msg_name, .used_at = now};
    return open_lane(lanes, listener, wanted, &destination);
}

struct lane *lanes_open(struct lanes *lanes, const struct udp_endpoint *endpoint,
                        const struct face *face, uint64_t now)
{
    struct lane wanted = {.socket = face->via, .remote = face->remote.socket, .used_at = now};
    return open_lane(lanes, endpoint, wanted, &face->source);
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
