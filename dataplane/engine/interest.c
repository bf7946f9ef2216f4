/* The incoming Interest pipeline: checks, loop detection, the content store, the disk, then the
 * PIT. The stages come first, in that order, and their details after them. */
#include "dataplane/engine/admission.h"
#include "ndn/digest.h"
#include "ndn/encode.h"

static enum drop amend(struct engine *engine, struct packet *interest);
static ALWAYS_INLINE bool is_dead(const struct engine *engine, const struct packet *interest);
static ALWAYS_INLINE void search_store(struct engine *engine, struct work *work);
static ALWAYS_INLINE struct stored *find_stored(struct engine *engine,
                                                const struct packet *interest);
static ALWAYS_INLINE bool on_store_hit(struct engine *engine, struct work *work,
                                       struct stored *stored, uint64_t hash);
static ALWAYS_INLINE bool on_hit(struct engine *engine, struct work *work, struct hit hit);
static bool is_loop(const struct pit_entry *entry, const struct face *face, uint32_t nonce);
static ALWAYS_INLINE bool name_has_room(struct engine *engine, const struct pit_key *key,
                                        const struct face *face);
static ALWAYS_INLINE void start_context(struct pit_entry *entry, const struct work *work,
                                        struct prefix_strategy strategy);
static ALWAYS_INLINE bool add_downstream(struct engine *engine, const struct work *work,
                                         struct pit_entry *entry, uint64_t expiry);
static void renew_hop_limit(struct pit_entry *entry, const struct packet *interest);
static void refuse(struct engine *engine, struct work *work, enum drop why,
                   enum nack_reason reason);
static void refuse_loop(struct engine *engine, struct work *work);

void interest_receive(struct engine *engine, struct work *work)
{
    struct packet *interest = work->packet;
    if (UNLIKELY(interest->relay)) {
        prefix_search_resume(engine, work);
        return;
    }
    struct traffic *traffic = traffic_of(engine, work->face);
    COUNTER_ADD(traffic->interests_in, 1);
    COUNTER_ADD(traffic->bytes_in, interest->size);

    if (UNLIKELY(work->face->flags & FACE_LIMITED) &&
        !face_may_ask(&engine->tables->faces, work->face, engine->now)) {
        refuse(engine, work, DROP_RATE_LIMIT, NACK_CONGESTION);
        return;
    }
    if (interest->hop_limit_at && interest->wire[interest->hop_limit_at]-- == 0) {
        drop(engine, DROP_HOP_LIMIT);
        return;
    }
    enum drop fault =
        UNLIKELY(!interest->nonce_at || interest->hint_at) ? amend(engine, interest) : DROP_NONE;
    if (UNLIKELY(fault)) {
        drop(engine, fault);
        return;
    }
    if (UNLIKELY(may_be_scoped(packet_name(interest))) && local_interest_ends(engine, work))
        return;
    if (UNLIKELY(is_dead(engine, interest))) {
        refuse_loop(engine, work);
        return;
    }
    search_store(engine, work);
}

/* Data with exactly the Interest's name comes before any with a longer one. */
static ALWAYS_INLINE void search_store(struct engine *engine, struct work *work)
{
    struct stored *stored = find_stored(engine, work->packet);
    if (stored && on_store_hit(engine, work, stored, work->packet->hash))
        return;
    if (UNLIKELY(selectors_allow_longer_name(work->packet->selectors)) && !stored &&
        !engine->store.hidden)
        prefix_search_start(engine, work);
    else
        interest_miss_memory(engine, work);
}

static ALWAYS_INLINE bool on_store_hit(struct engine *engine, struct work *work,
                                       struct stored *stored, uint64_t hash)
{
    if (UNLIKELY(stored->reports_hit))
        tiers_report_hit(engine, stored, hash);
    return on_hit(engine, work, (struct hit){.stored = stored, .hash = hash});
}

static ALWAYS_INLINE bool on_hit(struct engine *engine, struct work *work, struct hit hit)
{
    struct packet *interest = work->packet;
    struct cooperation answer;
    enum hit_verdict verdict = admission_on_hit(engine, work, hit, &answer);
    if (UNLIKELY(verdict == HIT_REFUSE))
        return false;
    COUNTER_ADD(engine->counters.cache_hits, 1);

    link_header_keep_only_token(&interest->link);
    interest->link.cooperation = cooperation_header_for(work->face, &answer);
    tell_incoming_face(work->face, &interest->link, FACE_ID_CACHE);
    struct outgoing data = {.face = work->face,
                            .header = &interest->link,
                            .wire = hit_item(hit).wire,
                            .size = hit_item(hit).size,
                            .spent = interest,
                            .stored = hit.stored};
    transmit(engine, &data, PACKET_DATA);
    if (UNLIKELY(verdict == HIT_SERVE_AND_ERASE))
        tiers_give_up(engine, hit_item(hit).name, hit_item(hit).hash);
    return true;
}

bool interest_hit(struct engine *engine, struct work *work, struct stored *stored)
{
    return on_store_hit(engine, work, stored, engine->store.slots[stored->id].hash);
}

bool interest_disk_hit(struct engine *engine, struct work *work, const struct store_item *item)
{
    return on_hit(engine, work, (struct hit){.from_disk = item});
}

void interest_miss(struct engine *engine, struct work *work)
{
    struct packet *interest = work->packet;
    struct pit_key key = {.name = packet_name(interest),
                          .hash = interest->hash,
                          .selectors = interest->selectors,
                          .leg = cooperation_on_miss(engine, interest)};
    struct pit_entry *entry = pit_find(&engine->pit, &key);
    bool looped;
    if (entry && entry->expiry <= engine->now) {
        entry_expire(engine, entry);
        entry = NULL;
        looped = is_dead(engine, interest);
    } else {
        looped = entry && is_loop(entry, work->face, interest->nonce);
    }
    if (UNLIKELY(looped)) {
        refuse_loop(engine, work);
        return;
    }

    COUNTER_ADD(engine->counters.cache_misses, 1);
    if (entry && UNLIKELY(!entry->out))
        renew_hop_limit(entry, interest);
    struct prefix_strategy strategy = admission_on_miss(engine, work);
    uint64_t expiry = engine->now + MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    if (!entry && name_has_room(engine, &key, work->face)) {
        entry =
            pit_insert(&engine->pit, &key, interest->wire, interest->size, work->face->id, expiry);
        if (entry)
            start_context(entry, work, strategy);
    }
    if (LIKELY(entry && add_downstream(engine, work, entry, expiry)))
        forward_interest(engine, work, entry);
    else
        refuse(engine, work, DROP_PIT_FULL, NACK_CONGESTION);
}

/* ---- The stages' details ---- */

static bool reached_region(const struct engine *engine, const struct packet *interest)
{
    const struct list *regions = &engine->tables->options.regions;
    struct name hint;
    for (struct cursor at = packet_hints(interest); packet_next_hint(&at, &hint);)
        for (size_t i = 0; i < regions->count; i++)
            if (name_starts_with(((const struct name *)regions->items)[i], hint))
                return true;
    return false;
}

/* Adds a missing nonce, and removes a ForwardingHint that has done its job. */
static COLD enum drop amend(struct engine *engine, struct packet *interest)
{
    bool keep_hint = !reached_region(engine, interest);
    if (interest->nonce_at && keep_hint)
        return DROP_NONE;
    size_t size = encode_amended(engine->amended, interest, (uint32_t)random_next(&engine->random),
                                 keep_hint);
    if (!size)
        return DROP_OVERSIZE;
    interest->wire = engine->amended;
    interest->size = (uint16_t)size;
    return packet_decode_network(interest);
}

static ALWAYS_INLINE bool is_dead(const struct engine *engine, const struct packet *interest)
{
    return dead_nonces_any(&engine->dead_nonces, engine->now) &&
           dead_nonces_has(
               &engine->dead_nonces,
               nonce_key(interest->hash, interest->link.cooperation.leg, interest->nonce),
               engine->now);
}

static ALWAYS_INLINE struct stored *find_stored(struct engine *engine,
                                                const struct packet *interest)
{
    struct name key = packet_key(interest);
    struct stored *stored = store_find(&engine->store, key, interest->hash);
    if (LIKELY(!(interest->selectors | engine->store.hidden)))
        return stored;
    if (engine->store.hidden)
        return NULL;

    if (!stored || stored->fresh_until < interest_fresh_until(engine, interest))
        return NULL;
    if (interest->selectors & SELECT_DIGEST &&
        !digest_matches(stored->wire, stored->size, key.bytes + key.size + 2))
        return NULL;
    return stored;
}

/* On a point-to-point face, a nonce that repeats from the same face is a retransmission. */
static bool is_loop(const struct pit_entry *entry, const struct face *face, uint32_t nonce)
{
    bool seen = false;
    for (const struct pit_in *in = entry->in; in; in = in->next) {
        if (in->nonce == nonce && in->face == face->id && !(face->flags & FACE_MULTI_ACCESS))
            return false;
        seen |= in->nonce == nonce;
    }
    for (const struct pit_out *out = entry->out; out; out = out->next)
        seen |= out->nonce == nonce;
    return seen;
}

/* Failover sends the entry's copy, so one that ran out of hops takes those of a later Interest. */
static COLD void renew_hop_limit(struct pit_entry *entry, const struct packet *interest)
{
    struct packet copy;
    entry_interest(entry, interest->nonce, &copy);
    if (copy.hop_limit_at && !entry->wire[copy.hop_limit_at])
        entry->wire[copy.hop_limit_at] =
            interest->hop_limit_at ? interest->wire[interest->hop_limit_at] : UINT8_MAX;
}

/* Half of a name's entries are kept for the Interests that have no fallback. */
static ALWAYS_INLINE bool name_has_room(struct engine *engine, const struct pit_key *key,
                                        const struct face *face)
{
    if (LIKELY(key->variants < PIT_VARIANT_LIMIT / 2))
        return true;
    if (cooperation_can_spare(key))
        return false;
    return key->variants < PIT_VARIANT_LIMIT || push_out_variant(engine, key, face->id);
}

static ALWAYS_INLINE void start_context(struct pit_entry *entry, const struct work *work,
                                        struct prefix_strategy strategy)
{
    struct entry_context *context = entry_edit_context(entry);
    context->cooperation = work->packet->link.cooperation;
    context->strategy = strategy;
    context->from_local = work->face->flags & FACE_LOCAL;
}

/* The entry lasts as long as its last downstream waits. */
static ALWAYS_INLINE bool add_downstream(struct engine *engine, const struct work *work,
                                         struct pit_entry *entry, uint64_t expiry)
{
    const struct packet *interest = work->packet;
    struct pit_in *in = UNLIKELY(entry->in) ? pit_add_in(&engine->pit, entry, work->face->id)
                                            : pit_add_first_in(entry, work->face->id);
    if (UNLIKELY(!in))
        return false;
    in->expiry = expiry;
    in->nonce = interest->nonce;
    in->marks = interest->link.flags & (IN_NON_DISCOVERY | IN_NEXT_HOP);
    in->token_size = interest->link.token_size;
    token_copy(in->token, interest->link.token, in->token_size);
    for (in = entry->in; in; in = in->next)
        expiry = MAX(expiry, in->expiry);
    if (expiry != entry->expiry)
        pit_set_expiry(&engine->pit, entry, expiry);
    return true;
}

static COLD void refuse(struct engine *engine, struct work *work, enum drop why,
                        enum nack_reason reason)
{
    drop(engine, why);
    nack_interest(engine, work, reason);
}

static COLD void refuse_loop(struct engine *engine, struct work *work)
{
    uint8_t row = strategy_of(engine, packet_name(work->packet)).forwarding;
    if (forwarding_strategies[row]->ignores_loops)
        drop(engine, DROP_LOOP);
    else
        refuse(engine, work, DROP_LOOP, NACK_DUPLICATE);
}
