#include "dataplane/worker/output.h"

#include <errno.h>

#include <rte_random.h>

#include "common/clock.h"
#include "dataplane/port/tx_checksum.h"
#include "dataplane/worker/framing.h"

#define JAMMED_AFTER SECOND

void output_drop(struct output *output, enum drop reason, struct rte_mbuf **buffers, size_t count)
{
    drops_add(output->drops, reason, count);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}

static ALWAYS_INLINE unsigned offer(struct output *output, uint32_t port, struct rte_mbuf **frames,
                                    uint16_t count)
{
    struct plane *plane = output->plane;
    int queue = output->ports[port].queue;
    if (queue >= 0)
        return port_send(&plane->ports[port], (uint16_t)queue, frames, count);
    unsigned sent = rte_ring_enqueue_burst(plane->send_rings[port], (void **)frames, count, NULL);
    doorbell_ring(&plane->worker_bells[plane_queue_owner(plane, port, 0)]);
    return sent;
}

unsigned output_offer(struct output *output, uint32_t port, struct rte_mbuf **frames,
                      uint16_t count)
{
    output->ports_unchecked |= (uint32_t)output->ports[port].in_kernel << port;
    return offer(output, port, frames, count);
}

/* The kernel tries a frame that it has refused again and again, and none behind it. If nothing of
 * ours stands in its way, it may never go: a veth refuses what is above its far end's MTU. */
static COLD void note_refusal(struct port_batch *batch, struct port *port)
{
    uint64_t now = clock_now();
    if (!batch->refused_since)
        batch->refused_since = now;
    if (now - batch->refused_since < JAMMED_AFTER)
        return;
    batch->refused_since = 0;
    if (!port_queued_bytes(port, (uint16_t)batch->queue))
        WRITE_ONCE(port->jammed, true);
}

/* af_packet takes frames into its ring though the kernel has no room for them. They stay there
 * until the next send, and once the ring is full the driver blocks. An empty send moves them on,
 * and returns 0 only if there were none. */
bool output_port_lags(struct output *output, uint32_t port)
{
    struct port_batch *batch = &output->ports[port];
    if (!batch->in_kernel)
        return false;
    batch->unchecked = 0;
    output->ports_unchecked &= ~(1U << port);
    struct port *device = &output->plane->ports[port];
    ssize_t moved = 0;
    if (READ_PUBLISHED(device->path) == PORT_DPDK && READ_ONCE(device->up))
        moved = send(device->interface.rings[batch->queue], NULL, 0, MSG_DONTWAIT);
    if (moved < 0 && errno == ENOBUFS) {
        note_refusal(batch, device);
        return true;
    }
    batch->refused_since = 0;
    return moved > 0 || (moved < 0 && errno == EAGAIN);
}

void output_check_ports(struct output *output)
{
    while (output->ports_unchecked) {
        uint32_t port = (uint32_t)__builtin_ctz(output->ports_unchecked);
        if (output_port_lags(output, port))
            backlog_note_full(output, port);
    }
}

static void note_sent_to_kernel(struct output *output, uint32_t port, unsigned sent)
{
    output->ports_unchecked |= 1U << port;
    output->ports[port].unchecked += sent;
    if (output->ports[port].unchecked >= ENGINE_BURST && output_port_lags(output, port))
        backlog_note_full(output, port);
}

void output_flush_port(struct output *output, uint32_t port)
{
    struct plane *plane = output->plane;
    struct port_batch *batch = &output->ports[port];
    if (!plane->ports[port].tx_checksum && ip_host_is_set(&plane->ports[port].device.ip))
        tx_checksum_finish(batch->frames, batch->count);
    unsigned sent = 0;
    if (LIKELY(!(output->backlog.full >> port & 1)))
        sent = offer(output, port, batch->frames, batch->count);
    if (UNLIKELY(sent < batch->count))
        backlog_keep_frames(output, port, batch->frames + sent, batch->count - sent);
    if (UNLIKELY(batch->in_kernel))
        note_sent_to_kernel(output, port, sent);
    batch->count = 0;
    output->ports_waiting &= ~(1U << port);
}

bool output_sockets_lag(const struct output *output)
{
    const struct plane *plane = output->plane;
    return rte_ring_count(plane->to_sockets[output->worker]) >= plane->outward_limit;
}

/* Past its limit the ring has room for the rest of the packet that is being cut. */
void output_flush_datagrams(struct output *output)
{
    unsigned sent =
        rte_ring_sp_enqueue_burst_elem(output->plane->to_sockets[output->worker], output->datagrams,
                                       sizeof(struct datagram), output->datagram_count, NULL);
    doorbell_ring(&output->plane->socket_bell);
    for (; sent < output->datagram_count; sent++)
        output_drop(output, DROP_SEND_FULL, &output->datagrams[sent].buffer, 1);
    output->datagram_count = 0;
    if (UNLIKELY(output_sockets_lag(output)))
        backlog_note_full(output, WAY_SOCKETS);
}

static void flush_hand_offs(struct output *output, uint32_t worker)
{
    hand_off_publish(&output->hand_offs[worker]);
    doorbell_ring(&output->plane->worker_bells[worker]);
    output->workers_waiting &= ~(UINT64_C(1) << worker);
    output->workers_crowded |=
        (uint64_t)!hand_off_has_room(&output->hand_offs[worker], ENGINE_BURST) << worker;
}

/* Hand-offs go first, so that a worker knows of Data before a consumer can ask for it again. */
void output_flush(struct output *output)
{
    while (output->workers_waiting)
        flush_hand_offs(output, (uint32_t)__builtin_ctzll(output->workers_waiting));
    while (output->ports_waiting)
        output_flush_port(output, (uint32_t)__builtin_ctz(output->ports_waiting));
    if (output->datagram_count)
        output_flush_datagrams(output);
    if (output->zero_copy.out)
        zero_copy_sweep(&output->zero_copy, output->store);
}

bool output_has_room(struct output *output)
{
    while (UNLIKELY(output->workers_crowded)) {
        int worker = __builtin_ctzll(output->workers_crowded);
        if (!hand_off_has_room(&output->hand_offs[worker], ENGINE_BURST))
            return false;
        output->workers_crowded &= output->workers_crowded - 1;
    }
    return true;
}

size_t output_send_for_others_on(struct output *output, uint32_t port)
{
    struct port_batch *batch = &output->ports[port];
    struct rte_ring *ring = output->plane->send_rings[port];
    if (!ring || batch->queue != 0)
        return 0;
    unsigned count = rte_ring_sc_dequeue_burst(ring, (void **)batch->frames, ENGINE_BURST, NULL);
    batch->count = (uint16_t)count;
    if (count)
        output_flush_port(output, port);
    return count;
}

/* On a port that is delayed, the backlog gives them their turns. */
size_t output_send_for_others(struct output *output)
{
    size_t total = 0;
    for (uint32_t port = 0; port < output->plane->port_count; port++)
        if (output->plane->send_rings[port] && !(output->delayed >> port & 1))
            total += output_send_for_others_on(output, port);
    return total;
}

void output_send_frame(struct output *output, uint8_t port, struct rte_mbuf *frame)
{
    output_pad(frame, RTE_ETHER_MIN_LEN);
    output_queue_frame(output, port, frame);
}

static void hand_off_buffer(struct output *output, uint32_t worker, struct packet *packet)
{
    struct packet passed = *packet;
    if (LIKELY(packet->buffer && buffer_holds(packet->buffer, packet->wire))) {
        packet->buffer = NULL;
    } else {
        if (!(passed.buffer = output_new_buffer(output, output->plane->large)))
            return;
        passed.wire = memcpy(buffer_bytes(passed.buffer), packet->wire, packet->size);
    }
    if (!hand_off_put(&output->hand_offs[worker], &passed))
        output_drop(output, DROP_WORKER_FULL, (struct rte_mbuf **)&passed.buffer, 1);
}

static void hand_off(void *context, uint32_t worker, struct packet *packet)
{
    struct output *output = context;
    output->workers_waiting |= UINT64_C(1) << worker;
    if (!hand_off_copies(packet))
        hand_off_buffer(output, worker, packet);
    else if (UNLIKELY(!hand_off_put(&output->hand_offs[worker], packet)))
        drops_add(output->drops, DROP_WORKER_FULL, 1);
}

static bool has_room(void *context, uint32_t worker)
{
    struct output *output = context;
    return hand_off_has_room(&output->hand_offs[worker], ENGINE_BURST);
}

struct engine_driver output_driver(struct output *output)
{
    return (struct engine_driver){
        .send = framing_send, .hand_off = hand_off, .has_room = has_room, .context = output};
}

bool output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine,
                 struct error *error)
{
    output->plane = plane;
    output->worker = worker;
    output->store = engine_store(engine);
    output->link = engine_link_service(engine);
    output->drops = engine_drops(engine);
    /* Workers share faces, so each numbers its fragments in a range of its own. */
    output->link->sequence = (uint64_t)worker << 56 | (rte_rand() >> 16);
    output_set_delayed(output, 0);
    output->ip_id = (uint32_t)rte_rand();
    for (uint32_t number = 0; number < plane->port_count; number++) {
        const struct port *port = &plane->ports[number];
        struct port_batch *batch = &output->ports[number];
        batch->queue = -1;
        for (int queue = 0; queue < port->send_queues; queue++)
            if (plane_queue_owner(plane, number, (uint32_t)queue) == worker)
                batch->queue = queue;
        batch->in_kernel = batch->queue >= 0 && batch->queue < port->interface.ring_count;
    }
    for (uint32_t to = 0; to < plane->worker_count; to++)
        if (to != worker)
            output->hand_offs[to] = hand_off_sender_of(plane->hand_offs[worker][to]);
    return backlog_init(output, error);
}

void output_destroy(struct output *output)
{
    backlog_destroy(output);
}
