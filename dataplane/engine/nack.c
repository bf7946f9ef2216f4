/* Nacks in and out, and what follows when an upstream fails. */
#include "dataplane/engine/pipeline.h"

/* A probe's Nack says that it is one: its sender may since have used the same face and nonce to
 * follow the FIB. Only peers send probes. */
static struct cooperation refusal_header(uint8_t leg)
{
    return (struct cooperation){.leg = leg & LEG_PROBE ? leg : 0};
}

void nack_interest(struct engine *engine, struct work *work, enum nack_reason reason)
{
    struct packet *interest = work->packet;
    if (work->face->flags & FACE_MULTI_ACCESS)
        return;
    interest->link.nack = reason;
    interest->link.congestion_mark = 0;
    interest->link.cooperation = refusal_header(interest->link.cooperation.leg);
    transmit(engine,
             &(struct outgoing){work->face, &interest->link, interest->wire, interest->size,
                                interest, NULL},
             PACKET_NACK);
}

void nack_downstream(struct engine *engine, struct pit_entry *entry, struct pit_in *in,
                     enum nack_reason reason, uint8_t congestion_mark)
{
    const struct face *face = live_face(engine, in->face);
    if (face && !(face->flags & FACE_MULTI_ACCESS) && in->expiry >= engine->now) {
        struct packet nack;
        entry_interest(entry, in->nonce, &nack);
        nack.link.nack = reason;
        nack.link.cooperation = refusal_header(entry->leg);
        nack.link.congestion_mark = congestion_mark;
        nack.link.token_size = in->token_size;
        token_copy(nack.link.token, in->token, in->token_size);
        transmit(engine, &(struct outgoing){face, &nack.link, nack.wire, nack.size, NULL, NULL},
                 PACKET_NACK);
    }
    pit_remove_in(&engine->pit, entry, in);
}

static bool waits_for_any(const struct engine *engine, const struct pit_entry *entry)
{
    const struct pit_out *out = entry->out;
    while (out && !out_is_pending(engine, out))
        out = out->next;
    return out;
}

bool nack_upstream_failed(struct engine *engine, struct pit_entry *entry, struct pit_out *failed,
                          enum nack_reason reason, uint8_t congestion_mark)
{
    failed->nack = reason;
    if (failed->searched) {
        detour_failed(engine, entry, failed);
        if (waits_for_any(engine, entry))
            return true;
    }
    bool multicast =
        !failed->searched && entry_context(entry).strategy.forwarding == FORWARD_MULTICAST;
    if (!multicast && forward_elsewhere(engine, entry, failed->nonce, FACE_DOUBTFUL))
        return true;

    size_t pending = 0;
    uint32_t last_pending = 0;
    uint8_t mildest = NACK_UNSPECIFIED;
    for (const struct pit_out *out = entry->out; out; out = out->next) {
        if (out_is_pending(engine, out))
            pending++, last_pending = out->face;
        else if (out->nack)
            mildest = MIN(mildest, out->nack);
    }
    /* Two routers that each wait only for the other would both wait in vain. */
    struct pit_in *mutual = pending == 1 && !multicast ? pit_find_in(entry, last_pending) : NULL;
    if (mutual)
        nack_downstream(engine, entry, mutual, mildest, congestion_mark);
    if (pending)
        return true;
    while (entry->in && !multicast)
        nack_downstream(engine, entry, entry->in, mildest, congestion_mark);
    entry_finish(engine, entry, true);
    return false;
}

static bool is_for_leg(const struct packet *nack, const struct pit_entry *entry,
                       const struct pit_out *out)
{
    uint8_t leg = nack->link.cooperation.leg;
    return !(leg & LEG_PROBE) || (out->searched && leg == next_probe_leg(entry));
}

/* The live entries that sent a Nack's Interest to its face; returns their number. */
static size_t find_refused(const struct engine *engine, const struct packet *nack,
                           struct pit_entry *refused[PIT_VARIANT_LIMIT])
{
    size_t count = 0;
    struct probe probe = hash_index_probe(&engine->pit.index, nack->hash);
    for (struct pit_entry *entry; (entry = pit_next(&engine->pit, &probe, nack->hash));) {
        const struct pit_out *out = pit_find_out(entry, nack->face);
        if (out && !out->nack && out->nonce == nack->nonce && entry->expiry > engine->now &&
            entry->selectors == nack->selectors && is_for_leg(nack, entry, out) &&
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

    /* Several legs of one Interest may have gone out on this face. A peer refuses each by itself,
     * and its token says which; any other forwarder took them for one Interest. */
    struct pit_entry *refused[PIT_VARIANT_LIMIT];
    size_t count = work->face->flags & FACE_MULTI_ACCESS ? 0 : find_refused(engine, nack, refused);
    uint32_t named = work->face->flags & FACE_PEER ? token_entry(engine, &nack->link) : 0;
    for (size_t i = 0; i < count; i++)
        if (slab_ref(&engine->pit.slab, refused[i]) == named)
            refused[0] = refused[i], count = 1;

    if (!count)
        drop(engine, DROP_UNSOLICITED_NACK);
    for (size_t i = 0; i < count; i++) {
        struct pit_out *out = pit_find_out(refused[i], nack->face);
        if (out->searched && !(refused[i]->leg & LEG_PROBE))
            COUNTER_ADD(engine->counters.cooperation_false_hits, 1);
        nack_upstream_failed(engine, refused[i], out, nack->link.nack, nack->link.congestion_mark);
    }
}

void nack_failed_faces(struct engine *engine, struct pit_entry *entry)
{
    const struct pit_out *doubtful = NULL;
    bool any_up = false;
    /* Multicast has no other hop to try, and its Interests stay pending for Data from anywhere. */
    if (entry->expiry <= engine->now ||
        entry_context(entry).strategy.forwarding == FORWARD_MULTICAST)
        return;
    for (struct pit_out *out = entry->out; out; out = out->next) {
        if (!out_is_pending(engine, out))
            continue;
        const struct face *face = live_face(engine, out->face);
        /* A detour has the FIB to fall back on, and need not hope for a doubtful face. */
        if (face && out->searched && READ_ONCE(face->state) == FACE_DOUBTFUL)
            face = NULL;
        if (!face && !nack_upstream_failed(engine, entry, out, NACK_NO_ROUTE, 0))
            return;
        if (face && READ_ONCE(face->state) == FACE_DOUBTFUL)
            doubtful = out;
        else
            any_up = true;
    }
    /* A doubtful face may yet answer, so its record stays. */
    if (doubtful && !any_up)
        forward_elsewhere(engine, entry, doubtful->nonce, FACE_UP);
}
