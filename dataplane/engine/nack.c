/* The Nack pipelines: one that comes in is matched with the PIT, and goes to the forwarding
 * strategy; those that go out follow. */
#include "dataplane/engine/cooperation.h"

/* The live entries that sent a Nack's Interest to its face; returns their number. */
static size_t find_refused(const struct engine *engine, const struct packet *nack,
                           struct pit_entry *refused[PIT_VARIANT_LIMIT])
{
    size_t count = 0;
    struct probe probe = hash_index_probe(&engine->pit.index, nack->hash);
    for (struct pit_entry *entry; (entry = pit_next(&engine->pit, &probe, nack->hash));) {
        const struct pit_out *out = pit_find_out(entry, nack->face);
        if (out && !out->nack && out->nonce == nack->nonce && entry->expiry > engine->now &&
            (entry->selectors & ~SELECT_LINGERS) == nack->selectors &&
            cooperation_nack_matches(nack, entry, out) &&
            name_equal(pit_entry_name(entry), packet_name(nack)))
            refused[count++] = entry;
    }
    return count;
}

void nack_receive(struct engine *engine, struct work *work)
{
    const struct packet *nack = work->packet;
    struct traffic *traffic = traffic_of(engine, work->face);
    COUNTER_ADD(traffic->nacks_in, 1);
    COUNTER_ADD(traffic->bytes_in, nack->size);

    struct pit_entry *refused[PIT_VARIANT_LIMIT];
    size_t count = work->face->flags & FACE_MULTI_ACCESS ? 0 : find_refused(engine, nack, refused);
    if (!count) {
        drop(engine, DROP_UNSOLICITED_NACK);
        return;
    }
    /* Several entries may have sent one Interest to this face. A peer refuses each by itself, and
     * its token says which; any other forwarder took them for one Interest. */
    uint32_t named = work->face->flags & FACE_PEER ? token_entry(engine, &nack->link) : 0;
    for (size_t i = 0; i < count; i++) {
        if (slab_ref(&engine->pit.slab, refused[i]) == named) {
            refused[0] = refused[i];
            count = 1;
        }
    }
    for (size_t i = 0; i < count; i++) {
        struct pit_out *out = pit_find_out(refused[i], nack->face);
        cooperation_on_nack(engine, refused[i], out);
        if (nack->link.nack == NACK_DUPLICATE &&
            forward_with_another_nonce(engine, refused[i], out))
            continue;
        nack_upstream_failed(engine, refused[i], out, nack->link.nack, nack->link.congestion_mark);
    }
}

bool nack_upstream_failed(struct engine *engine, struct pit_entry *entry, struct pit_out *failed,
                          enum nack_reason reason, uint8_t congestion_mark)
{
    failed->nack = reason;
    return cooperation_absorbs_failure(engine, entry, failed) ||
           forward_after_nack(engine, entry, failed, congestion_mark);
}

void nack_interest(struct engine *engine, struct work *work, enum nack_reason reason)
{
    struct packet *interest = work->packet;
    if (work->face->flags & FACE_MULTI_ACCESS)
        return;
    struct cooperation cooperation = cooperation_nack_header(interest->link.cooperation.leg);
    link_header_keep_only_token(&interest->link);
    interest->link.nack = reason;
    interest->link.cooperation = cooperation;
    struct outgoing nack = {.face = work->face,
                            .header = &interest->link,
                            .wire = interest->wire,
                            .size = interest->size,
                            .spent = interest};
    transmit(engine, &nack, PACKET_NACK);
}

void nack_downstream(struct engine *engine, struct pit_entry *entry, struct pit_in *in,
                     enum nack_reason reason, uint8_t congestion_mark)
{
    const struct face *face = live_face(engine, in->face);
    if (face && !(face->flags & FACE_MULTI_ACCESS) && in->expiry >= engine->now) {
        struct packet copy;
        entry_interest(entry, in->nonce, &copy);
        struct link_header header = {.token_size = in->token_size,
                                     .nack = reason,
                                     .congestion_mark = congestion_mark,
                                     .cooperation = cooperation_nack_header(entry->leg)};
        token_copy(header.token, in->token, in->token_size);
        struct outgoing nack = {
            .face = face, .header = &header, .wire = copy.wire, .size = copy.size};
        transmit(engine, &nack, PACKET_NACK);
    }
    pit_remove_in(&engine->pit, entry, in);
}
