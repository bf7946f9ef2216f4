#include "dataplane/io/sockets.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "common/clock.h"
#include "dataplane/io/lanes.h"
#include "dataplane/io/socket_send.h"
#include "dataplane/io/thread.h"
#include "dataplane/io/udp_socket.h"

/* In place of a socket's number. Anything above the last lane is a stream's pointer. */
enum { BELL = SOCKET_LIMIT, FIRST_LANE, LANE_END = FIRST_LANE + LANE_LIMIT };

/* Under load, waking for every few datagrams costs more than handling them, here and in the
 * senders. So from CROWD datagrams in a CROWD_PERIOD on, the thread does not sleep, and reads its
 * sockets once in GATHER_TIME unless they hold whole bursts. */
#define CROWD_PERIOD MILLISECOND
#define GATHER_TIME (30 * MICROSECOND)
enum { CROWD = 48 };

struct sockets {
    struct plane *plane;
    int epoll;
    uint32_t count;
    struct udp_endpoint endpoints[SOCKET_LIMIT];
    struct lanes lanes;
    struct streams *streams;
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

static bool watch(struct sockets *sockets, int fd, uint32_t number, struct error *error)
{
    struct epoll_event event = {.events = EPOLLIN, .data.u64 = number};
    return epoll_ctl(sockets->epoll, EPOLL_CTL_ADD, fd, &event) == 0 ||
           fail_system(error, "cannot watch a socket: %s", strerror(errno));
}

/* Returns how many messages from the first on have a buffer. */
static unsigned prepare(struct sockets *sockets, unsigned wanted)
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

static struct link *add_on_demand(struct sockets *sockets, uint8_t socket, struct msghdr *message,
                                  uint64_t now)
{
    struct link wanted = {
        .mtu = UDP_MTU,
        .via = socket,
        .remote = {ADDRESS_UDP, .socket = *(union socket_address *)message->msg_name},
        .source = udp_control_destination(message),
        .last_heard = now};
    return plane_add_on_demand(sockets->plane, &wanted);
}

static struct link *find_link(struct sockets *sockets, uint8_t socket, struct msghdr *message,
                              uint64_t now)
{
    struct plane *plane = sockets->plane;
    struct link *link =
        links_get(&plane->links, links_find_udp(&plane->links, socket, message->msg_name));
    bool listens = sockets->endpoints[socket].listens;
    if (!link && (!listens || !(link = add_on_demand(sockets, socket, message, now)))) {
        drops_add(&sockets->drops, listens ? DROP_FACE_LIMIT : DROP_UNKNOWN_FACE, 1);
        return NULL;
    }
    WRITE_ONCE(link->last_heard, now);
    if (READ_ONCE(link->face.state) == FACE_DOUBTFUL)
        tables_change_face_state(&plane->tables, &link->face, FACE_DOUBTFUL, FACE_UP);
    return link;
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

static void consider_lane(struct sockets *sockets, uint8_t socket, unsigned count, uint64_t now)
{
    struct lane *lane = lanes_consider(&sockets->lanes, &sockets->endpoints[socket], socket,
                                       sockets->messages, count, now);
    if (lane && !watch(sockets, lane->fd, FIRST_LANE + (uint32_t)(lane - sockets->lanes.list),
                       &(struct error){0}))
        lane_close(lane);
}

/* Takes no more than the worker has room for: the rest waits in the kernel. Returns false if none.
 */
static bool receive(struct sockets *sockets, uint8_t socket, int fd)
{
    struct plane *plane = sockets->plane;
    unsigned room = prepare(sockets, MIN(rte_ring_free_count(plane->from_sockets), ENGINE_BURST));
    if (!room)
        return false;
    int received = recvmmsg(fd, sockets->messages, room, 0, NULL);
    uint64_t now = clock_now();
    note_arrivals(sockets, received, now);
    if (received == (int)room && fd == sockets->endpoints[socket].fd)
        consider_lane(sockets, socket, room, now);
    struct datagram datagrams[ENGINE_BURST];
    unsigned count = 0;
    const struct link *link = NULL;
    for (int i = 0; i < received; i++) {
        struct msghdr *message = &sockets->messages[i].msg_hdr;
        if (message->msg_flags & MSG_TRUNC) {
            drops_add(&sockets->drops, DROP_OVERSIZE, 1);
            continue;
        }
        if ((!link || !socket_address_equal(&link->remote.socket, message->msg_name)) &&
            !(link = find_link(sockets, socket, message, now)))
            continue;
        buffer_set_size(sockets->buffers[i], sockets->messages[i].msg_len);
        datagrams[count++] = (struct datagram){sockets->buffers[i], link->face.id};
        sockets->buffers[i] = NULL;
    }
    if (count) {
        rte_ring_sp_enqueue_bulk_elem(plane->from_sockets, datagrams, sizeof *datagrams, count,
                                      NULL);
        doorbell_ring(&plane->worker_bells[0]);
    }
    prepare(sockets, (unsigned)MAX(received, 0));
    return true;
}

static void read_errors(struct sockets *sockets, uint8_t socket, int fd)
{
    struct plane *plane = sockets->plane;
    union socket_address remote;
    bool unreachable;
    for (int i = 0; i < 4 * ENGINE_BURST && udp_socket_next_error(fd, &remote, &unreachable); i++) {
        struct link *link =
            links_get(&plane->links, links_find_udp(&plane->links, socket, &remote));
        if (!unreachable || !link)
            continue;
        WRITE_ONCE(link->doubted_at, clock_now());
        if (tables_change_face_state(&plane->tables, &link->face, FACE_UP, FACE_DOUBTFUL))
            plane_wake_workers(plane);
    }
}

/* For a listener or a lane. Returns false if it had no room. */
static bool serve(struct sockets *sockets, uint64_t number, uint32_t events)
{
    struct lane *lane = number >= FIRST_LANE ? &sockets->lanes.list[number - FIRST_LANE] : NULL;
    uint8_t socket = lane ? lane->socket : (uint8_t)number;
    int fd = lane ? lane->fd : sockets->endpoints[socket].fd;
    if (events & EPOLLERR)
        read_errors(sockets, socket, fd);
    if ((lane && !lanes_may_read(sockets->plane)) || !receive(sockets, socket, fd))
        return false;
    if (lane)
        lane_count(lane, &sockets->drops, clock_now());
    return true;
}

static size_t send_all(struct sockets *sockets)
{
    size_t total = 0;
    for (uint32_t worker = 0; worker < sockets->plane->worker_count; worker++) {
        struct datagram datagrams[SOCKET_SEND_BURST];
        size_t count = rte_ring_sc_dequeue_burst_elem(sockets->plane->to_sockets[worker], datagrams,
                                                      sizeof *datagrams, SOCKET_SEND_BURST, NULL);
        total += count;
        if ((count = streams_send(sockets->streams, datagrams, count)))
            socket_send(&sockets->plane->links, sockets->endpoints, datagrams, count,
                        &sockets->drops);
    }
    return total;
}

static int wait_for_events(struct sockets *sockets, struct epoll_event *events, bool may_sleep)
{
    struct plane *plane = sockets->plane;
    if (may_sleep) {
        doorbell_arm(&plane->socket_bell);
        may_sleep = !send_all(sockets) && !READ_ONCE(plane->stopping);
    }
    rte_rcu_qsbr_thread_offline(plane->rcu, plane->worker_count);
    int count = epoll_wait(sockets->epoll, events, SOCKET_LIMIT + 1,
                           may_sleep ? streams_timeout(sockets->streams) : 0);
    rte_rcu_qsbr_thread_online(plane->rcu, plane->worker_count);
    doorbell_disarm(&plane->socket_bell, false);
    return count;
}

static void run(void *context)
{
    struct sockets *sockets = context;
    struct plane *plane = sockets->plane;
    rte_rcu_qsbr_thread_online(plane->rcu, plane->worker_count);
    while (!READ_ONCE(plane->stopping)) {
        struct epoll_event events[SOCKET_LIMIT + 1];
        size_t sent = send_all(sockets);
        uint64_t now = clock_now();
        bool crowded = now < sockets->crowded_until;
        int count =
            now < sockets->gather_until ? 0 : wait_for_events(sockets, events, !sent && !crowded);
        if (crowded && !sent && !count)
            sched_yield();
        bool stalled = false;
        for (int i = 0; i < count; i++) {
            uint64_t number = events[i].data.u64;
            if (number >= LANE_END) {
                streams_handle(sockets->streams, events[i].data.ptr, events[i].events);
                continue;
            }
            if (number == BELL) {
                doorbell_disarm(&plane->socket_bell, true);
                continue;
            }
            stalled |= !serve(sockets, number, events[i].events);
        }
        stalled |= !streams_work(sockets->streams, clock_now());
        if (stalled && !sent)
            clock_sleep(50 * MICROSECOND);
    }
    rte_rcu_qsbr_thread_offline(plane->rcu, plane->worker_count);
}

struct sockets *sockets_create(struct plane *plane, struct error *error)
{
    struct sockets *sockets = allocated(calloc(1, sizeof *sockets), error);
    if (!sockets)
        return NULL;
    sockets->plane = plane;
    sockets->epoll = epoll_create1(EPOLL_CLOEXEC);
    prepare(sockets, ENGINE_BURST);
    sockets->streams = streams_create(plane, sockets->epoll, &sockets->drops, error);
    if (sockets->streams && watch(sockets, plane->socket_bell.fd, BELL, error))
        return sockets;
    sockets_destroy(sockets);
    return NULL;
}

bool sockets_start(struct sockets *sockets, struct error *error)
{
    return thread_start(&sockets->thread, "sockets", -1, run, sockets, error);
}

void sockets_destroy(struct sockets *sockets)
{
    if (!sockets)
        return;
    doorbell_ring(&sockets->plane->socket_bell);
    thread_join(&sockets->thread);
    streams_destroy(sockets->streams);
    for (size_t i = 0; i < ENGINE_BURST; i++)
        rte_pktmbuf_free(sockets->buffers[i]);
    for (uint32_t i = 0; i < sockets->count; i++)
        close(sockets->endpoints[i].fd);
    for (size_t i = 0; i < LANE_LIMIT; i++)
        lane_close(&sockets->lanes.list[i]);
    if (sockets->epoll >= 0)
        close(sockets->epoll);
    free(sockets);
}

static bool add_endpoint(struct sockets *sockets, struct address address, bool listens,
                         struct error *error)
{
    if (sockets->count == SOCKET_LIMIT)
        return fail_input(error, "a router can have at most %d sockets", SOCKET_LIMIT);
    int fd = udp_socket_open(&address, error);
    if (fd < 0)
        return false;
    sockets->endpoints[sockets->count] = (struct udp_endpoint){fd, address, listens};
    if (!watch(sockets, fd, sockets->count, error)) {
        close(fd);
        return false;
    }
    sockets->count++;
    return true;
}

bool sockets_listen(struct sockets *sockets, const struct address *address, struct error *error)
{
    return address->kind == ADDRESS_UDP ? add_endpoint(sockets, *address, true, error)
                                        : streams_listen(sockets->streams, address, error);
}

const struct address *sockets_listener(const struct sockets *sockets, size_t number)
{
    for (uint32_t i = 0; i < sockets->count; i++)
        if (sockets->endpoints[i].listens && !number--)
            return &sockets->endpoints[i].address;
    return streams_listener(sockets->streams, number);
}

const struct address *sockets_listener_of(const struct sockets *sockets, const struct link *link)
{
    if (link_is_stream(link))
        return link->accepted ? streams_listener(sockets->streams, link->via) : NULL;
    return link_is_on_port(link) ? NULL : &sockets->endpoints[link->via].address;
}

struct streams *sockets_streams(const struct sockets *sockets)
{
    return sockets->streams;
}

static bool can_reach(const union socket_address *local, const union socket_address *remote)
{
    return local->any.sa_family == remote->any.sa_family &&
           (socket_address_is_wildcard(local) ||
            socket_address_is_loopback(local) == socket_address_is_loopback(remote));
}

bool sockets_choose(struct sockets *sockets, const struct address *remote,
                    const struct address *listener, uint8_t *socket, struct error *error)
{
    for (*socket = 0; *socket < sockets->count; ++*socket) {
        const union socket_address *local = &sockets->endpoints[*socket].address.socket;
        if (listener->kind ? socket_address_equal(local, &listener->socket)
                           : can_reach(local, &remote->socket))
            return true;
    }
    if (listener->kind)
        return fail_input(error, "the router does not listen on %s", address_format(listener).text);
    struct address local = {.kind = ADDRESS_UDP};
    local.socket.any.sa_family = remote->socket.any.sa_family;
    if (socket_address_is_loopback(&remote->socket) && local.socket.any.sa_family == AF_INET)
        local.socket.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    else if (socket_address_is_loopback(&remote->socket))
        local.socket.v6.sin6_addr = in6addr_loopback;
    return add_endpoint(sockets, local, false, error);
}

const struct udp_endpoint *sockets_endpoint(const struct sockets *sockets, size_t socket)
{
    return socket < sockets->count ? &sockets->endpoints[socket] : NULL;
}

void sockets_count_drops(const struct sockets *sockets, struct drop_counts *total)
{
    drops_sum(total, &sockets->drops);
    for (uint32_t i = 0; i < sockets->count; i++)
        total->count[DROP_RECEIVE_FULL] += udp_socket_overflows(sockets->endpoints[i].fd);
}
