#include "dataplane/worker/backlog.h"

#include "common/clock.h"
#include "dataplane/worker/framing.h"

/* A driver may refuse one frame for ever, and it must not hold up the rest. */
#define PORT_PATIENCE (250 * MILLISECOND)

enum { PACKETS_A_TURN = 4 * ENGINE_BURST };

bool backlog_init(struct output *output, struct error *error)
{
    struct backlog *backlog = &output->backlog;
    for (uint32_t way = 0; way < WAY_COUNT; way++)
        TAILQ_INIT(&backlog->turns[way]);
    return send_queues_init(&backlog->queues, output->plane->tables.face_mask, BACKLOG_LIMITS,
                            output->drops, error);
}

static void drop_refused(struct output *output, struct refused_frames *refused)
{
    output_drop(output, DROP_SEND_FULL, refused->frames, refused->count);
    refused->count = 0;
}

void backlog_destroy(struct output *output)
{
    for (uint32_t port = 0; port < PORT_LIMIT; port++)
        if (output->backlog.refused[port].count)
            drop_refused(output, &output->backlog.refused[port]);
    send_queues_destroy(&output->backlog.queues);
}

void backlog_note_full(struct output *output, uint32_t way)
{
    output->backlog.full |= 1U << way;
    output_set_delayed(output, output->delayed | 1U << way);
}

void backlog_keep_frames(struct output *output, uint32_t port, struct rte_mbuf **frames,
                         size_t count)
{
    output->congestion.refused |= 1U << port;
    /* A memif port has one face, whose queue is the ring that its application chose. */
    if (output->plane->ports[port].memif) {
        output_drop(output, DROP_SEND_FULL, frames, count);
        return;
    }
    struct refused_frames *refused = &output->backlog.refused[port];
    if (!refused->count)
        refused->moved_at = clock_now();
    size_t kept = MIN(count, (size_t)REFUSED_LIMIT - refused->count);
    for (size_t i = 0; i < kept; i++)
        refused->frames[refused->count++] = frames[i];
    output_drop(output, DROP_SEND_FULL, frames + kept, count - kept);
    backlog_note_full(output, port);
}

void backlog_add(struct output *output, const struct outgoing *outgoing)
{
    const struct face *face = (const struct face *)outgoing->face;
    struct send_request request = {
        .face = face->id,
        .wire = {.iov_base = (void *)outgoing->wire, .iov_len = outgoing->size},
        .header = outgoing->header,
        .fragments = framing_count_frames(face, outgoing),
        .turns = &output->backlog.turns[backlog_way_of(face)],
        .now = clock_now()};
    send_queues_add(&output->backlog.queues, &request);
}

/* Returns whether the port can take more, and adds the frames that it took to *work. */
static bool retry_port(struct output *output, uint32_t port, uint64_t now, size_t *work)
{
    struct refused_frames *refused = &output->backlog.refused[port];
    output->congestion.refused |= 1U << port;
    if (output_port_lags(output, port))
        return false;
    if (!refused->count)
        return true;
    unsigned sent = output_offer(output, port, refused->frames, refused->count);
    *work += sent;
    refused->count -= sent;
    memmove((void *)refused->frames, (void *)(refused->frames + sent),
            refused->count * sizeof(struct rte_mbuf *));
    bool stuck = output->ports[port].queue >= 0 && refused->moved_at + PORT_PATIENCE < now;
    if (sent)
        refused->moved_at = now;
    else if (stuck || !READ_ONCE(output->plane->ports[port].up))
        drop_refused(output, refused);
    return !refused->count;
}

static void send_first(struct output *output, struct send_queue *queue, uint64_t now)
{
    struct send_queues *queues = &output->backlog.queues;
    const struct face *face = face_table_get(&output->plane->faces, queue->face);
    const struct waiting_packet *packet = send_queue_first(queue);
    if (!face || READ_ONCE(face->state) == FACE_DOWN) {
        send_queues_drop_first(queues, queue, DROP_FACE_DOWN);
    } else if (waiting_packet_is_stale(packet, now)) {
        send_queues_drop_first(queues, queue, DROP_SEND_FULL);
    } else {
        framing_send_now(output, &(struct outgoing){.face = face,
                                                    .header = &packet->header,
                                                    .wire = packet->wire->bytes,
                                                    .size = packet->wire->size});
        send_queues_pop(queues, queue);
    }
}

static size_t send_on_way(struct output *output, uint32_t way, uint64_t now)
{
    struct backlog *backlog = &output->backlog;
    uint32_t bit = 1U << way;
    size_t work = 0;
    if (way == WAY_SOCKETS ? output_sockets_lag(output) : !retry_port(output, way, now, &work))
        return work;
    backlog->full &= ~bit;
    if (way != WAY_SOCKETS) {
        struct refused_frames *refused = &backlog->refused[way];
        refused->others_first = !refused->others_first;
        if (refused->others_first)
            work += output_send_for_others_on(output, way);
    }
    struct send_turns *turns = &backlog->turns[way];
    for (; work < PACKETS_A_TURN && !(backlog->full & bit) && !TAILQ_EMPTY(turns); work++)
        send_first(output, TAILQ_FIRST(turns), now);
    output_flush(output);
    if (!(backlog->full & bit) && TAILQ_EMPTY(turns))
        output_set_delayed(output, output->delayed & ~bit);
    return work;
}

size_t backlog_send(struct output *output, uint64_t now)
{
    size_t work = 0;
    for (uint32_t ways = output->delayed; ways; ways &= ways - 1)
        work += send_on_way(output, (uint32_t)__builtin_ctz(ways), now);
    return work;
}
