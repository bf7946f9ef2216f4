#include "dataplane/engine/pipeline.h"

struct packet relay_wrap(struct engine *engine, const struct packet *packet, enum relay task,
                         const void *note, size_t note_size)
{
    uint16_t size = (uint16_t)note_size;
    uint8_t *end = mempcpy(engine->wrapped, packet->wire, packet->size);
    end = mempcpy(end, note, note_size);
    end = mempcpy(end, &size, sizeof size);

    struct packet wrapped = *packet;
    wrapped.wire = engine->wrapped;
    wrapped.size = (uint16_t)(end - engine->wrapped);
    wrapped.buffer = NULL;
    wrapped.relay = task;
    return wrapped;
}

size_t relay_unwrap(struct packet *packet, void *note)
{
    uint16_t size;
    memcpy(&size, packet->wire + packet->size - sizeof size, sizeof size);
    packet->size -= sizeof size + size;
    memcpy(note, packet->wire + packet->size, size);
    return size;
}

static bool has_room(const struct engine *engine, uint32_t worker)
{
    return !engine->driver.has_room || engine->driver.has_room(engine->driver.context, worker);
}

/* A port waits for room before it receives. A worker cannot wait before it takes relayed packets,
 * since the others may be waiting for it. */
void relay_send(struct engine *engine, uint32_t worker, struct packet wrapped)
{
    if (packet_queue_is_empty(&engine->relays) && has_room(engine, worker))
        engine->driver.hand_off(engine->driver.context, worker, &wrapped);
    else if (!packet_queue_add(&engine->relays, &wrapped, worker))
        drop(engine, DROP_WORKER_FULL);
}

void relay_advance(struct engine *engine)
{
    while (!packet_queue_is_empty(&engine->relays)) {
        struct queued_packet *first = packet_queue_first(&engine->relays);
        if (!has_room(engine, first->worker))
            return;
        engine->driver.hand_off(engine->driver.context, first->worker, &first->packet);
        packet_queue_remove_first(&engine->relays);
    }
}

bool engine_awaits_room(const struct engine *engine)
{
    return !packet_queue_is_empty(&engine->relays);
}
