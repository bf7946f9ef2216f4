/* The incoming Data pipeline: match the PIT by name, cache, and answer the downstreams.
 *
 * Only the worker of the Data's own name caches it, and does so before any downstream is answered.
 * The Data then visits the other workers at which CanBePrefix Interests wait for it.
 *
 * Data is cached only if its face was asked for it. Otherwise a client could answer its own
 * Interest, and have everyone served its bytes. */
#include "dataplane/engine/admission.h"
#include "dataplane/engine/health.h"
#include "dataplane/engine/linger.h"
#include "ndn/digest.h"

/* What Data takes along to those other workers. */
struct delivery_note {
    uint64_t workers; /* still to visit */
    struct cooperation cooperation;
    bool unasked;
    uint16_t count;
    /* The slots of faces that have had the Data without a token, as many as fit after the
     * Data: about 200 for the largest, 500 for 8,200 bytes and 4,000 for 1,200. A further face that
     * also waits at another worker gets the Data twice. */
    uint16_t answered[FRAME_SIZE_LIMIT / sizeof(uint16_t)];
};

enum { NOTE_HEAD = offsetof(struct delivery_note, answered) };

/* One Data packet's way through the entries that it satisfies. */
struct delivery {
    struct work *work;
    struct packet *data;
    struct cooperation cooperation; /* for the way downstream */
    bool solicited;                 /* and so the cache has considered it */
    bool asked_elsewhere;           /* another worker sent an Interest for it to its face */
    bool unasked;                   /* no worker did, or a peer has passed it on as such */
    bool refused;                   /* a trust rule drops it as unasked */
    bool no_cache;                  /* it leaves the store as it is */
    struct delivery_note *note;     /* NULL unless it goes on to another worker */
    /* The downstream found last. Sending lags one behind, so that the final one gets the buffer. */
    const struct face *next;
    struct link_header next_header;
    bool digested;
    uint8_t digest[DIGEST_SIZE];
};

static void resume(struct engine *engine, struct work *work);
static void deliver_widely(struct engine *engine, struct work *work, uint64_t workers);
static ALWAYS_INLINE void deliver(struct engine *engine, struct work *work);
static ALWAYS_INLINE void delivery_start(struct engine *engine, struct delivery *delivery,
                                         struct work *work);
static ALWAYS_INLINE void satisfy_all(struct engine *engine, struct delivery *delivery,
                                      struct name prefix, uint64_t hash);
static void satisfy_prefixes(struct engine *engine, struct delivery *delivery);
static ALWAYS_INLINE bool matches(struct delivery *delivery, const struct pit_entry *entry,
                                  struct name prefix);
static ALWAYS_INLINE void satisfy(struct engine *engine, struct delivery *delivery,
                                  struct pit_entry *entry);
static ALWAYS_INLINE void consider_caching(struct engine *engine, struct delivery *delivery,
                                           struct asker asker);
static bool is_unasked(struct engine *engine, struct delivery *delivery);
static ALWAYS_INLINE void answer(struct engine *engine, struct delivery *delivery,
                                 const struct pit_in *in);
static ALWAYS_INLINE void send_next(struct engine *engine, const struct delivery *delivery,
                                    struct packet *spent);
static void note_answered(const struct delivery *delivery, uint32_t slot);

void data_receive(struct engine *engine, struct work *work)
{
    const struct packet *data = work->packet;
    if (UNLIKELY(data->relay)) {
        resume(engine, work);
        return;
    }
    if (UNLIKELY(data->link.flags & LINK_ANNOUNCED))
        discovery_take_announcement(engine, work->packet);
    if (cooperation_takes_message(engine, work))
        return;
    struct traffic *traffic = traffic_of(engine, work->face);
    COUNTER_ADD(traffic->data_in, 1);
    COUNTER_ADD(traffic->bytes_in, data->size);

    if (UNLIKELY(is_localhost(packet_name(data))) && !(work->face->flags & FACE_LOCAL)) {
        drop(engine, DROP_SCOPE);
        return;
    }
    if (cooperation_takes_offer(engine, work))
        return;
    uint64_t others = engine->workers > 1 ? prefix_askers_elsewhere(engine, packet_name(data)) : 0;
    if (UNLIKELY(others))
        deliver_widely(engine, work, others);
    else
        deliver(engine, work);
}

/* For Data that no other worker waits for. */
static ALWAYS_INLINE void deliver(struct engine *engine, struct work *work)
{
    struct delivery delivery;
    delivery_start(engine, &delivery, work);
    satisfy_all(engine, &delivery, packet_name(delivery.data), delivery.data->hash);
    if (UNLIKELY(engine->pit.watch.shapes.total))
        satisfy_prefixes(engine, &delivery);
    if (UNLIKELY(!delivery.solicited))
        drop(engine, DROP_UNSOLICITED_DATA);
    send_next(engine, &delivery, delivery.data);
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

static ALWAYS_INLINE void satisfy(struct engine *engine, struct delivery *delivery,
                                  struct pit_entry *entry)
{
    const struct packet *data = delivery->data;
    if (UNLIKELY(entry_lingers(entry))) {
        linger_note_data(engine, entry, data);
        return;
    }
    health_note_data(engine, entry, data->face);
    if (!delivery->solicited)
        consider_caching(engine, delivery, asker_of(engine, delivery->work, entry));
    if (UNLIKELY(delivery->refused))
        return;
    cooperation_on_data(engine, data, entry, &delivery->cooperation);
    bool lingers =
        UNLIKELY(entry_forwarding(entry)->on_data) && forward_note_data(engine, entry, data);
    for (const struct pit_in *in = entry->in; in; in = in->next)
        answer(engine, delivery, in);
    /* A looping copy of the Interest would hit the store, unless it needs Data that goes stale. */
    bool may_loop =
        entry->selectors & SELECT_FRESH && data->freshness_ms < DEAD_NONCE_LIFETIME / MILLISECOND;
    if (UNLIKELY(lingers))
        linger_start(engine, entry, data->face, may_loop);
    else
        entry_finish(engine, entry, may_loop);
}

static ALWAYS_INLINE void consider_caching(struct engine *engine, struct delivery *delivery,
                                           struct asker asker)
{
    delivery->solicited = true;
    if (UNLIKELY(!asker.asked) && is_unasked(engine, delivery))
        return;
    struct admission admission;
    admission_on_data(engine, delivery->work, asker, &delivery->cooperation, &admission);
    if (UNLIKELY(delivery->no_cache))
        return;
    if (UNLIKELY(engine->trust) &&
        trust_defer(engine, delivery->data, &admission, asker.admission, asker.face))
        return;
    struct store_item item = data_item(engine, delivery->data, admission.cost);
    admission_carry_out(engine, &item, &admission, asker.admission, 0);
}

static ALWAYS_INLINE void answer(struct engine *engine, struct delivery *delivery,
                                 const struct pit_in *in)
{
    if (in->expiry <= engine->now ||
        (in->face == delivery->data->face &&
         !cooperation_source_may_wait(delivery->data, &delivery->cooperation)))
        return;
    const struct face *face = live_face(engine, in->face);
    if (UNLIKELY(!face)) {
        drop(engine, DROP_FACE_DOWN);
        return;
    }
    /* One copy serves all of a face's Interests, unless it tells them apart by token. */
    if (!in->token_size) {
        uint32_t slot = face->id & engine->face_mask;
        if (engine->last_data[slot] == engine->data_serial)
            return;
        engine->last_data[slot] = engine->data_serial;
        if (UNLIKELY(delivery->note))
            note_answered(delivery, slot);
    }
    send_next(engine, delivery, NULL);
    struct link_header *header = &delivery->next_header;
    link_header_clear(header);
    header->congestion_mark = delivery->data->link.congestion_mark;
    header->token_size = in->token_size;
    token_copy(header->token, in->token, in->token_size);
    header->cooperation = cooperation_header_for(face, &delivery->cooperation);
    /* The next router did ask this one, and would cache it. */
    if (UNLIKELY(delivery->unasked) && !(face->flags & FACE_LOCAL))
        header->flags = LINK_NO_CACHE;
    tell_incoming_face(face, header, delivery->data->face);
    delivery->next = face;
}

/* ---- The stages' details ---- */

static ALWAYS_INLINE void delivery_start(struct engine *engine, struct delivery *delivery,
                                         struct work *work)
{
    struct packet *data = work->packet;
    delivery->work = work;
    delivery->data = data;
    delivery->cooperation = data->link.cooperation;
    delivery->solicited = false;
    delivery->asked_elsewhere = false;
    delivery->unasked = false;
    delivery->refused = false;
    delivery->digested = false;
    delivery->no_cache = data->link.flags & LINK_NO_CACHE;
    /* A producer's NoCache is for one link only. A peer sends it only with unasked Data. */
    if (UNLIKELY(delivery->no_cache))
        delivery->unasked = work->face->flags & FACE_PEER;
    delivery->note = NULL;
    delivery->next = NULL;
    engine->data_serial++;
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

/* As satisfy_all, where speed matters less than size. */
static void satisfy_name(struct engine *engine, struct delivery *delivery, struct name name,
                         uint64_t hash)
{
    satisfy_all(engine, delivery, name, hash);
}

static void satisfy_prefixes(struct engine *engine, struct delivery *delivery)
{
    struct prefix_walk walk;
    prefix_walk_start(&walk, engine, engine->worker, packet_name(delivery->data));
    while (prefix_walk_next(&walk))
        satisfy_name(engine, delivery, walk.prefix, walk.hash);
}

/* For Data whose first entry did not ask its face. Returns whether no other entry did. */
static COLD bool is_unasked(struct engine *engine, struct delivery *delivery)
{
    if (delivery->asked_elsewhere || askers_asked_here(engine, delivery->data))
        return false;
    delivery->unasked = true;
    delivery->refused = trust_rule_of(engine, packet_name(delivery->data)).drops_unasked;
    if (delivery->refused)
        drop(engine, DROP_UNASKED_DATA);
    else
        COUNTER_ADD(engine->counters.trust_unasked, 1);
    return true;
}

/* `spent` is the Data, where its buffer may go with it. */
static ALWAYS_INLINE void send_next(struct engine *engine, const struct delivery *delivery,
                                    struct packet *spent)
{
    if (!delivery->next)
        return;
    struct outgoing outgoing = {.face = delivery->next,
                                .header = &delivery->next_header,
                                .wire = delivery->data->wire,
                                .size = delivery->data->size,
                                .spent = spent};
    transmit(engine, &outgoing, PACKET_DATA);
}

/* ---- Data that other workers wait for ---- */

static COLD void note_answered(const struct delivery *delivery, uint32_t slot)
{
    struct delivery_note *note = delivery->note;
    if (NOTE_HEAD + (note->count + 1UL) * sizeof *note->answered <= relay_note_room(delivery->data))
        note->answered[note->count++] = (uint16_t)slot;
}

/* Ends one worker's part in a delivery that has a note. */
static void pass_on(struct engine *engine, struct delivery *delivery)
{
    struct delivery_note *note = delivery->note;
    satisfy_prefixes(engine, delivery);
    if (note->workers) {
        uint32_t next = relay_take_worker(&note->workers);
        note->cooperation = delivery->cooperation;
        note->unasked = delivery->unasked;
        struct packet wrapped = relay_wrap(engine, delivery->data, RELAY_DELIVER, note,
                                           NOTE_HEAD + note->count * sizeof *note->answered);
        relay_send(engine, next, wrapped);
    }
    send_next(engine, delivery, delivery->data);
}

/* For Data at its own worker that other `workers` may wait for. Unless an Interest for its whole
 * name went to its face, it first visits them to learn who asked, and comes here a second time. */
static __attribute__((noinline)) void deliver_widely(struct engine *engine, struct work *work,
                                                     uint64_t workers)
{
    struct packet *data = work->packet;
    bool has_visited = data->relay == RELAY_SOLICITED;
    struct prefix_askers found = {0};
    if (has_visited) {
        found = prefix_askers_result(engine, data);
    } else if (!askers_asked_here(engine, data)) {
        prefix_askers_find(engine, work, workers);
        return;
    }

    struct delivery delivery;
    struct delivery_note note;
    delivery_start(engine, &delivery, work);
    delivery.asked_elsewhere = found.asked;
    delivery.no_cache |= found.outdated;
    note.workers = workers;
    note.count = 0;
    delivery.note = &note;
    satisfy_name(engine, &delivery, packet_name(data), data->hash);
    if (!delivery.solicited && found.any)
        consider_caching(engine, &delivery, found.shortest);
    if (delivery.refused)
        return;
    if (delivery.solicited) {
        pass_on(engine, &delivery);
    } else if (has_visited) {
        drop(engine, DROP_UNSOLICITED_DATA);
    } else {
        prefix_askers_find(engine, work, workers);
    }
}

static void deliver_relayed(struct engine *engine, struct work *work)
{
    struct delivery delivery;
    struct delivery_note note;
    relay_unwrap(work->packet, &note);
    delivery_start(engine, &delivery, work);
    delivery.solicited = true;
    delivery.cooperation = note.cooperation;
    delivery.unasked = note.unasked;
    delivery.note = &note;
    for (size_t i = 0; i < note.count; i++)
        engine->last_data[note.answered[i]] = engine->data_serial;
    pass_on(engine, &delivery);
}

static __attribute__((noinline)) void resume(struct engine *engine, struct work *work)
{
    const struct packet *data = work->packet;
    if (data->relay == RELAY_FIND_ASKER)
        prefix_askers_resume(engine, work);
    else if (data->relay == RELAY_ANNOUNCEMENT)
        discovery_resume(engine, work->packet);
    else if (data->relay == RELAY_SOLICITED)
        deliver_widely(engine, work, prefix_askers_elsewhere(engine, packet_name(data)));
    else
        deliver_relayed(engine, work);
}
