/* Sends an Interest upstream by a face, and records it in the PIT. Only the pipelines include it.
 */
#pragma once

#include "dataplane/engine/pipeline.h"

/* An Interest on its way upstream. */
struct upstream {
    struct packet *interest;
    struct pit_entry *entry;
    struct cooperation cooperation;
    uint32_t from; /* the face that it came in on; 0 for the entry's own copy */
    bool out_of_hops;
    bool local_only;
    bool may_return; /* by the face that it came in on */
};

static ALWAYS_INLINE struct upstream upstream_of(struct packet *interest, struct pit_entry *entry,
                                                 uint32_t from, bool from_local)
{
    struct name name = packet_name(interest);
    bool out_of_hops = interest->hop_limit_at && !interest->wire[interest->hop_limit_at];
    return (struct upstream){
        interest,
        entry,
        interest->link.cooperation,
        from,
        out_of_hops,
        out_of_hops || is_localhost(name) || (is_localhop(name) && !from_local),
        false};
}

static ALWAYS_INLINE const struct face *eligible(const struct engine *engine,
                                                 const struct upstream *upstream, uint32_t id)
{
    const struct face *face = live_face(engine, id);
    if (!face || (upstream->local_only && !(face->flags & FACE_LOCAL)))
        return NULL;
    /* The entry's own copy speaks for all its downstreams, so it goes back to none of them. */
    return (upstream->from ? id == upstream->from && !upstream->may_return
                           : !!pit_find_in(upstream->entry, id))
               ? NULL
               : face;
}

/* Lets failover work in a full PIT, where a face that failed no longer needs its record. */
static COLD struct pit_out *take_over_record(const struct engine *engine, struct pit_entry *entry,
                                             uint32_t face)
{
    struct pit_out *out = entry->out;
    while (out && live_face(engine, out->face))
        out = out->next;
    if (out)
        out->face = face, out->retransmissions = 0;
    return out;
}

static COLD uint32_t limited_reach(const struct engine *engine, const struct packet *interest)
{
    uint32_t reach =
        interest->hop_limit_at ? UINT8_MAX - interest->wire[interest->hop_limit_at] : 0;
    if (!interest->hint_at)
        return reach;
    struct cursor hints = packet_hints(interest);
    uint64_t sum = name_hash((struct name){hints.at, cursor_left(hints)}, engine->hash_seed);
    return reach | (uint32_t)(sum | 1) << 8;
}

static ALWAYS_INLINE uint32_t reach_of(const struct engine *engine, const struct packet *interest)
{
    return UNLIKELY(interest->hop_limit_at | interest->hint_at) ? limited_reach(engine, interest)
                                                                : 0;
}

/* With `last`, the Interest's buffer may go with it. NULL when the PIT has no place for the record.
 */
static ALWAYS_INLINE struct pit_out *send_upstream(struct engine *engine,
                                                   const struct upstream *upstream,
                                                   const struct face *face, bool last)
{
    struct packet *interest = upstream->interest;
    struct pit_out *out = pit_add_out(&engine->pit, upstream->entry, face->id);
    if (UNLIKELY(!out) && !(out = take_over_record(engine, upstream->entry, face->id)))
        return NULL;
    out->sent = engine->now;
    out->expiry = engine->now + MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    out->nonce = interest->nonce;
    out->reach = reach_of(engine, interest);
    out->nack = 0;
    out->searched = out->fetches = false;

    struct link_header *header = &interest->link;
    uint16_t worker = (uint16_t)engine->worker;
    uint32_t ref = slab_ref(&engine->pit.slab, upstream->entry);
    memcpy(mempcpy(header->token, &worker, sizeof worker), &ref, sizeof ref);
    header->token_size = TOKEN_SIZE;
    set_cooperation(header, face, &upstream->cooperation);
    transmit(engine,
             &(struct outgoing){face, header, interest->wire, interest->size,
                                last ? interest : NULL, NULL},
             PACKET_INTEREST);
    return out;
}

/* Starts a probe where a row of search_policies leads; false if none has left. `next_hop` is the
 * FIB's choice, or NULL. */
bool search_start(struct engine *engine, const struct work *work, struct pit_entry *entry,
                  uint8_t row, const struct face *next_hop);

/* Another router's probe that missed here goes on towards its target, or is refused. It never joins
 * an earlier one, which may have another target or be lost. */
void search_relay(struct engine *engine, const struct work *work, struct pit_entry *entry,
                  uint8_t row);
