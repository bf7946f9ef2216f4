/* The receiving half of NDNLPv2 reliability: a frame with a TxSequence gets an Ack, in an idle
 * packet at the end of its burst. Without one its sender would repeat it, and then take it for
 * lost. */
#include "dataplane/engine/pipeline.h"

enum { ACK_SIZE = 3 + 1 + 8 };

COLD enum drop acks_note(struct engine *engine, const struct face *face, struct packet *packet)
{
    struct acks *acks = &engine->acks;
    uint64_t sequence;
    if (!frame_tx_sequence(packet->wire, packet->size, &sequence))
        return DROP_BAD_LINK_HEADER;
    if (acks->count && (acks->face != face || acks->count == COUNT_OF(acks->sequences)))
        acks_send(engine);
    if (!(face->flags & FACE_MULTI_ACCESS)) {
        acks->face = face;
        acks->sequences[acks->count++] = sequence;
    }
    return packet_decode(packet, face->flags);
}

COLD void acks_send(struct engine *engine)
{
    struct acks *acks = &engine->acks;
    uint8_t frame[2 + COUNT_OF(acks->sequences) * ACK_SIZE];
    uint8_t *end = tlv_write_head(frame, LP_PACKET, (size_t)acks->count * ACK_SIZE);
    for (uint32_t i = 0; i < acks->count; i++)
        end = tlv_write_fixed(tlv_write_head(end, LP_ACK, 8), acks->sequences[i], 8);
    engine->driver.send(engine->driver.context,
                        &(struct outgoing){acks->face, &(struct link_header){0}, frame,
                                           (size_t)(end - frame), NULL, NULL});
    COUNTER_ADD(engine->counters.link_acks_out, acks->count);
    acks->count = 0;
}
