/* The socket thread's loop, and its listeners. Datagrams come in through socket_receive.c. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/socket/sockets_state.h"

bool sockets_watch(struct sockets *sockets, int fd, uint32_t number, struct error *error)
{
    struct epoll_event event = {.events = EPOLLIN, .data.u64 = number};
    return epoll_ctl(sockets->epoll, EPOLL_CTL_ADD, fd, &event) == 0 ||
           fail_system(error, "cannot watch a socket: %s", strerror(errno));
}

void sockets_watch_lane(struct sockets *sockets, struct lane *lane)
{
    if (!lane)
        return;
    uint32_t number = sockets_lane_number(sockets, lane);
    sockets->sender.outlets[number] = (struct udp_outlet){0};
    if (!sockets_watch(sockets, lane->fd, number, &(struct error){0}))
        lane_close(lane);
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
            socket_send(sockets, datagrams, count);
    }
    if (socket_send_waits(&sockets->sender))
        total += socket_send_again(sockets);
    return total;
}

/* epoll cannot tell when a device's queue has room again, so datagrams that wait are polled for. */
static int sleep_ms(const struct sockets *sockets)
{
    int timeout = streams_timeout(sockets->streams);
    return timeout && socket_send_waits(&sockets->sender) ? 1 : timeout;
}

static int wait_for_events(struct sockets *sockets, struct epoll_event *events, bool may_sleep)
{
    struct plane *plane = sockets->plane;
    if (may_sleep) {
        doorbell_arm(&plane->socket_bell);
        may_sleep = !send_all(sockets) && !READ_ONCE(plane->stopping);
    }
    rte_rcu_qsbr_thread_offline(plane->rcu, plane->worker_count);
    int count =
        epoll_wait(sockets->epoll, events, SOCKET_LIMIT + 1, may_sleep ? sleep_ms(sockets) : 0);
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
            if (number > BELL) {
                streams_handle(sockets->streams, events[i].data.ptr, events[i].events);
                continue;
            }
            if (number == BELL) {
                doorbell_disarm(&plane->socket_bell, true);
                continue;
            }
            stalled |= !sockets_serve(sockets, number, events[i].events);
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
    sockets_prepare(sockets, ENGINE_BURST);
    sockets->intake.plane = plane;
    sockets->streams = streams_create(&sockets->intake, sockets->epoll, &sockets->drops, error);
    if (sockets->streams && socket_send_init(sockets, error) &&
        sockets_watch(sockets, plane->socket_bell.fd, BELL, error))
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
    send_queues_destroy(&sockets->sender.queues);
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
    if (!sockets_watch(sockets, fd, sockets->count, error)) {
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

const struct address *sockets_listener_of(const struct sockets *sockets, const struct face *face)
{
    if (face_is_stream(face))
        return face->accepted ? streams_listener(sockets->streams, face->via) : NULL;
    return face_is_on_port(face) ? NULL : &sockets->endpoints[face->via].address;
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

void sockets_count_drops(const struct sockets *sockets, struct drop_counts *total)
{
    drops_sum(total, &sockets->drops);
    for (uint32_t i = 0; i < sockets->count; i++)
        total->count[DROP_RECEIVE_FULL] += udp_socket_overflows(sockets->endpoints[i].fd);
}
