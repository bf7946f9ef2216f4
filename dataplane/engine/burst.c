/* Takes a burst through the stages: decode and hash, prefetch buckets, prefetch entries, act.
 *
 * Each stage finishes for all packets before the next starts, so their cache misses overlap. Only
 * the last changes any table, and it goes in order of arrival; the others just guess what it will
 * touch. */
#include "dataplane/engine/cooperation.h"

enum {
    STORED_HEAD = 2 * CACHE_LINE, /* a stored packet's header and, mostly, its name */
    STORED_AHEAD = 1280,          /* past this, the CPU's own prefetcher has caught on */
    HEADS_AHEAD = 16,             /* packets */
    BODIES_AHEAD = 6,             /* packets */
    DIGESTS_AHEAD = 8,            /* for each packet */
    ENTRY_HEAD = sizeof(struct pit_entry) + CACHE_LINE,
};

static void hand_off(struct engine *engine, struct packet *packet)
{
    COUNTER_ADD(engine->counters.link_handed_off, 1);
    engine->driver.hand_off(engine->driver.context, hash_shard(packet->hash, engine->workers),
                            packet);
}

static ALWAYS_INLINE bool is_own(const struct engine *engine, const struct packet *packet)
{
    return hash_shard(packet->hash, engine->workers) == engine->worker;
}

/* Returns whether the fragment has become a whole packet. */
static bool join_fragment(struct engine *engine, struct packet *packet)
{
    if (!link_service_reassemble(&engine->link, packet, engine->now))
        return false;
    packet->hash = name_hash(packet_key(packet), engine->hash_seed);
    return true;
}

/* For what one worker's link service passes to another's. Returns whether a packet came of it. */
static bool accept_for_link(struct engine *engine, const struct face *face, struct packet *packet)
{
    if (packet->kind == PACKET_FRAGMENT)
        return join_fragment(engine, packet);
    link_service_take_acks(&engine->link, face, packet);
    return false;
}

/* Returns whether there is an Interest, Data or Nack, with its hash. */
static ALWAYS_INLINE bool decode(struct engine *engine, const struct face *face,
                                 struct packet *packet)
{
    enum frame_content content = link_service_receive(&engine->link, face, packet);
    packet->relay = RELAY_NONE;
    if (LIKELY(content == FRAME_PACKET)) {
        packet->hash = name_hash(packet_key(packet), engine->hash_seed);
        return true;
    }
    if (content == FRAME_NOTHING)
        return false;
    /* A packet's fragments meet at one worker, wherever each arrived. */
    if (is_own(engine, packet))
        return join_fragment(engine, packet);
    hand_off(engine, packet);
    return false;
}

static ALWAYS_INLINE void prefetch_entry(const struct engine *engine, uint32_t ref)
{
    if (ref)
        prefetch_range(slab_at(&engine->pit.slab, ref), ENTRY_HEAD);
}

static ALWAYS_INLINE void prefetch_buckets(struct engine *engine, const struct packet *packet)
{
    hash_index_prefetch(&engine->store.index, packet->hash);
    if (packet->kind != PACKET_INTEREST) {
        hash_index_prefetch(&engine->pit.index, packet->hash);
        prefetch_entry(engine, token_entry(engine, &packet->link));
    } else if (UNLIKELY(dead_nonces_any(&engine->dead_nonces, engine->now))) {
        uint64_t key = nonce_key(packet->hash, packet->link.cooperation.leg, packet->nonce);
        __builtin_prefetch(dead_nonces_bucket(&engine->dead_nonces, key));
    }
}

static ALWAYS_INLINE void prefetch_head(const struct work *work)
{
    __builtin_prefetch(work->likely_hit);
    __builtin_prefetch((const char *)work->likely_hit + CACHE_LINE);
}

/* Returns the number of Data packets. */
static ALWAYS_INLINE size_t prefetch_entries(struct engine *engine, struct work *burst,
                                             size_t count)
{
    const struct store *store = &engine->store;
    size_t data = 0;
    for (struct work *work = burst; work < burst + count; work++) {
        const struct packet *packet = work->packet;
        work->likely_hit = NULL;
        work->routed = false;
        if (packet->kind != PACKET_INTEREST) {
            data += packet->kind == PACKET_DATA;
            if (store->policy->prefetch_insert)
                store->policy->prefetch_insert(store->order, packet->hash);
            if (packet->link.token_size != TOKEN_SIZE)
                prefetch_entry(engine, hash_index_first(&engine->pit.index, packet->hash));
        } else if ((work->likely_hit = store_peek(store, packet->hash))) {
            prefetch_head(work);
        } else {
            hash_index_prefetch(&engine->pit.index, packet->hash);
            if (UNLIKELY(engine->disk))
                disk_index_prefetch(engine->disk->index, packet->hash);
            if (cooperation_has_routes(engine, packet))
                continue;
            name_search_start(&engine->tables->fib, packet_name(packet), &work->route);
            work->routed = true;
        }
    }
    return data;
}

static ALWAYS_INLINE void prefetch_routes(struct engine *engine, struct work *burst, size_t count)
{
    for (struct work *work = burst; work < burst + count; work++)
        if (work->routed)
            name_search_prefetch(&engine->tables->fib, &work->route);
}

/* An earlier packet of the burst may have evicted the entry since. Its memory is still the store's,
 * and its id and size are only hints. */
static ALWAYS_INLINE void prefetch_body(const struct store *store, const struct work *work)
{
    if (!work->likely_hit)
        return;
    if (store->policy->prefetch)
        store->policy->prefetch(store->order, work->likely_hit->id);
    size_t size = MIN(sizeof *work->likely_hit + work->likely_hit->size, STORED_AHEAD);
    if (size > STORED_HEAD)
        prefetch_range((const char *)work->likely_hit + STORED_HEAD, size - STORED_HEAD);
}

static ALWAYS_INLINE void prefetch_trails(struct engine *engine, const struct work *burst,
                                          size_t count)
{
    for (size_t i = 0; UNLIKELY(engine->request.trails->used) && i < count; i++)
        __builtin_prefetch(trails_bucket(engine->request.trails, burst[i].packet->hash));
}

/* A packet's blocks of the neighbours' digests; like bodies, too many lines to ask for at once. */
static ALWAYS_INLINE void prefetch_digests(const struct holders *holders, const struct work *work)
{
    for (size_t i = 0; work->routed && i < MIN(holders->count, DIGESTS_AHEAD); i++)
        __builtin_prefetch(cache_digest_block(holders->list[i].digest, work->packet->hash));
}

static void process(struct engine *engine, struct work *burst, size_t count)
{
    const struct holders *holders = READ_PUBLISHED(engine->tables->holders);
    follow_policy(engine);
    size_t data = prefetch_entries(engine, burst, count);
    cooperation_on_burst(engine, burst, count);
    if (count > 1) {
        store_prefetch_evictions(&engine->store, data);
        prefetch_routes(engine, burst, count);
        prefetch_trails(engine, burst, count);
    }
    /* Bodies are too many lines to ask for at once, so they are asked for a few packets ahead.
     * Heads are asked for again: in small pages, many that were asked for at once have not come. */
    for (size_t i = 1; i < MIN(count, BODIES_AHEAD); i++)
        prefetch_body(&engine->store, &burst[i]);
    for (struct work *work = burst; work < burst + count; work++) {
        if (burst + count - work > HEADS_AHEAD && work[HEADS_AHEAD].likely_hit)
            prefetch_head(work + HEADS_AHEAD);
        if (burst + count - work > BODIES_AHEAD) {
            prefetch_body(&engine->store, work + BODIES_AHEAD);
            if (UNLIKELY(holders))
                prefetch_digests(holders, work + BODIES_AHEAD);
        }
        if (work->packet->kind == PACKET_INTEREST)
            interest_receive(engine, work);
        else if (work->packet->kind == PACKET_DATA)
            data_receive(engine, work);
        else
            nack_receive(engine, work);
    }
    link_service_end_burst(&engine->link);
}

static ALWAYS_INLINE void take_burst(struct engine *engine, struct packet *packets, size_t count,
                                     bool decoded)
{
    struct work burst[ENGINE_BURST];
    struct packet *others[ENGINE_BURST];
    size_t kept = 0, other_count = 0;
    engine->burst_sizes |= (uint32_t)count;
    for (struct packet *packet = packets; packet < packets + count; packet++) {
        const struct face *face = live_face(engine, packet->face);
        if (UNLIKELY(!face)) {
            drop(engine, DROP_FACE_DOWN);
        } else if (decoded ? packet->kind < PACKET_FRAGMENT || accept_for_link(engine, face, packet)
                           : decode(engine, face, packet)) {
            /* Whose it is, is a coin toss: a branch on it would cost more than the hand-off. */
            bool own = is_own(engine, packet) || (decoded && packet->relay);
            burst[kept].packet = others[other_count] = packet;
            burst[kept].face = face;
            kept += own;
            other_count += !own;
            if (engine->workers == 1)
                prefetch_buckets(engine, packet);
        }
    }
    for (size_t i = 0; engine->workers > 1 && i < MAX(kept, other_count); i++) {
        if (i < kept)
            prefetch_buckets(engine, burst[i].packet);
        if (i < other_count)
            hand_off(engine, others[i]);
    }
    process(engine, burst, kept);
}

void engine_receive(struct engine *engine, struct packet *packets, size_t count, uint64_t now)
{
    engine->now = now;
    take_burst(engine, packets, count, false);
}

void engine_accept(struct engine *engine, struct packet *packets, size_t count, uint64_t now)
{
    engine->now = now;
    take_burst(engine, packets, count, true);
}
