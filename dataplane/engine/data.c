/* The incoming Data pipeline: match the PIT by name, cache, and answer the downstreams. */
#include "dataplane/engine/pipeline.h"
#include "dataplane/wire/digest.h"

#define FRESHNESS_LIMIT_MS (UINT64_C(1) << 42) /* 139 years, which keeps sums in range */

/* One Data packet's way through the entries that it satisfies. */
struct delivery {
    struct work *work;
    struct packet *data;
    struct cooperation cooperation; /* for the way downstream */
    bool solicited;
    uint8_t leg;   /* that it came on */
    bool no_cache; /* as it came: the header is for one link only */
    struct stored *stored;
    /* The downstream found last. Sending lags one behind, so that the final one gets the buffer. */
    const struct face *next;
    bool digested;
    uint8_t digest[DIGEST_SIZE];
};

struct stored *data_cache(struct engine *engine, const struct packet *data,
                          const struct admission *admission)
{
    uint64_t freshness = MIN(data->freshness_ms, FRESHNESS_LIMIT_MS) * MILLISECOND;
    struct stored *stored = store_insert(
        &engine->store, &(struct store_item){data->wire, data->size, packet_name(data), data->hash,
                                             engine->now + freshness, admission->cost});
    if (UNLIKELY(admission->popularity) && stored)
        store_rank(&engine->store, stored->id, admission->popularity);
    if (UNLIKELY(admission->placed) && stored)
        store_place(&engine->store, stored);
    return stored;
}

static ALWAYS_INLINE void consider_caching(struct engine *engine, struct delivery *delivery,
                                           const struct pit_entry *entry)
{
    struct entry_context context = entry_context(entry);
    uint8_t row = context.strategy.admission;
    if (UNLIKELY(entry->hash != delivery->data->hash)) {
        /* The Data may lie under a longer prefix than its Interest, with a policy of its own. */
        row = strategy_of(engine, packet_name(delivery->data)).admission;
        if (row != context.strategy.admission)
            context.cooperation = (struct cooperation){0};
    }
    struct admission admission = {.keep = admission_policies[row]->keeps, .cost = 1};
    if (admission_policies[row]->on_data) {
        struct request *request = request_of(engine, delivery->work, delivery->data->size);
        request->asker = live_peer(engine, entry->owner) ? entry->owner : 0;
        if (UNLIKELY(admission_policies[row]->is_bound))
            request->bound = binding_covers_data(engine, delivery->work, entry);
        admission_policies[row]->on_data(engine->admission_state[row], request,
                                         &context.cooperation, &delivery->cooperation, &admission);
        if (admission.keep && !delivery->no_cache && admission_policies[row]->push_back)
            push_back_victims(engine, row, request, 0);
    }
    if (admission.keep && !delivery->no_cache)
        delivery->stored = data_cache(engine, delivery->data, &admission);
}

static ALWAYS_INLINE void send_next(struct engine *engine, const struct delivery *delivery,
                                    bool last)
{
    struct packet *data = delivery->data;
    if (delivery->next)
        transmit(engine,
                 &(struct outgoing){delivery->next, &data->link, data->wire, data->size,
                                    last ? data : NULL, NULL},
                 PACKET_DATA);
}

/* Whether the peer that the Data came from may wait for it on another leg. On the way back from a
 * fetch it does not: the Data passed through it, and satisfied every leg there. */
static bool source_may_wait(const struct delivery *delivery)
{
    return delivery->leg != LEG_ONWARD && (delivery->leg || delivery->cooperation.leg);
}

static ALWAYS_INLINE void answer(struct engine *engine, struct delivery *delivery,
                                 const struct pit_in *in)
{
    if (in->expiry <= engine->now ||
        (in->face == delivery->data->face && !source_may_wait(delivery)))
        return;
    const struct face *face = live_face(engine, in->face);
    if (UNLIKELY(!face)) {
        drop(engine, DROP_FACE_DOWN);
        return;
    }
    /* One copy serves all of a face's Interests, unless it tells them apart by token. */
    if (!in->token_size) {
        uint64_t *last_data = &engine->last_data[face->id & engine->face_mask];
        if (*last_data == engine->data_serial)
            return;
        *last_data = engine->data_serial;
    }
    send_next(engine, delivery, false);
    struct link_header *header = &delivery->data->link;
    header->token_size = in->token_size;
    token_copy(header->token, in->token, in->token_size);
    set_cooperation(header, face, &delivery->cooperation);
    delivery->next = face;
}

static void count_detour_hit(struct engine *engine, const struct pit_entry *entry, uint32_t face)
{
    const struct pit_out *out = pit_find_out(entry, face);
    if (out && out->searched && !out->nack && !(entry->leg & LEG_PROBE))
        COUNTER_ADD(engine->counters.cooperation_detour_hits, 1);
}

static ALWAYS_INLINE void satisfy(struct engine *engine, struct delivery *delivery,
                                  struct pit_entry *entry)
{
    if (!delivery->solicited)
        consider_caching(engine, delivery, entry);
    delivery->solicited = true;
    delivery->cooperation.leg = entry->leg;
    if (UNLIKELY(delivery->leg))
        count_detour_hit(engine, entry, delivery->data->face);
    if (entry->hash != delivery->data->hash && delivery->stored)
        store_tie(&engine->store, delivery->stored, entry->hash);
    for (const struct pit_in *in = entry->in; in; in = in->next)
        answer(engine, delivery, in);
    /* A looping copy of the Interest would hit the store, unless it needs Data that goes stale. */
    entry_finish(engine, entry,
                 entry->selectors & SELECT_FRESH &&
                     delivery->data->freshness_ms < DEAD_NONCE_LIFETIME / MILLISECOND);
}

static bool has_digest(struct delivery *delivery, const uint8_t *digest)
{
    if (!delivery->digested)
        digest_compute(delivery->data->wire, delivery->data->size, delivery->digest);
    delivery->digested = true;
    return memcmp(delivery->digest, digest, DIGEST_SIZE) == 0;
}

/* `prefix` is the Data's name, or a proper prefix of it. */
static ALWAYS_INLINE bool matches(struct delivery *delivery, const struct pit_entry *entry,
                                  struct name prefix)
{
    struct name name = pit_entry_name(entry);
    bool whole = prefix.size == delivery->data->name_size;
    if (LIKELY(!(entry->selectors & SELECT_DIGEST)))
        return (whole || entry->selectors & SELECT_PREFIX) && name_equal(name, prefix);
    name.size -= DIGEST_COMPONENT_SIZE;
    return whole && name_equal(name, prefix) && has_digest(delivery, name.bytes + name.size + 2);
}

static ALWAYS_INLINE void satisfy_all(struct engine *engine, struct delivery *delivery,
                                      struct name prefix, uint64_t hash)
{
    struct probe probe = hash_index_probe(&engine->pit.index, hash);
    for (struct pit_entry *entry; (entry = pit_next(&engine->pit, &probe, hash));) {
        if (UNLIKELY(entry->expiry <= engine->now))
            entry_expire(engine, entry);
        else if (matches(delivery, entry, prefix))
            satisfy(engine, delivery, entry);
    }
}

/* Finds the proper prefixes of the Data's name for which a CanBePrefix Interest may wait at a
 * worker. At this one it satisfies them; of another it returns whether there is any. */
static bool match_prefixes(struct engine *engine, struct delivery *delivery, uint32_t worker)
{
    const struct pit_watch *watch = engine->tables->watches[worker];
    struct name name = packet_name(delivery->data);
    struct prefix_hasher hasher;
    hasher.hashed = 0;
    for (struct prefixes at = prefixes_of(name);
         prefix_shapes_seek(&watch->shapes, &at) && at.prefix.size < name.size;
         prefixes_next(&at)) {
        uint64_t hash = prefix_hash(&hasher, at.prefix, engine->hash_seed);
        if (hash_shard(hash, engine->workers) != worker || !pit_watch_has(watch, hash))
            continue;
        if (worker != engine->worker)
            return true;
        satisfy_all(engine, delivery, at.prefix, hash);
    }
    return false;
}

static void relay(struct engine *engine, const struct delivery *delivery, uint32_t worker,
                  enum relay why, const struct cooperation *arrived)
{
    struct packet copy = *delivery->data;
    copy.relay = why;
    copy.link.no_cache = delivery->no_cache;
    copy.link.cooperation = *arrived;
    engine->driver.hand_off(engine->driver.context, worker, &copy, true);
}

/* CanBePrefix Interests wait at their own name's worker. Returns whether any other was told. */
static bool relay_to_waiting(struct engine *engine, struct delivery *delivery,
                             const struct cooperation *arrived)
{
    bool relayed = false;
    for (uint32_t worker = 0; worker < engine->workers; worker++) {
        if (worker == engine->worker || !READ_ONCE(engine->tables->watches[worker]->shapes.total) ||
            !match_prefixes(engine, delivery, worker))
            continue;
        relay(engine, delivery, worker, delivery->solicited ? RELAY_WANTED : RELAY_UNWANTED,
              arrived);
        relayed = true;
    }
    return relayed;
}

static ALWAYS_INLINE void deliver(struct engine *engine, struct work *work)
{
    struct packet *data = work->packet;
    const struct cooperation arrived = data->link.cooperation;
    struct delivery delivery;
    delivery.work = work;
    delivery.data = data;
    delivery.cooperation = arrived;
    delivery.solicited = delivery.digested = false;
    delivery.leg = arrived.leg;
    delivery.no_cache = data->link.no_cache;
    data->link.no_cache = false;
    delivery.stored = NULL;
    delivery.next = NULL;
    engine->data_serial++;

    if (LIKELY(!data->relay))
        satisfy_all(engine, &delivery, packet_name(data), data->hash);
    if (engine->pit.watch.shapes.total)
        match_prefixes(engine, &delivery, engine->worker);

    bool wanted = delivery.solicited || data->relay == RELAY_WANTED;
    if (!data->relay && engine->workers > 1)
        wanted |= relay_to_waiting(engine, &delivery, &arrived);
    else if (data->relay == RELAY_UNWANTED && delivery.stored)
        relay(engine, &delivery, hash_shard(data->hash, engine->workers), RELAY_KEEP, &arrived);
    if (UNLIKELY(!wanted))
        drop(engine, DROP_UNSOLICITED_DATA);
    send_next(engine, &delivery, true);
}

void data_receive(struct engine *engine, struct work *work)
{
    const struct packet *data = work->packet;
    if (UNLIKELY(data->link.cooperation.marks & MARK_MESSAGE)) {
        messages_receive(engine, data);
        return;
    }
    if (LIKELY(!data->relay)) {
        struct traffic *traffic = traffic_of(engine, work->face);
        COUNTER_ADD(traffic->data_in, 1);
        COUNTER_ADD(traffic->bytes_in, data->size);
    }
    if (UNLIKELY(is_localhost(packet_name(data))) && !(work->face->flags & FACE_LOCAL))
        drop(engine, DROP_SCOPE);
    else if (UNLIKELY(data->link.cooperation.marks & MARK_PUSHED))
        push_back_receive(engine, work);
    else if (UNLIKELY(data->relay == RELAY_KEEP))
        data_cache(engine, data, &(struct admission){.cost = 1});
    else
        deliver(engine, work);
}
