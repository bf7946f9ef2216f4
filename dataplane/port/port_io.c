#include "dataplane/port/port_io.h"

#include <errno.h>
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/input.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/port/tx_checksum.h"

/* A driver may refuse one frame for ever, and it must not hold up the rest. */
#define PORT_PATIENCE (250 * MILLISECOND)
#define JAMMED_AFTER SECOND
#define LOOK_INTERVAL (10 * MILLISECOND) /* at the send queues, for congestion marks */

enum { REFUSED_LIMIT = 4 * ENGINE_BURST }; /* a batch, and the rest of the packet that filled it */

struct port_sender {
    int queue;              /* -1 where the worker has none */
    bool in_kernel;         /* the queue is an af_packet ring */
    bool others_first;      /* after a refusal: whether other workers' frames come next */
    uint32_t unchecked;     /* frames put in that ring since `lags` */
    uint64_t refused_since; /* by the kernel, without a break; else 0 */
    struct marker marker;

    /* Frames that the port has not taken. They go before any other. */
    uint16_t refused_count;
    uint64_t moved_at; /* when it last took one */
    struct rte_mbuf *refused[REFUSED_LIMIT];
};

struct port_io {
    struct worker_io io;
    struct plane *plane;
    struct worker *worker;
    struct output *output;
    struct input input;
    uint32_t unchecked; /* a bit for each port with such frames */
    uint32_t refusing;  /* and for each that has refused a frame since the last look */
    uint64_t next_look;
    uint32_t queue_count;
    struct {
        uint8_t port;
        uint16_t queue;
    } queues[WORKER_SOURCE_LIMIT];
    struct port_sender senders[PORT_LIMIT];
};

/* The worker that polls a port's queue, and owns the send queue of the same number. */
static uint32_t queue_owner(const struct plane *plane, uint32_t port, uint32_t queue)
{
    return (port + queue) % plane->worker_count;
}

/* Gives frames to a port, or to the worker that sends for it. Returns how many were taken. */
static ALWAYS_INLINE unsigned offer(struct port_io *own, uint32_t port, struct rte_mbuf **frames,
                                    uint16_t count)
{
    struct plane *plane = own->plane;
    int queue = own->senders[port].queue;
    if (queue >= 0)
        return port_send(&plane->ports[port], (uint16_t)queue, frames, count);
    unsigned sent = rte_ring_enqueue_burst(plane->send_rings[port], (void **)frames, count, NULL);
    doorbell_ring(&plane->worker_bells[queue_owner(plane, port, 0)]);
    return sent;
}

/* The kernel tries a frame that it has refused again and again, and none behind it. If nothing of
 * ours stands in its way, it may never go: a veth refuses what is above its far end's MTU. */
static COLD void note_refusal(struct port_sender *sender, struct port *port)
{
    uint64_t now = clock_now();
    if (!sender->refused_since)
        sender->refused_since = now;
    if (now - sender->refused_since < JAMMED_AFTER)
        return;
    sender->refused_since = 0;
    if (!port_queued_bytes(port, (uint16_t)sender->queue))
        WRITE_ONCE(port->jammed, true);
}

/* af_packet takes frames into its ring though the kernel has no room for them. They stay there
 * until the next send, and once the ring is full the driver blocks. An empty send moves them on,
 * and returns 0 only if there were none. */
static bool lags(struct port_io *own, uint32_t number)
{
    struct port_sender *sender = &own->senders[number];
    if (!sender->in_kernel)
        return false;
    sender->unchecked = 0;
    own->unchecked &= ~(1U << number);
    struct port *port = &own->plane->ports[number];
    ssize_t moved = 0;
    if (READ_PUBLISHED(port->path) == PORT_DPDK && READ_ONCE(port->up))
        moved = send(port->interface.rings[sender->queue], NULL, 0, MSG_DONTWAIT);
    if (moved < 0 && errno == ENOBUFS) {
        note_refusal(sender, port);
        return true;
    }
    sender->refused_since = 0;
    return moved > 0 || (moved < 0 && errno == EAGAIN);
}

static void keep_refused(struct port_io *own, uint32_t port, struct rte_mbuf **frames, size_t count)
{
    own->refusing |= 1U << port;
    /* A memif port has one face, whose queue is the ring that its application chose. */
    if (own->plane->ports[port].memif) {
        output_drop(own->output, DROP_SEND_FULL, frames, count);
        return;
    }
    struct port_sender *sender = &own->senders[port];
    if (!sender->refused_count)
        sender->moved_at = clock_now();
    size_t kept = MIN(count, (size_t)REFUSED_LIMIT - sender->refused_count);
    for (size_t i = 0; i < kept; i++)
        sender->refused[sender->refused_count++] = frames[i];
    output_drop(own->output, DROP_SEND_FULL, frames + kept, count - kept);
    output_note_full(own->output, port);
}

static void flush(struct worker_io *io, uint32_t number)
{
    struct port_io *own = (struct port_io *)io;
    const struct port *port = &own->plane->ports[number];
    struct port_sender *sender = &own->senders[number];
    struct way *way = &own->output->ways[number];
    if (!port->tx_checksum && ip_host_is_set(&port->device.ip))
        tx_checksum_finish(way->frames, way->count);
    unsigned sent = 0;
    if (LIKELY(!(own->output->full >> number & 1)))
        sent = offer(own, number, way->frames, way->count);
    if (UNLIKELY(sent < way->count))
        keep_refused(own, number, way->frames + sent, way->count - sent);
    if (LIKELY(!sender->in_kernel))
        return;
    own->unchecked |= 1U << number;
    sender->unchecked += sent;
    if (sender->unchecked >= ENGINE_BURST && lags(own, number))
        output_note_full(own->output, number);
}

/* Sends what other workers left for this one's send queue; returns how much. */
static size_t send_for_others(struct port_io *own, uint32_t port)
{
    struct way *way = &own->output->ways[port];
    struct rte_ring *ring = own->plane->send_rings[port];
    if (!ring || own->senders[port].queue != 0)
        return 0;
    unsigned count = rte_ring_sc_dequeue_burst(ring, (void **)(way->frames + way->count),
                                               ENGINE_BURST - way->count, NULL);
    way->count += count;
    if (count)
        output_flush_way(own->output, port);
    return count;
}

static void drop_refused(struct port_io *own, struct port_sender *sender)
{
    output_drop(own->output, DROP_SEND_FULL, sender->refused, sender->refused_count);
    sender->refused_count = 0;
}

static size_t offer_refused(struct port_io *own, uint32_t port, uint64_t now)
{
    struct port_sender *sender = &own->senders[port];
    own->unchecked |= (uint32_t)sender->in_kernel << port;
    unsigned sent = offer(own, port, sender->refused, sender->refused_count);
    sender->refused_count -= sent;
    memmove((void *)sender->refused, (void *)(sender->refused + sent),
            sender->refused_count * sizeof(struct rte_mbuf *));
    bool stuck = sender->queue >= 0 && sender->moved_at + PORT_PATIENCE < now;
    if (sent)
        sender->moved_at = now;
    else if (stuck || !READ_ONCE(own->plane->ports[port].up))
        drop_refused(own, sender);
    return sent;
}

static size_t resume(struct worker_io *io, uint32_t port, uint64_t now)
{
    struct port_io *own = (struct port_io *)io;
    struct port_sender *sender = &own->senders[port];
    own->refusing |= 1U << port;
    bool lagging = lags(own, port);
    size_t sent = !lagging && sender->refused_count ? offer_refused(own, port, now) : 0;
    if (lagging || sender->refused_count) {
        output_note_full(own->output, port);
        return sent;
    }
    sender->others_first = !sender->others_first;
    return sender->others_first ? sent + send_for_others(own, port) : sent;
}

static void look_for_congestion(struct port_io *own, uint64_t now)
{
    const struct plane *plane = own->plane;
    own->next_look = plane->faces.congestion.marking ? now + LOOK_INTERVAL : UINT64_MAX;
    uint32_t due = 0;
    for (uint32_t port = 0; port < plane->port_count; port++) {
        struct port_sender *sender = &own->senders[port];
        uint64_t queued = own->refusing >> port & 1 ? UINT64_MAX : 0;
        if (!queued && sender->queue >= 0)
            queued = port_queued_bytes(&plane->ports[port], (uint16_t)sender->queue);
        if (marker_note(&sender->marker, &plane->faces.congestion, queued, now))
            due |= 1U << port;
    }
    own->refusing = 0;
    output_set_marks_due(own->output, due);
}

static void receive(struct port_io *own, uint8_t port, struct rte_mbuf **frames, size_t received,
                    uint64_t now)
{
    struct packet packets[ENGINE_BURST];
    size_t count = input_receive(&own->input, port, frames, received, packets, now);
    worker_receive(own->worker, packets, count, now);
}

static size_t poll_slow_path(struct port_io *own, uint64_t now)
{
    struct slow_path_job jobs[ENGINE_BURST];
    size_t count = slow_path_collect(own->plane->slow_path, jobs, ENGINE_BURST);
    for (struct slow_path_job *job = jobs; job < jobs + count; job++) {
        if (job->kind == JOB_SEND) {
            ethernet_pad(job->frame, RTE_ETHER_MIN_LEN);
            output_queue(own->output, job->port, job->frame);
        } else {
            receive(own, (uint8_t)job->port, &job->frame, 1, now);
        }
    }
    if (count)
        output_flush(own->output);
    return count;
}

static size_t poll_ports(struct worker_io *io, uint64_t now)
{
    struct port_io *own = (struct port_io *)io;
    struct output *output = own->output;
    const struct plane *plane = own->plane;
    size_t count = 0;
    if (output->worker == 0 && plane->slow_path && output_has_room(output))
        count += poll_slow_path(own, now);
    for (uint32_t i = 0; i < own->queue_count && output_has_room(output); i++) {
        struct rte_mbuf *frames[ENGINE_BURST];
        uint8_t port = own->queues[i].port;
        size_t received =
            port_receive(&plane->ports[port], own->queues[i].queue, frames, ENGINE_BURST);
        if (received)
            receive(own, port, frames, received, now);
        count += received;
    }
    /* On a port that is delayed, `resume` gives other workers their turns. */
    for (uint32_t port = 0; plane->worker_count > 1 && port < plane->port_count; port++)
        if (!(output->delayed >> port & 1))
            count += send_for_others(own, port);
    if (UNLIKELY(now >= own->next_look))
        look_for_congestion(own, now);
    return count;
}

static void idle(struct worker_io *io, uint64_t now)
{
    struct port_io *own = (struct port_io *)io;
    input_tend(&own->input, now);
    while (own->unchecked) {
        uint32_t port = (uint32_t)__builtin_ctz(own->unchecked);
        if (lags(own, port))
            output_note_full(own->output, port);
    }
}

static size_t follow(struct worker_io *io, struct pollfd *waits)
{
    struct port_io *own = (struct port_io *)io;
    const struct plane *plane = own->plane;
    for (uint32_t port = 0; port < plane->port_count; port++)
        own->output->ways[port].zero_copy = port_is_zero_copy(plane, &plane->ports[port]);
    for (uint32_t i = 0; i < own->queue_count; i++) {
        int fd = port_wakes_by(&plane->ports[own->queues[i].port], own->queues[i].queue);
        waits[i] = (struct pollfd){.fd = fd, .events = POLLIN};
    }
    return own->queue_count;
}

static void doze(struct worker_io *io, bool dozing)
{
    struct port_io *own = (struct port_io *)io;
    for (uint32_t i = 0; i < own->queue_count; i++) {
        struct memif_server *memif = own->plane->ports[own->queues[i].port].memif;
        if (memif)
            memif_server_doze(memif, dozing);
    }
}

static void close_io(struct worker_io *io)
{
    struct port_io *own = (struct port_io *)io;
    input_destroy(&own->input);
    for (uint32_t port = 0; port < own->plane->port_count; port++)
        drop_refused(own, &own->senders[port]);
}

static bool take_queues(struct port_io *own, uint32_t number, struct error *error)
{
    struct plane *plane = own->plane;
    const struct port *port = &plane->ports[number];
    for (uint16_t queue = 0; queue < port->receive_queues; queue++) {
        if (queue_owner(plane, number, queue) != own->output->worker)
            continue;
        if (own->queue_count == WORKER_SOURCE_LIMIT)
            return fail_input(error, "a worker can poll at most %d queues", WORKER_SOURCE_LIMIT);
        own->queues[own->queue_count].port = (uint8_t)number;
        own->queues[own->queue_count++].queue = queue;
    }
    struct port_sender *sender = &own->senders[number];
    sender->queue = -1;
    for (uint16_t queue = 0; queue < port->send_queues; queue++)
        if (queue_owner(plane, number, queue) == own->output->worker)
            sender->queue = queue;
    sender->in_kernel = sender->queue >= 0 && sender->queue < port->interface.ring_count;
    own->output->ways[number].io = &own->io;
    own->output->ways[number].pool = port->pool;
    if (sender->queue >= 0 || plane->send_rings[number])
        return true;
    bool one_sender = plane->worker_count - port->send_queues == 1;
    plane->send_rings[number] =
        plane_new_ring(sizeof(struct rte_mbuf *), SEND_RING_SIZE, one_sender ? RING_F_SP_ENQ : 0);
    return plane->send_rings[number] ||
           fail_system(error, "memory: no room for the rings between %u workers",
                       plane->worker_count);
}

struct worker_io *port_io_create(struct worker *worker, struct output *output, struct error *error)
{
    struct port_io *own = allocated(calloc(1, sizeof *own), error);
    if (!own)
        return NULL;
    own->io = (struct worker_io){.poll = poll_ports,
                                 .flush = flush,
                                 .resume = resume,
                                 .idle = idle,
                                 .follow = follow,
                                 .doze = doze,
                                 .close = close_io};
    own->plane = output->plane;
    own->worker = worker;
    own->output = output;
    bool ready = input_init(&own->input, own->plane, output->drops, error);
    for (uint32_t port = 0; ready && port < own->plane->port_count; port++)
        ready = take_queues(own, port, error);
    if (ready)
        return &own->io;
    input_destroy(&own->input);
    free(own);
    return NULL;
}
