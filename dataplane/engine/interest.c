/* The incoming Interest pipeline: checks, loop detection, store hit, store miss. */
#include "dataplane/engine/pipeline.h"
#include "ndn/digest.h"
#include "ndn/encode.h"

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

static ALWAYS_INLINE enum drop admit(struct engine *engine, const struct work *work)
{
    struct packet *interest = work->packet;
    if (interest->hop_limit_at && interest->wire[interest->hop_limit_at]-- == 0)
        return DROP_HOP_LIMIT;
    return UNLIKELY(!interest->nonce_at || interest->hint_at) ? amend(engine, interest) : DROP_NONE;
}

static void on_loop(struct engine *engine, struct work *work)
{
    drop(engine, DROP_LOOP);
    nack_interest(engine, work, NACK_DUPLICATE);
}

static void on_pit_full(struct engine *engine, struct work *work)
{
    drop(engine, DROP_PIT_FULL);
    nack_interest(engine, work, NACK_CONGESTION);
}

/* Refuses the Interest if its face asks too fast. */
static __attribute__((noinline)) bool exceeds_limit(struct engine *engine, struct work *work)
{
    if (face_may_ask(&engine->tables->faces, work->face, engine->now))
        return false;
    drop(engine, DROP_RATE_LIMIT);
    nack_interest(engine, work, NACK_CONGESTION);
    return true;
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

static ALWAYS_INLINE void count_hit(struct engine *engine, const struct stored *stored)
{
    COUNTER_ADD(engine->counters.cache_hits, 1);
    store_touch(&engine->store, stored);
}

/* False where the cache is bound to other traffic, which makes it a miss. Policies know Data by its
 * own name, whatever prefix found it. */
static ALWAYS_INLINE bool on_store_hit(struct engine *engine, struct work *work,
                                       struct stored *stored, uint64_t hash)
{
    struct packet *interest = work->packet;
    struct cooperation answer = {.leg = interest->link.cooperation.leg};
    bool stays = true;
    uint8_t row = strategy_of(engine, packet_name(interest)).admission;
    if (admission_policies[row]->on_hit) {
        if (UNLIKELY(admission_policies[row]->is_bound) && !binding_covers_interest(engine, work))
            return false;
        count_hit(engine, stored);
        struct request *request = request_of(engine, work, stored->size);
        request->name = stored_name(stored);
        request->hash = hash;
        stays = admission_policies[row]->on_hit(engine->admission_state[row], request,
                                                &interest->link.cooperation, &answer);
    } else {
        count_hit(engine, stored);
    }
    /* The Interest's own header, with its token, goes back with the Data. */
    interest->link.congestion_mark = 0;
    set_cooperation(&interest->link, work->face, &answer);
    transmit(engine,
             &(struct outgoing){work->face, &interest->link, stored->wire, stored->size, interest,
                                stored},
             PACKET_DATA);
    if (UNLIKELY(!stays)) {
        COUNTER_ADD(engine->counters.cooperation_pulled_down, 1);
        store_erase(&engine->store, stored);
    }
    return true;
}

bool interest_hit(struct engine *engine, struct work *work, struct stored *stored)
{
    return on_store_hit(engine, work, stored, engine->store.slots[stored->id].hash);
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

static ALWAYS_INLINE struct entry_context note_miss(struct engine *engine, const struct work *work)
{
    struct packet *interest = work->packet;
    struct prefix_strategy strategy = strategy_of(engine, packet_name(interest));
    COUNTER_ADD(engine->counters.cache_misses, 1);
    if (admission_policies[strategy.admission]->on_miss) {
        struct request *request = request_of(engine, work, 0);
        admission_policies[strategy.admission]->on_miss(engine->admission_state[strategy.admission],
                                                        request, &interest->link.cooperation);
    }
    return (struct entry_context){interest->link.cooperation, strategy,
                                  work->face->flags & FACE_LOCAL};
}

/* The entry lasts as long as its last downstream waits. */
static ALWAYS_INLINE bool add_downstream(struct engine *engine, const struct work *work,
                                         struct pit_entry *entry, uint64_t expiry)
{
    const struct packet *interest = work->packet;
    struct pit_in *in = pit_add_in(&engine->pit, entry, work->face->id);
    if (UNLIKELY(!in))
        return false;
    in->expiry = expiry;
    in->nonce = interest->nonce;
    in->token_size = interest->link.token_size;
    token_copy(in->token, interest->link.token, in->token_size);
    for (in = entry->in; in; in = in->next)
        expiry = MAX(expiry, in->expiry);
    if (expiry != entry->expiry)
        pit_set_expiry(&engine->pit, entry, expiry);
    return true;
}

static ALWAYS_INLINE bool is_dead(const struct engine *engine, const struct packet *interest)
{
    return dead_nonces_any(&engine->dead_nonces, engine->now) &&
           dead_nonces_has(
               &engine->dead_nonces,
               nonce_key(interest->hash, interest->link.cooperation.leg, interest->nonce),
               engine->now);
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

/* A fetch that has reached its target changes leg before it meets the PIT, so that all fetches of
 * one name share an entry there. */
static void end_fetch(const struct engine *engine, struct cooperation *header)
{
    const struct compiled_policy *compiled_policy = engine->request.compiled_policy;
    if (header->leg & LEG_PROBE && compiled_policy &&
        (header->marks & MARK_KEYED
             ? compiled_policy->greedy_table &&
                   greedy_table_holds(compiled_policy->greedy_table, header->target)
             : header->target == compiled_policy->router))
        header->leg = LEG_ONWARD;
}

/* Probes leave half of a name's entries to the Interests that have no fallback. */
static ALWAYS_INLINE bool name_has_room(struct engine *engine, const struct pit_key *key,
                                        const struct face *face)
{
    if (LIKELY(key->variants < PIT_VARIANT_LIMIT / 2))
        return true;
    if (key->leg & LEG_PROBE)
        return false;
    return key->variants < PIT_VARIANT_LIMIT || push_out_variant(engine, key, face->id);
}

void interest_miss(struct engine *engine, struct work *work)
{
    const struct packet *interest = work->packet;
    if (UNLIKELY(interest->link.cooperation.marks & MARK_FETCH))
        end_fetch(engine, &work->packet->link.cooperation);
    struct pit_key key = {.name = packet_name(interest),
                          .hash = interest->hash,
                          .selectors = interest->selectors,
                          .leg = interest->link.cooperation.leg};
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
        on_loop(engine, work);
        return;
    }

    if (entry && UNLIKELY(!entry->out))
        renew_hop_limit(entry, interest);
    struct entry_context context = note_miss(engine, work);
    uint64_t expiry = engine->now + MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    if (!entry && name_has_room(engine, &key, work->face)) {
        entry =
            pit_insert(&engine->pit, &key, interest->wire, interest->size, work->face->id, expiry);
        if (entry)
            memcpy(entry->context, &context, sizeof context);
    }
    if (LIKELY(entry && add_downstream(engine, work, entry, expiry)))
        forward_interest(engine, work, entry);
    else
        on_pit_full(engine, work);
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
        interest_miss(engine, work);
}

void interest_receive(struct engine *engine, struct work *work)
{
    if (UNLIKELY(work->packet->relay)) {
        prefix_search_resume(engine, work);
        return;
    }
    struct traffic *traffic = traffic_of(engine, work->face);
    COUNTER_ADD(traffic->interests_in, 1);
    COUNTER_ADD(traffic->bytes_in, work->packet->size);

    if (UNLIKELY(work->face->flags & FACE_LIMITED) && exceeds_limit(engine, work))
        return;
    enum drop refusal = admit(engine, work);
    if (UNLIKELY(refusal))
        drop(engine, refusal);
    else if (UNLIKELY(is_localhost(packet_name(work->packet))) && local_interest_ends(engine, work))
        return;
    else if (UNLIKELY(is_dead(engine, work->packet)))
        on_loop(engine, work);
    else
        search_store(engine, work);
}
