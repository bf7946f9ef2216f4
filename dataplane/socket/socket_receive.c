/* Reads datagrams and errors from kernel UDP sockets, and finds their faces. */
#include "common/clock.h"
#include "dataplane/face/origins.h"
#include "dataplane/socket/sockets_state.h"

/* Under load, waking for every few datagrams costs more than handling them, here and in the
 * senders. So from CROWD datagrams in a CROWD_PERIOD on, the thread does not sleep, and reads its
 * sockets once in GATHER_TIME unless they hold whole bursts. */
#define CROWD_PERIOD MILLISECOND
#define GATHER_TIME (30 * MICROSECOND)
enum { CROWD = 48 };

unsigned sockets_prepare(struct sockets *sockets, unsigned wanted)
{
    for (unsigned i = 0; i < wanted; i++) {
        if (!sockets->buffers[i] &&
            !(sockets->buffers[i] = rte_pktmbuf_alloc(sockets->plane->large)))
            return i;
        sockets->vectors[i] = (struct iovec){buffer_bytes(sockets->buffers[i]), FRAME_SIZE_LIMIT};
        sockets->messages[i].msg_hdr = (struct msghdr){&sockets->remotes[i],
                                                       sizeof *sockets->remotes,
                                                       &sockets->vectors[i],
                                                       1,
                                                       &sockets->controls[i],
                                                       sizeof *sockets->controls,
                                                       0};
    }
    return wanted;
}

static struct face *add_on_demand(struct sockets *sockets, uint8_t socket, struct msghdr *message,
                                  uint64_t now)
{
    if (!sockets->endpoints[socket].listens) {
        drops_add(&sockets->drops, DROP_UNKNOWN_FACE, 1);
        return NULL;
    }
    struct in6_addr host = ip_of_socket(message->msg_name);
    struct face wanted = {
        .mtu = UDP_MTU,
        .via = socket,
        .remote = {ADDRESS_UDP, .socket = *(union socket_address *)message->msg_name},
        .source = udp_control_destination(message),
        .origin = origin_of_address(&sockets->plane->faces, &host),
        .last_heard = now};
    enum drop refusal;
    struct face *face = plane_add_on_demand(sockets->plane, &wanted, &refusal);
    if (!face)
        drops_add(&sockets->drops, refusal, 1);
    return face;
}

static struct face *find_face(struct sockets *sockets, uint8_t socket, struct msghdr *message,
                              uint64_t now)
{
    struct plane *plane = sockets->plane;
    struct face *face = face_table_get(
        &plane->faces, face_table_find_udp(&plane->faces, socket, message->msg_name));
    if (!face)
        face = add_on_demand(sockets, socket, message, now);
    if (!face)
        return NULL;
    WRITE_ONCE(face->last_heard, now);
    if (READ_ONCE(face->state) == FACE_DOUBTFUL)
        tables_change_face_state(&plane->tables, face, FACE_DOUBTFUL, FACE_UP);
    return face;
}

static void note_arrivals(struct sockets *sockets, int count, uint64_t now)
{
    if (now >= sockets->period_end) {
        sockets->period_end = now + CROWD_PERIOD;
        sockets->period_datagrams = 0;
    }
    if ((sockets->period_datagrams += (uint64_t)MAX(count, 0)) >= CROWD)
        sockets->crowded_until = now + CROWD_PERIOD;
    sockets->gather_until =
        now < sockets->crowded_until && count < ENGINE_BURST ? now + GATHER_TIME : 0;
}

/* Takes no more than the source's share: the rest waits in the kernel. Returns false if none. */
static bool receive(struct sockets *sockets, uint32_t source, uint8_t socket, int fd)
{
    unsigned room = sockets_prepare(sockets, intake_room(&sockets->intake, source));
    if (!room)
        return false;
    int received = recvmmsg(fd, sockets->messages, room, 0, NULL);
    uint64_t now = clock_now();
    note_arrivals(sockets, received, now);
    if (received == (int)room && fd == sockets->endpoints[socket].fd)
        sockets_watch_lane(sockets, lanes_consider(&sockets->lanes, &sockets->endpoints[socket],
                                                   socket, sockets->messages, room, now));
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    const struct face *face = NULL;
    for (int i = 0; i < received; i++) {
        struct msghdr *message = &sockets->messages[i].msg_hdr;
        if (message->msg_flags & MSG_TRUNC) {
            drops_add(&sockets->drops, DROP_OVERSIZE, 1);
            continue;
        }
        if ((!face || !socket_address_equal(&face->remote.socket, message->msg_name)) &&
            !(face = find_face(sockets, socket, message, now)))
            continue;
        buffer_set_size(sockets->buffers[i], sockets->messages[i].msg_len);
        datagrams[count++] = (struct datagram){sockets->buffers[i], face->id};
        sockets->buffers[i] = NULL;
    }
    intake_pass(&sockets->intake, source, datagrams, count);
    sockets_prepare(sockets, (unsigned)MAX(received, 0));
    return true;
}

static void read_errors(struct sockets *sockets, uint8_t socket, int fd)
{
    struct plane *plane = sockets->plane;
    union socket_address remote;
    bool unreachable;
    for (int i = 0; i < 4 * ENGINE_BURST && udp_socket_next_error(fd, &remote, &unreachable); i++) {
        struct face *face =
            face_table_get(&plane->faces, face_table_find_udp(&plane->faces, socket, &remote));
        if (!unreachable || !face)
            continue;
        WRITE_ONCE(face->doubted_at, clock_now());
        if (tables_change_face_state(&plane->tables, face, FACE_UP, FACE_DOUBTFUL))
            plane_wake_workers(plane);
    }
}

bool sockets_serve(struct sockets *sockets, uint64_t number, uint32_t events)
{
    bool is_lane = number >= SOURCE_FIRST_LANE;
    struct lane *lane = &sockets->lanes.list[is_lane ? number - SOURCE_FIRST_LANE : 0];
    uint8_t socket = is_lane ? lane->socket : (uint8_t)number;
    int fd = is_lane ? lane->fd : sockets->endpoints[socket].fd;
    if (events & EPOLLERR)
        read_errors(sockets, socket, fd);
    if (!receive(sockets, (uint32_t)number, socket, fd))
        return false;
    if (is_lane)
        lane_count(lane, &sockets->drops, clock_now());
    return true;
}
