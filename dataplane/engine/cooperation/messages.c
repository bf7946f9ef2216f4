/* Messages between peers. They travel as Data, so that every kind of face carries them, but meet no
 * PIT and no store. An engine only passes them on: dataplane/digests reads and writes them. */
#include "dataplane/engine/cooperation.h"
#include "ndn/encode.h"

static const char message_name[] = "\010\010localhop\010\005cairn\010\006digest";

void messages_receive(struct engine *engine, const struct packet *data)
{
    COUNTER_ADD(engine->counters.cooperation_control_bytes_in, data->size);
    if (data->content_size > PEER_MESSAGE_LIMIT)
        drop(engine, DROP_DIGEST_OVERSIZE);
    else if (!driver_takes(engine, REPORT_PEER_MESSAGE))
        drop(engine, DROP_DIGEST_FORGED);
    else if (!engine->driver.report(engine->driver.context, REPORT_PEER_MESSAGE, data))
        drop(engine, DROP_DIGEST_QUEUE_FULL);
}

void engine_send_message(struct engine *engine, const struct peer_message *message)
{
    struct data_parts parts = {{(const uint8_t *)message_name, sizeof message_name - 1},
                               .content = message->bytes,
                               .content_size = message->size,
                               .signature = SIGNATURE_NULL};
    struct link_header header = {.cooperation.marks = MARK_MESSAGE};
    struct outgoing outgoing = {
        .header = &header, .wire = engine->amended, .size = encode_data(engine->amended, &parts)};
    uint32_t last = MIN(engine->face_mask, READ_ONCE(engine->tables->faces.most_id));
    for (uint32_t slot = 0; slot <= last; slot++) {
        const struct face *face = READ_PUBLISHED(engine->tables->faces.at[slot]);
        if (!face || face->id == message->face || !(outgoing.face = live_peer(engine, face->id)))
            continue;
        COUNTER_ADD(engine->counters.cooperation_control_bytes_out, outgoing.size);
        engine->driver.send(engine->driver.context, &outgoing);
    }
}
