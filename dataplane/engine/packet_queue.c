#include "dataplane/engine/packet_queue.h"

static uint32_t record_size(size_t packet_size)
{
    return (uint32_t)round_up(sizeof(struct queued_packet) + packet_size,
                              _Alignof(struct queued_packet));
}

static struct queued_packet *record_at(const struct packet_queue *queue, uint32_t position)
{
    return (struct queued_packet *)(queue->records + (position & (queue->room - 1)));
}

/* A record that starts near the end runs on into spare bytes, so each is in one piece. */
bool packet_queue_init(struct packet_queue *queue, uint32_t room, struct regions *regions)
{
    *queue = (struct packet_queue){
        .records = regions_reserve(regions, (size_t)room + record_size(FRAME_SIZE_LIMIT)),
        .room = room};
    return queue->records;
}

bool packet_queue_add(struct packet_queue *queue, const struct packet *packet, uint32_t worker)
{
    uint32_t size = record_size(packet->size);
    if (queue->added - queue->taken + size > queue->room)
        return false;
    struct queued_packet *record = record_at(queue, queue->added);
    record->packet = *packet;
    record->packet.wire = memcpy(record->bytes, packet->wire, packet->size);
    record->packet.buffer = NULL;
    record->worker = worker;
    record->record_size = size;
    queue->added += size;
    return true;
}

struct queued_packet *packet_queue_first(const struct packet_queue *queue)
{
    return record_at(queue, queue->taken);
}

void packet_queue_remove_first(struct packet_queue *queue)
{
    queue->taken += packet_queue_first(queue)->record_size;
    /* A queue that is seldom long then touches only its first pages. */
    if (packet_queue_is_empty(queue))
        queue->added = queue->taken = 0;
}
