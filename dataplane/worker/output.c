#include "dataplane/worker/output.h"

#include <rte_random.h>

#include "common/clock.h"

enum { BACKLOG_PACKETS_A_TURN = 4 * ENGINE_BURST };

void output_drop(struct output *output, enum drop reason, struct rte_mbuf **buffers, size_t count)
{
    drops_add(output->drops, reason, count);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}

void output_capture(const struct output *output, const struct face *face,
                    const struct rte_mbuf *frame)
{
    if (LIKELY(!output->watched))
        return;
    const struct rte_mbuf *tail = frame->next;
    capture_frame(&output->plane->captures, face, CAPTURE_OUTGOING,
                  cursor_over(buffer_bytes(frame), frame->data_len),
                  cursor_over(buffer_bytes(tail ? tail : frame), tail ? tail->data_len : 0));
}

COLD void output_send_fragments(struct output *output, const struct outgoing *outgoing)
{
    const struct face *face = outgoing->face;
    size_t room = READ_ONCE(face->room);
    struct fragmenter fragmenter = link_service_fragment(output->link, outgoing);
    struct rte_mempool *pool = output_pool(output, face, fragmenter.mtu <= room);
    for (size_t left = fragmenter.next.count; left; left--) {
        struct rte_mbuf *frame = output_new_buffer(output, pool);
        if (!frame)
            return;
        size_t size = fragmenter_next(&fragmenter, buffer_bytes(frame) + face->header_size);
        buffer_set_size(frame, face->header_size + size);
        face->transport->send_frame(output, face, frame, room);
    }
}

void output_send_bare_frame(struct output *output, const struct face *face, struct rte_mbuf *frame,
                            size_t room)
{
    output_capture(output, face, frame);
    frame->hash.usr = face->id;
    output_queue(output, face->way, frame);
}

void output_send_bare(void *output, const struct outgoing *outgoing)
{
    if (!output_continues_run(output, outgoing))
        return;
    struct rte_mbuf *frame = output_make_frame(output, outgoing, SIZE_MAX);
    if (LIKELY(frame))
        output_send_bare_frame(output, outgoing->face, frame, SIZE_MAX);
}

static void send_now(void *output, const struct outgoing *outgoing)
{
    const struct face *face = outgoing->face;
    size_t room = READ_ONCE(face->room);
    struct rte_mbuf *frame = output_make_frame(output, outgoing, room);
    if (frame)
        face->transport->send_frame(output, face, frame, room);
}

/* Outside a run: the packet may need a mark, a capture or reliability. */
static __attribute__((noinline)) void send_singly(struct output *output, struct outgoing outgoing)
{
    const struct face *face = outgoing.face;
    struct link_header header;
    bool way_due = output->marks_due >> face->way & 1;
    if (way_due || READ_ONCE(face->mark_due)) {
        header = *outgoing.header;
        link_service_mark(output->link, &outgoing, &way_due, &header);
        outgoing.header = &header;
        if (!way_due)
            output->marks_due &= ~(1U << face->way);
    }
    if (!link_service_send_reliably(output->link, &outgoing, send_now))
        send_now(output, &outgoing);
}

/* Packets get their TxSequence as they leave the backlog, but a repeat has one already. If they
 * passed it, their Acks would make it look lost again. */
static __attribute__((noinline)) void delay(struct output *output, const struct outgoing *outgoing)
{
    const struct face *face = outgoing->face;
    size_t most = MIN(face->mtu, READ_ONCE(face->room));
    struct send_request request = {
        .face = face->id,
        .wire = {.iov_base = (void *)outgoing->wire, .iov_len = outgoing->size},
        .header = outgoing->header,
        .fragments = (uint32_t)((link_service_frame_size(outgoing) + most - 1) / most),
        .turns = &output->ways[face->way].turns,
        .now = clock_now(),
        .urgent = face_is_reliable(face) && link_service_made(outgoing)};
    send_queues_add(&output->backlog, &request);
}

void output_send(void *context, const struct outgoing *outgoing)
{
    struct output *output = context;
    const struct face *face = outgoing->face;
    if (output->delayed >> face->way & 1) {
        delay(output, outgoing);
    } else if (output->delayed || output->marks_due || output->watched ||
               output_face_needs_care(face)) {
        send_singly(output, *outgoing);
    } else {
        output->run = face->transport;
        output->driver->send = face->transport->send;
        face->transport->send(output, outgoing);
    }
}

void output_note_full(struct output *output, uint32_t way)
{
    output->full |= 1U << way;
    output->delayed |= 1U << way;
    output->run = NULL;
}

static void send_first(struct output *output, struct send_queue *queue, uint64_t now)
{
    const struct face *face = face_table_get(&output->plane->faces, queue->face);
    const struct waiting_packet *packet = send_queue_first(queue);
    if (!face || READ_ONCE(face->state) == FACE_DOWN) {
        send_queues_drop_first(&output->backlog, queue, DROP_FACE_DOWN);
    } else if (waiting_packet_is_stale(packet, now)) {
        send_queues_drop_first(&output->backlog, queue, DROP_SEND_FULL);
    } else {
        send_singly(output, (struct outgoing){.face = face,
                                              .header = &packet->header,
                                              .wire = packet->wire->bytes,
                                              .size = packet->wire->size});
        send_queues_pop(&output->backlog, queue);
    }
}

static size_t send_backlog_of(struct output *output, uint32_t number, uint64_t now)
{
    struct way *way = &output->ways[number];
    uint32_t bit = 1U << number;
    output->full &= ~bit;
    size_t work = way->io->resume(way->io, number, now);
    for (; work < BACKLOG_PACKETS_A_TURN && !(output->full & bit) && !TAILQ_EMPTY(&way->turns);
         work++)
        send_first(output, TAILQ_FIRST(&way->turns), now);
    output_flush(output);
    if (!(output->full & bit) && TAILQ_EMPTY(&way->turns))
        output->delayed &= ~bit;
    return work;
}

size_t output_send_backlog(struct output *output, uint64_t now)
{
    size_t work = 0;
    for (uint32_t ways = output->delayed; ways; ways &= ways - 1)
        work += send_backlog_of(output, (uint32_t)__builtin_ctz(ways), now);
    return work;
}

void output_flush_way(struct output *output, uint32_t number)
{
    struct way *way = &output->ways[number];
    way->io->flush(way->io, number);
    way->count = 0;
    output->waiting &= ~(1U << number);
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
    while (output->waiting)
        output_flush_way(output, (uint32_t)__builtin_ctz(output->waiting));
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

static bool report(void *context, enum report_kind kind, const struct packet *packet)
{
    struct output *output = context;
    return main_queue_add(&output->plane->main_queue, output->worker, kind, packet);
}

struct engine_driver output_driver(struct output *output, const struct plane *plane)
{
    return (struct engine_driver){.send = output_send,
                                  .hand_off = hand_off,
                                  .has_room = has_room,
                                  .report = report,
                                  .reports = plane->main_queue.kinds,
                                  .context = output};
}

bool output_init(struct output *output, struct plane *plane, uint32_t worker, struct engine *engine,
                 struct error *error)
{
    output->plane = plane;
    output->worker = worker;
    output->driver = engine_driver(engine);
    output->link = engine_link_service(engine);
    output->store = engine_store(engine);
    output->drops = engine_drops(engine);
    /* A neighbour may still remember the numbers from before a restart. */
    output->link->sequence += rte_rand() >> 16;
    output->ip_id = (uint32_t)rte_rand();
    for (uint32_t way = 0; way < WAY_COUNT; way++)
        TAILQ_INIT(&output->ways[way].turns);
    for (uint32_t to = 0; to < plane->worker_count; to++)
        if (to != worker)
            output->hand_offs[to] = hand_off_sender_of(plane->hand_offs[worker][to]);
    return send_queues_init(&output->backlog, plane->tables.faces.mask, BACKLOG_LIMITS,
                            output->drops, error);
}

void output_destroy(struct output *output)
{
    send_queues_destroy(&output->backlog);
}
