#include "dataplane/socket/sockets.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "common/clock.h"
#include "dataplane/dpdk/thread.h"

/* What epoll reports is the number of a UDP socket as a source, this, or a stream's pointer. */
enum { BELL = SOURCE_STREAMS };

struct sockets {
    struct plane *plane;
    int epoll;
    struct intake intake;
    struct drop_counts drops;
    struct thread thread;
};

static size_t send_all(struct sockets *sockets)
{
    size_t total = 0;
    for (uint32_t worker = 0; worker < sockets->plane->worker_count; worker++) {
        struct datagram datagrams[SOCKET_SEND_BURST];
        size_t count = rte_ring_sc_dequeue_burst_elem(sockets->plane->to_sockets[worker], datagrams,
                                                      sizeof *datagrams, SOCKET_SEND_BURST, NULL);
        total += count;
        count = streams_send(sockets->plane->streams, datagrams, count);
        if (count)
            udp_sockets_send(sockets->plane->udp_sockets, datagrams, count);
    }
    if (udp_sockets_have_backlog(sockets->plane->udp_sockets))
        total += udp_sockets_send_backlog(sockets->plane->udp_sockets);
    return total;
}

/* epoll cannot tell when a device's queue has room again, so datagrams that wait are polled for. */
static int sleep_ms(const struct sockets *sockets)
{
    int timeout = streams_timeout(sockets->plane->streams);
    return timeout && udp_sockets_have_backlog(sockets->plane->udp_sockets) ? 1 : timeout;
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

/* Returns false if the worker had no room for something. */
static bool handle_events(struct sockets *sockets, const struct epoll_event *events, int count)
{
    struct plane *plane = sockets->plane;
    bool stalled = false;
    for (int i = 0; i < count; i++) {
        uint64_t number = events[i].data.u64;
        if (number > BELL)
            streams_handle(plane->streams, events[i].data.ptr, events[i].events);
        else if (number == BELL)
            doorbell_disarm(&plane->socket_bell, true);
        else
            stalled |= !udp_sockets_handle(plane->udp_sockets, number, events[i].events);
    }
    return streams_work(plane->streams, clock_now()) && !stalled;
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
        bool crowded = now < sockets->intake.crowded_until;
        int count = 0;
        if (now >= sockets->intake.gather_until)
            count = wait_for_events(sockets, events, !sent && !crowded);
        if (crowded && !sent && !count)
            sched_yield();
        if (!handle_events(sockets, events, count) && !sent)
            clock_sleep(50 * MICROSECOND);
    }
    rte_rcu_qsbr_thread_offline(plane->rcu, plane->worker_count);
}

struct plane *sockets_plane(const struct sockets *sockets)
{
    return sockets->plane;
}

int sockets_epoll(const struct sockets *sockets)
{
    return sockets->epoll;
}

static bool set_up(struct sockets *sockets, uint16_t udp_mtu, struct error *error)
{
    struct plane *plane = sockets->plane;
    struct epoll_event bell = {.events = EPOLLIN, .data.u64 = BELL};
    if (epoll_ctl(sockets->epoll, EPOLL_CTL_ADD, plane->socket_bell.fd, &bell) != 0)
        return fail_system(error, "cannot watch a socket: %s", strerror(errno));
    plane->streams = streams_create(&sockets->intake, sockets->epoll, &sockets->drops, error);
    if (!plane->streams)
        return false;
    plane->udp_sockets =
        udp_sockets_create(&sockets->intake, sockets->epoll, udp_mtu, &sockets->drops, error);
    return plane->udp_sockets;
}

struct sockets *sockets_create(struct plane *plane, uint16_t udp_mtu, struct error *error)
{
    struct sockets *sockets = allocated(calloc(1, sizeof *sockets), error);
    if (!sockets)
        return NULL;
    sockets->plane = sockets->intake.plane = plane;
    sockets->epoll = epoll_create1(EPOLL_CLOEXEC);
    if (set_up(sockets, udp_mtu, error))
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
    streams_destroy(sockets->plane->streams);
    udp_sockets_destroy(sockets->plane->udp_sockets);
    if (sockets->epoll >= 0)
        close(sockets->epoll);
    free(sockets);
}

bool sockets_listen(struct sockets *sockets, const struct listener_config *listener,
                    struct error *error)
{
    if (listener->address.kind == ADDRESS_UDP)
        return udp_sockets_listen(sockets->plane->udp_sockets, &listener->address, error);
    return streams_listen(sockets->plane->streams, listener, error);
}

const struct address *sockets_listener(const struct sockets *sockets, size_t number)
{
    const struct address *udp = udp_sockets_listener(sockets->plane->udp_sockets, &number);
    return udp ? udp : streams_listener(sockets->plane->streams, number);
}

void sockets_count_drops(const struct sockets *sockets, struct drop_counts *total)
{
    drops_sum(total, &sockets->drops);
    total->count[DROP_RECEIVE_FULL] += udp_sockets_overflows(sockets->plane->udp_sockets);
}

/* The rest runs on the workers. */

struct sockets_io {
    struct worker_io io;
    struct worker *worker;
    struct output *output;
};

static size_t poll_ring(struct worker_io *io, uint64_t now)
{
    struct sockets_io *own = (struct sockets_io *)io;
    if (own->output->worker != 0 || !output_has_room(own->output))
        return 0;
    struct datagram datagrams[ENGINE_BURST];
    struct packet packets[ENGINE_BURST];
    size_t count = rte_ring_sc_dequeue_burst_elem(own->output->plane->from_sockets, datagrams,
                                                  sizeof *datagrams, ENGINE_BURST, NULL);
    if (!count)
        return 0;
    for (size_t i = 0; i < count; i++) {
        struct rte_mbuf *buffer = datagrams[i].buffer;
        packets[i].wire = buffer_bytes(buffer);
        packets[i].size = buffer->data_len;
        packets[i].buffer = buffer;
        packets[i].face = datagrams[i].face;
        packets[i].sender = (uint16_t)datagrams[i].sender;
        __builtin_prefetch(packets[i].wire);
    }
    worker_receive(own->worker, packets, count, now);
    return count;
}

static size_t resume(struct worker_io *io, uint32_t way, uint64_t now)
{
    struct output *output = ((struct sockets_io *)io)->output;
    if (rte_ring_count(output->plane->to_sockets[output->worker]) >= output->plane->outward_limit)
        output_note_full(output, way);
    return 0;
}

/* Past its limit the ring has room for the rest of the packet that is being cut. */
static void flush(struct worker_io *io, uint32_t number)
{
    struct output *output = ((struct sockets_io *)io)->output;
    struct way *way = &output->ways[number];
    struct datagram datagrams[ENGINE_BURST];
    for (size_t i = 0; i < way->count; i++)
        datagrams[i] =
            (struct datagram){.buffer = way->frames[i], .face = way->frames[i]->hash.usr};
    unsigned sent = rte_ring_sp_enqueue_burst_elem(output->plane->to_sockets[output->worker],
                                                   datagrams, sizeof *datagrams, way->count, NULL);
    doorbell_ring(&output->plane->socket_bell);
    if (UNLIKELY(sent < way->count))
        output_drop(output, DROP_SEND_FULL, way->frames + sent, way->count - sent);
    resume(io, number, 0);
}

struct worker_io *sockets_io_create(struct worker *worker, struct output *output,
                                    struct error *error)
{
    struct sockets_io *own = allocated(malloc(sizeof *own), error);
    if (!own)
        return NULL;
    *own = (struct sockets_io){.io = {.poll = poll_ring, .flush = flush, .resume = resume},
                               .worker = worker,
                               .output = output};
    output->ways[WAY_SOCKETS].io = &own->io;
    output->ways[WAY_SOCKETS].pool = output->plane->large;
    return &own->io;
}
