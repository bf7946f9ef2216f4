#include "dataplane/io/output.h"

#include <rte_random.h>

#include "dataplane/io/framing.h"
#include "dataplane/io/sums.h"

static void drop_buffers(struct output *output, enum drop reason, struct rte_mbuf **buffers,
                         size_t count)
{
    drops_add(output->drops, reason, count);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}

void output_flush_port(struct output *output, uint32_t port)
{
    struct plane *plane = output->plane;
    struct port_batch *batch = &output->ports[port];
    if (!plane->ports[port].sums && ip_host_is_set(&plane->ports[port].device.ip))
        sums_finish(batch->frames, batch->count);
    unsigned sent;
    if (batch->queue >= 0) {
        sent = port_send(&plane->ports[port], (uint16_t)batch->queue, batch->frames, batch->count);
    } else {
        sent = rte_ring_enqueue_burst(plane->send_rings[port], (void **)batch->frames, batch->count,
                                      NULL);
        doorbell_ring(&plane->worker_bells[plane_queue_owner(plane, port, 0)]);
    }
    if (UNLIKELY(sent < batch->count)) {
        drop_buffers(output, DROP_SEND_FULL, batch->frames + sent, batch->count - sent);
        output->congestion.refused |= 1U << port;
    }
    batch->count = 0;
    output->ports_waiting &= ~(1U << port);
}

void output_flush_datagrams(struct output *output)
{
    unsigned sent =
        rte_ring_sp_enqueue_burst_elem(output->plane->to_sockets[output->worker], output->datagrams,
                                       sizeof(struct datagram), output->datagram_count, NULL);
    doorbell_ring(&output->plane->socket_bell);
    for (; sent < output->datagram_count; sent++)
        drop_buffers(output, DROP_SEND_FULL, &output->datagrams[sent].buffer, 1);
    output->datagram_count = 0;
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
    if (output->loans.out)
        loans_sweep(&output->loans, output->store);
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

size_t output_send_for_others(struct output *output)
{
    size_t total = 0;
    for (uint32_t port = 0; port < output->plane->port_count; port++) {
        struct port_batch *batch = &output->ports[port];
        struct rte_ring *ring = output->plane->send_rings[port];
        if (!ring || batch->queue != 0)
            continue;
        batch->count =
            (uint16_t)rte_ring_sc_dequeue_burst(ring, (void **)batch->frames, ENGINE_BURST, NULL);
        total += batch->count;
        if (batch->count)
            output_flush_port(output, port);
    }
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
        drop_buffers(output, DROP_WORKER_FULL, (struct rte_mbuf **)&passed.buffer, 1);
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

void output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine)
{
    output->plane = plane;
    output->worker = worker;
    output->store = engine_store(engine);
    output->drops = engine_drops(engine);
    /* Workers share faces, so each numbers its fragments in a range of its own. */
    output->sequence = (uint64_t)worker << 56 | (rte_rand() >> 16);
    output_watch(output, false);
    output->ip_id = (uint32_t)rte_rand();
    for (uint32_t number = 0; number < plane->port_count; number++) {
        const struct port *port = &plane->ports[number];
        struct port_batch *batch = &output->ports[number];
        batch->queue = -1;
        for (int queue = 0; queue < port->send_queues; queue++)
            if (plane_queue_owner(plane, number, (uint32_t)queue) == worker)
                batch->queue = queue;
    }
    for (uint32_t to = 0; to < plane->worker_count; to++)
        if (to != worker)
            output->hand_offs[to] = hand_off_sender_of(plane->hand_offs[worker][to]);
}
