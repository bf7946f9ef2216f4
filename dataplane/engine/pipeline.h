/* The engine's state, and the pipeline stages that its files share. Internal to the engine. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/engine/packet_queue.h"
#include "dataplane/engine/relay.h"
#include "dataplane/engine/trust.h"
#include "lookup/dead_nonces.h"
#include "lookup/pit.h"
#include "strategies/registry.h"

/* Our PIT token: the worker, then the entry's reference. */
enum { TOKEN_SIZE = 6 };

/* What the engine keeps in a PIT entry's `context`. It is read and written there, field by field: a
 * copy of the whole would stall, since the CPU would read it in wider pieces than it wrote. */
struct __attribute__((may_alias)) entry_context {
    struct cooperation cooperation; /* the first Interest's header, as on_miss left it */
    struct prefix_strategy strategy;
    bool from_local;
};

/* The sweep of the PIT after a face has failed or ended, or a route has come. */
struct sweep {
    uint64_t routes_wanted_until; /* an entry whose strategy has on_new_routes may last this long */
    uint32_t face_changes_seen, route_changes_seen;
    bool has_new_routes;
    uint32_t buckets_left;
    uint64_t started;
    uint64_t rests_until;
};

/* The search for Interests that must give up their places. */
struct push_out {
    uint32_t bucket; /* the bucket of the PIT's index where the next search starts */
    /* The last search that failed. Until `until`, none is tried for a face whose claim (its places,
     * weighted by its share) is at least as large. */
    struct futile_search {
        uint64_t claim, until;
    } for_relay, for_other;
};

struct engine {
    struct tables *tables;
    struct engine_driver driver;
    uint32_t worker, workers, face_mask;
    uint64_t hash_seed;
    uint64_t now;
    struct random random;
    struct prefix_strategy strategy; /* the router's own; follow_policy sets it for each call */
    const struct name_table *trust;  /* the trust rules; also set by follow_policy */
    const struct cache_rules *cache_rules; /* likewise; may be NULL */
    bool tiered;                           /* likewise: there are rules, or it is `always_tiered` */
    bool always_tiered;                    /* see tiers.h */
    struct disk_link *disk;                /* NULL without a disk */

    struct traffic *traffic; /* by face slot */
    uint64_t *last_data;     /* by face slot: the `data_serial` last sent there without a token */
    uint64_t data_serial;
    struct upstream_health *health; /* by face slot */
    struct counters counters;

    void *admission_state[POLICY_LIMIT], *search_state[POLICY_LIMIT];
    struct store store;
    struct dead_nonces dead_nonces;
    struct link_service link;
    struct pit pit;

    struct forwarding_calls forwarding_calls;
    struct cooperation_state *cooperation;
    struct tiers_state *tiers;
    const struct cooperation_settings *settings;
    struct request request;

    struct sweep sweep;
    struct push_out push_out;
    struct unverified_queue unverified;

    uint32_t burst_sizes;  /* the OR of the burst sizes since the last engine_advance */
    uint32_t turns_behind; /* calls of engine_advance in a row that came after a large burst */
    bool sorting;          /* the store is putting its names in order */
    struct packet_queue searches; /* CanBePrefix Interests that wait for the sorting */
    struct packet_queue relays;   /* relayed packets that wait for room at another worker */

    struct regions regions, order_regions, packet_regions, lazy_regions;
    uint8_t wrapped[FRAME_SIZE_LIMIT];  /* the last packet that relay_wrap made */
    uint8_t amended[PACKET_SIZE_LIMIT]; /* the Interest at hand, where it had to be rewritten */
};

/* A packet on its way through the stages of a burst. */
struct work {
    struct packet *packet;
    const struct face *face;
    const struct stored *likely_hit;
    bool routed; /* `route` was started */
    struct name_search route;
};

void interest_receive(struct engine *engine, struct work *work);
void data_receive(struct engine *engine, struct work *work);
void nack_receive(struct engine *engine, struct work *work);

/* The ends of the Interest pipeline. A hit returns false if the cache is bound to other traffic.
 * interest_miss must run at the worker that owns the name. */
bool interest_hit(struct engine *engine, struct work *work, struct stored *stored);
bool interest_disk_hit(struct engine *engine, struct work *work, const struct store_item *item);
void interest_miss(struct engine *engine, struct work *work);

/* Searches for a CanBePrefix Interest whose exact name is not stored. The search ends in
 * interest_hit or interest_miss_memory, perhaps later or at another worker; prefix_search_resume
 * continues it there. */
void prefix_search_start(struct engine *engine, struct work *work);
void prefix_search_resume(struct engine *engine, struct work *work);

/* Sorts some of the store's names, and resumes searches that wait. Returns whether more is due. */
bool prefix_search_advance(struct engine *engine);

/* Sends a Nack for the Interest being processed. */
void nack_interest(struct engine *engine, struct work *work, enum nack_reason reason);

/* Sends a Nack to one downstream of an entry, and removes its record. */
void nack_downstream(struct engine *engine, struct pit_entry *entry, struct pit_in *in,
                     enum nack_reason reason, uint8_t congestion_mark);

/* Notes an upstream's refusal, and acts on it. Returns whether the entry is still there. */
bool nack_upstream_failed(struct engine *engine, struct pit_entry *entry, struct pit_out *failed,
                          enum nack_reason reason, uint8_t congestion_mark);

/* Sweeps part of the PIT after faces or routes have changed. Returns whether more is due now. */
bool sweep_advance(struct engine *engine);

/* Tells the PIT which faces are relays, and how to take places from those that hold most. */
void push_out_attach(struct engine *engine);

/* Makes room for a new entry of a name that has PIT_VARIANT_LIMIT, by removing one; false if it
 * cannot. */
bool push_out_variant(struct engine *engine, const struct pit_key *key, uint32_t face);

/* Returns true if it consumed an Interest that is out of scope, or for the router itself. */
bool local_interest_ends(struct engine *engine, struct work *work);

/* Takes the prefix announcement from Data with LINK_ANNOUNCED, and reports it if it is wanted.
 * discovery_resume continues that at another worker. */
void discovery_take_announcement(struct engine *engine, struct packet *data);
void discovery_resume(struct engine *engine, struct packet *data);

/* Reports Data for one downstream to the router, which sends it on with an announcement. Returns
 * false if the caller must answer that downstream itself. */
bool discovery_defer_answer(struct engine *engine, const struct packet *data,
                            const struct pit_in *in);

/* Makes an entry's outgoing nonces dead. */
void entry_remember_nonces(struct engine *engine, const struct pit_entry *entry);

/* Removes an entry. With `remember`, its outgoing nonces become dead, unless it lingers. */
void entry_finish(struct engine *engine, struct pit_entry *entry, bool remember);
void entry_expire(struct engine *engine, struct pit_entry *entry);

/* Decodes an entry's own copy of its Interest, with the nonce changed. */
void entry_interest(struct pit_entry *entry, uint32_t nonce, struct packet *interest);

/* Each call into the engine reads the policy once, and so acts under one policy throughout. */
static ALWAYS_INLINE void follow_policy(struct engine *engine)
{
    engine->request.compiled_policy = READ_PUBLISHED(engine->tables->compiled_policy);
    engine->strategy = tables_base_strategy(engine->tables, engine->request.compiled_policy);
    engine->trust = READ_PUBLISHED(engine->tables->trust);
    engine->cache_rules = READ_PUBLISHED(engine->tables->cache_rules);
    engine->tiered = engine->always_tiered || engine->cache_rules;
}

static ALWAYS_INLINE struct prefix_strategy strategy_of(const struct engine *engine,
                                                        struct name name)
{
    return tables_strategy(engine->tables, name, engine->strategy);
}

static inline const struct entry_context *entry_context(const struct pit_entry *entry)
{
    _Static_assert(sizeof(struct entry_context) <= sizeof entry->context, "the context fits");
    return (const struct entry_context *)entry->context;
}

static inline struct entry_context *entry_edit_context(struct pit_entry *entry)
{
    return (struct entry_context *)entry->context;
}

static inline const struct forwarding_strategy *entry_forwarding(const struct pit_entry *entry)
{
    return forwarding_strategies[entry_context(entry)->strategy.forwarding];
}

/* The time until which stored Data must stay fresh to answer an Interest. */
static inline uint64_t interest_fresh_until(const struct engine *engine,
                                            const struct packet *interest)
{
    return interest->selectors & SELECT_FRESH ? engine->now + 1 : 0;
}

#define FRESHNESS_LIMIT_MS (UINT64_C(1) << 42) /* 139 years, which keeps sums in range */

static ALWAYS_INLINE struct store_item data_item(const struct engine *engine,
                                                 const struct packet *data, uint32_t cost)
{
    uint64_t freshness = MIN(data->freshness_ms, FRESHNESS_LIMIT_MS) * MILLISECOND;
    return (struct store_item){.wire = data->wire,
                               .size = data->size,
                               .name = packet_name(data),
                               .hash = data->hash,
                               .fresh_until = engine->now + freshness,
                               .cost = cost};
}

/* An out-record's `reach` encodes what could keep its Interest from Data that another would find.
 * The low byte is 255 minus the HopLimit, and the rest is a hash of the ForwardingHint. It is 0 for
 * an Interest with neither.
 *
 * REACH_DISTRUSTED, which no hint gives, is for the router's own Interest to a face that it does
 * not trust. No other Interest waits for that one, and its Data counts as unasked. */
enum { REACH_HOPS = 0xff, REACH_DISTRUSTED = 0x200 };

static inline bool out_had_hint(const struct pit_out *out)
{
    return out->reach > REACH_HOPS;
}

static inline uint64_t nonce_key(uint64_t hash, uint8_t leg, uint32_t nonce)
{
    return dead_nonce_key(hash + ((uint64_t)leg << 32), nonce);
}

/* The entry that our own token names, or 0. A remote may have made it up: never read through it. */
static ALWAYS_INLINE uint32_t token_entry(const struct engine *engine,
                                          const struct link_header *link)
{
    uint16_t worker;
    uint32_t ref;
    if (link->token_size != TOKEN_SIZE)
        return 0;
    memcpy(&worker, link->token, sizeof worker);
    memcpy(&ref, link->token + sizeof worker, sizeof ref);
    return worker == engine->worker ? ref : 0;
}

static inline void drop(struct engine *engine, enum drop reason)
{
    drops_add(&engine->counters.drops, reason, 1);
}

static inline bool driver_takes(const struct engine *engine, enum report_kind kind)
{
    return engine->driver.reports >> kind & 1;
}

/* False if the driver takes no such reports, or has too many. */
static inline bool report_to_driver(struct engine *engine, enum report_kind kind,
                                    const struct packet *packet)
{
    return driver_takes(engine, kind) &&
           engine->driver.report(engine->driver.context, kind, packet);
}

static inline struct traffic *traffic_of(const struct engine *engine, const struct face *face)
{
    return &engine->traffic[face->id & engine->face_mask];
}

/* A face that can carry packets now, or NULL. */
static ALWAYS_INLINE const struct face *live_face(const struct engine *engine, uint32_t id)
{
    const struct face *face = tables_face(engine->tables, id);
    return face && READ_ONCE(face->state) != FACE_DOWN ? face : NULL;
}

/* A cooperating router at the far end of a link, by the low 16 bits of its face's id; or NULL. */
static inline const struct face *live_peer(const struct engine *engine, uint32_t id)
{
    const struct face *face = READ_PUBLISHED(engine->tables->faces.at[id & engine->face_mask]);
    return face && (uint16_t)face->id == (uint16_t)id && READ_ONCE(face->state) != FACE_DOWN &&
                   (face->flags & (FACE_PEER | FACE_MULTI_ACCESS)) == FACE_PEER
               ? face
               : NULL;
}

static ALWAYS_INLINE bool is_localhost(struct name name)
{
    return name.size >= 11 && memcmp(name.bytes, "\010\011localhost", 11) == 0;
}

/* A quick test that every name under /localhost or /localhop passes, and few others. */
static ALWAYS_INLINE bool may_be_scoped(struct name name)
{
    return name.size >= 10 && memcmp(name.bytes + 2, "loca", 4) == 0;
}

static ALWAYS_INLINE bool is_localhop(struct name name)
{
    return name.size >= 10 && memcmp(name.bytes, "\010\010localhop", 10) == 0;
}

/* request_at and request_of refill the engine's one struct request, which is valid until the next
 * call. Building a new one each time would stall: the compiler copies it in wider pieces than it
 * wrote. */
static ALWAYS_INLINE struct request *request_at(struct engine *engine, struct name name,
                                                uint64_t hash, uint32_t face)
{
    struct request *request = &engine->request;
    request->name = name;
    request->hash = hash;
    request->face = face;
    request->now = engine->now;
    request->size = 0;
    request->from_peer = true;
    return request;
}

static ALWAYS_INLINE struct request *request_of(struct engine *engine, const struct work *work,
                                                size_t size)
{
    struct request *request =
        request_at(engine, packet_key(work->packet), work->packet->hash, work->face->id);
    request->size = (uint32_t)size;
    request->from_peer = work->face->flags & FACE_PEER;
    return request;
}

/* Tells a face that has asked for it where a packet came from. */
static ALWAYS_INLINE void tell_incoming_face(const struct face *face, struct link_header *header,
                                             uint32_t from)
{
    if (LIKELY(!(face->flags & FACE_LOCAL_FIELDS)))
        return;
    header->flags |= LINK_INCOMING_FACE;
    header->face = from;
}

static ALWAYS_INLINE void count_outgoing(struct engine *engine, const struct outgoing *outgoing,
                                         enum packet_kind kind)
{
    struct traffic *traffic = traffic_of(engine, outgoing->face);
    if (kind == PACKET_INTEREST)
        COUNTER_ADD(traffic->interests_out, 1);
    else if (kind == PACKET_DATA)
        COUNTER_ADD(traffic->data_out, 1);
    else
        COUNTER_ADD(traffic->nacks_out, 1);
    COUNTER_ADD(traffic->bytes_out, outgoing->size);
}

static ALWAYS_INLINE void transmit(struct engine *engine, const struct outgoing *outgoing,
                                   enum packet_kind kind)
{
    count_outgoing(engine, outgoing, kind);
    engine->driver.send(engine->driver.context, outgoing);
}
