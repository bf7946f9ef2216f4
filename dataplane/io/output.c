#include "dataplane/io/output.h"

#include <rte_random.h>

/* Below this, copying is cheaper than a second buffer. */
enum { LEND_FROM = 2048 };
/* Copied all the same: ice and iavf call a first buffer of under 17 bytes invalid. */
enum { LEND_AFTER = 16 };

#define LEAST_PAYLOAD 46U /* of an Ethernet frame */

static void drop_buffers(struct output *output, enum drop reason, struct rte_mbuf **buffers,
                         size_t count)
{
    drops_add(output->drops, reason, count);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}

static void flush_port(struct output *output, uint32_t port)
{
    struct plane *plane = output->plane;
    struct port_batch *batch = &output->ports[port];
    unsigned sent;
    if (batch->queue >= 0) {
        sent = rte_eth_tx_burst(plane->ports[port].id, (uint16_t)batch->queue, batch->frames,
                                batch->count);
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

static void flush_datagrams(struct output *output)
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
        flush_port(output, (uint32_t)__builtin_ctz(output->ports_waiting));
    if (output->datagram_count)
        flush_datagrams(output);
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
            flush_port(output, port);
    }
    return total;
}

/* NICs do this themselves but virtual links do not, and NFD drops a short frame. */
static void pad(struct rte_mbuf *frame, uint16_t least)
{
    uint16_t missing = least - frame->data_len;
    char *padding = rte_pktmbuf_append(frame, missing);
    if (LIKELY(padding))
        memset(padding, 0, missing);
}

static ALWAYS_INLINE void queue_frame(struct output *output, const struct link *link,
                                      struct rte_mbuf *frame)
{
    if (LIKELY(link->header_size)) {
        if (UNLIKELY(frame->pkt_len < link->header_size + LEAST_PAYLOAD))
            pad(frame, link->header_size + LEAST_PAYLOAD);
        struct port_batch *batch = &output->ports[link->via];
        if (UNLIKELY(batch->count == ENGINE_BURST))
            flush_port(output, link->via);
        batch->frames[batch->count++] = frame;
        output->ports_waiting |= 1U << link->via;
    } else {
        if (output->datagram_count == ENGINE_BURST)
            flush_datagrams(output);
        output->datagrams[output->datagram_count++] = (struct datagram){frame, link->face.id};
    }
}

static struct rte_mempool *pool_for(const struct output *output, const struct link *link)
{
    return link->header_size ? output->plane->ports[link->via].pool : output->plane->large;
}

static struct rte_mbuf *new_buffer(struct output *output, struct rte_mempool *pool)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(pool);
    if (UNLIKELY(!buffer))
        drops_add(output->drops, DROP_NO_BUFFER, 1);
    return buffer;
}

static ALWAYS_INLINE uint8_t *write_ether_header(uint8_t *out, const struct link *link)
{
    if (LIKELY(link->header_size == RTE_ETHER_HDR_LEN))
        return mempcpy(out, link->header, RTE_ETHER_HDR_LEN);
    return link->header_size ? mempcpy(out, link->header, ETHER_HEADER_LIMIT) : out;
}

static COLD void send_fragments(struct output *output, const struct link *link,
                                const struct outgoing *outgoing)
{
    struct fragmenter fragmenter = fragmenter_start(outgoing->header, outgoing->wire,
                                                    outgoing->size, link->mtu, output->sequence);
    output->sequence += fragmenter.next.count;
    for (size_t left = fragmenter.next.count; left; left--) {
        struct rte_mbuf *frame = new_buffer(output, pool_for(output, link));
        if (!frame)
            return;
        uint8_t *out = write_ether_header(buffer_bytes(frame), link);
        buffer_set_size(frame, link->header_size + fragmenter_next(&fragmenter, out));
        queue_frame(output, link, frame);
    }
}

/* Takes the spent packet's buffer, if it can hold `size` bytes from `offset` on. */
static ALWAYS_INLINE struct rte_mbuf *reuse(struct packet *spent, ptrdiff_t offset, size_t size)
{
    struct rte_mbuf *buffer = spent->buffer;
    if (UNLIKELY(offset < 0 || (size_t)offset + size > buffer->buf_len))
        return NULL;
    spent->buffer = NULL;
    buffer->data_off = (uint16_t)offset;
    /* Some drivers receive into borrowed bytes, which are given back only if this flag stays. */
    buffer->ol_flags &= RTE_MBUF_F_EXTERNAL;
    return buffer;
}

static void send_packet(void *context, const struct outgoing *outgoing)
{
    struct output *output = context;
    const struct link *link = (const struct link *)outgoing->face;
    size_t size = outgoing->size, head = link_header_size(outgoing->header, size);
    if (UNLIKELY(head + size > link->mtu)) {
        send_fragments(output, link, outgoing);
        return;
    }
    head += link->header_size;

    struct rte_mbuf *tail = NULL;
    if (UNLIKELY(size >= LEND_FROM) && outgoing->stored && link->header_size &&
        plane_port_lends(output->plane, link->via))
        tail = loans_lend(&output->loans, output->store, outgoing->stored, pool_for(output, link));
    size_t first_size = head + (tail ? LEND_AFTER : size);

    /* A forwarded packet stays where it is, and gets new headers in front. */
    const struct rte_mbuf *spent = outgoing->spent ? outgoing->spent->buffer : NULL;
    bool in_place = spent && buffer_holds(spent, outgoing->wire);
    struct rte_mbuf *frame = NULL;
    if (LIKELY(spent))
        frame = reuse(outgoing->spent,
                      in_place ? outgoing->wire - (const uint8_t *)spent->buf_addr - (ptrdiff_t)head
                               : RTE_PKTMBUF_HEADROOM,
                      first_size);
    if (UNLIKELY(!frame)) {
        in_place = false;
        if (!(frame = new_buffer(output, pool_for(output, link)))) {
            rte_pktmbuf_free(tail);
            return;
        }
    }
    uint8_t *out = write_ether_header(buffer_bytes(frame), link);
    out = link_write_header(out, outgoing->header, size);
    buffer_set_size(frame, first_size);
    if (UNLIKELY(tail)) {
        memcpy(out, outgoing->wire, LEND_AFTER);
        rte_pktmbuf_adj(tail, LEND_AFTER);
        rte_pktmbuf_chain(frame, tail);
    } else if (!in_place) {
        memcpy(out, outgoing->wire, size);
    }
    queue_frame(output, link, frame);
}

static COLD void send_marked(struct output *output, const struct outgoing *outgoing)
{
    struct outgoing marked = *outgoing;
    struct link_header header = *outgoing->header;
    if (congestion_claims(&output->congestion, outgoing)) {
        header.congestion_mark = MAX(header.congestion_mark, 1);
        __atomic_fetch_add(&output->plane->congestion_marks, 1, __ATOMIC_RELAXED);
    }
    marked.header = &header;
    send_packet(output, &marked);
}

static void send_or_mark(void *context, const struct outgoing *outgoing)
{
    struct output *output = context;
    const struct link *link = (const struct link *)outgoing->face;
    if (UNLIKELY(READ_ONCE(link->mark_due) || output->congestion.due))
        send_marked(output, outgoing);
    else
        send_packet(output, outgoing);
}

static void hand_off_buffer(struct output *output, uint32_t worker, struct packet *packet,
                            bool keep)
{
    struct packet passed = *packet;
    if (LIKELY(!keep && packet->buffer && buffer_holds(packet->buffer, packet->wire))) {
        packet->buffer = NULL;
    } else {
        if (!(passed.buffer = new_buffer(output, output->plane->large)))
            return;
        passed.wire = memcpy(buffer_bytes(passed.buffer), packet->wire, packet->size);
    }
    if (!hand_off_put(&output->hand_offs[worker], &passed))
        drop_buffers(output, DROP_WORKER_FULL, (struct rte_mbuf **)&passed.buffer, 1);
}

static void hand_off(void *context, uint32_t worker, struct packet *packet, bool keep)
{
    struct output *output = context;
    output->workers_waiting |= UINT64_C(1) << worker;
    if (!hand_off_copies(packet))
        hand_off_buffer(output, worker, packet, keep);
    else if (UNLIKELY(!hand_off_put(&output->hand_offs[worker], packet)))
        drops_add(output->drops, DROP_WORKER_FULL, 1);
}

struct engine_driver output_driver(struct output *output)
{
    return (struct engine_driver){send_or_mark, hand_off, output};
}

void output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine)
{
    output->plane = plane;
    output->worker = worker;
    output->store = engine_store(engine);
    output->drops = engine_drops(engine);
    /* Workers share faces, so each numbers its fragments in a range of its own. */
    output->sequence = (uint64_t)worker << 56 | (rte_rand() >> 16);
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
