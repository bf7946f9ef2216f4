/* An engine's life, timers and counts. Packets enter in burst.c. */
#include "dataplane/engine/cooperation.h"
#include "dataplane/engine/health.h"
#include "dataplane/engine/tiers.h"
#include "lookup/eviction_change.h"

/* Work done by one engine_advance, sized to take some microseconds. */
enum { TIMERS_A_STEP = 128 };

/* Of each queue of packets: about 10,000 Interests. */
#define QUEUE_ROOM (2 * MIB)

static bool create_policies(struct engine *engine)
{
    struct eviction_limits limits = engine->store.limits;
    for (size_t i = 0; admission_policies[i]; i++)
        if (admission_policies[i]->create &&
            !(engine->admission_state[i] = admission_policies[i]->create(limits, &engine->regions)))
            return false;
    for (size_t i = 0; search_policies[i]; i++)
        if (search_policies[i]->create &&
            !(engine->search_state[i] = search_policies[i]->create(limits, &engine->regions)))
            return false;
    return true;
}

static bool create_link_service(struct engine *engine, const struct engine_options *options)
{
    struct link_service_options link = {
        .reassembly = options->reassembly,
        .hash_seed = engine->hash_seed,
        .drops = &engine->counters.drops,
        .now = &engine->now,
        .duplicates = &engine->tables->duplicates,
        .reliability = {.faces = &engine->tables->faces,
                        .worker = engine->worker,
                        .memory = engine->tables->options.unacked_memory,
                        .secrets = {options->seed, engine->hash_seed}},
        .workers = engine->workers,
        .send = options->driver.send,
        .hand_off = options->driver.hand_off,
        .context = options->driver.context};
    engine->lazy_regions.source = &memory_lazy;
    return link_service_init(&engine->link, &link, &engine->regions, &engine->lazy_regions);
}

static bool create_tables(struct engine *engine, const struct engine_options *options,
                          struct error *error)
{
    struct regions *regions = &engine->regions;
    struct store_memory memory = {
        .order = &engine->order_regions, .packets = &engine->packet_regions, .tables = regions};
    if (!store_init(&engine->store, options->cache, options->eviction, memory))
        return fail_system(
            error, "not enough memory for a cache of %s%s",
            (options->cache.in_bytes ? format_size : format_count)(options->cache.amount).text,
            options->cache.in_bytes ? "" : " packets");
    if (!cooperation_create(engine, options))
        return fail_system(error, "not enough memory for the trails");
    if (!tiers_create(engine, options) ||
        !packet_queue_init(&engine->searches, QUEUE_ROOM, regions) ||
        (engine->workers > 1 && !packet_queue_init(&engine->relays, QUEUE_ROOM, regions)))
        return fail_memory(error);
    size_t face_slots = engine->face_mask + 1UL;
    if (!unverified_queue_init(&engine->unverified, options->unverified, face_slots, regions))
        return fail_memory(error);
    size_t slot_size = sizeof *engine->traffic + sizeof *engine->last_data + sizeof *engine->health;
    engine->traffic = regions_reserve(regions, face_slots * slot_size);
    if (!engine->traffic)
        return fail_memory(error);
    engine->last_data = (uint64_t *)(engine->traffic + face_slots);
    engine->health = (struct upstream_health *)(engine->last_data + face_slots);
    if (!pit_init(&engine->pit, options->pit, (uint32_t)face_slots, regions))
        return fail_memory(error);
    push_out_attach(engine);
    forward_attach(engine);
    return (dead_nonces_init(&engine->dead_nonces, 2UL * options->pit, regions) &&
            create_link_service(engine, options) && create_policies(engine)) ||
           fail_system(error, "not enough memory for a PIT of %s entries",
                       format_count(options->pit).text);
}

struct engine *engine_create(const struct engine_options *options, struct error *error)
{
    struct regions regions = {.source = options->memory};
    struct engine *engine = allocated(regions_reserve(&regions, sizeof *engine), error);
    if (!engine)
        return NULL;
    struct tables *tables = options->tables;
    engine->regions = regions;
    engine->order_regions.source = options->memory;
    engine->packet_regions.source =
        options->packet_memory ? options->packet_memory : options->memory;
    engine->tables = tables;
    engine->settings = &tables->options.cooperation;
    engine->driver = options->driver;
    engine->worker = options->worker;
    engine->workers = tables->options.workers;
    engine->face_mask = tables->faces.mask;
    engine->hash_seed = tables->options.seed;
    engine->random.state = options->seed;
    if (!create_tables(engine, options, error)) {
        engine_destroy(engine);
        return NULL;
    }
    tables->watches[options->worker] = &engine->pit.watch;
    tables->accounts[options->worker] = engine->store.accounts.list;
    return engine;
}

void engine_warm(struct engine *engine)
{
    pit_warm(&engine->pit);
}

void engine_destroy(struct engine *engine)
{
    if (!engine)
        return;
    for (size_t i = 0; admission_policies[i]; i++)
        if (admission_policies[i]->destroy && engine->admission_state[i])
            admission_policies[i]->destroy(engine->admission_state[i]);
    struct regions regions = engine->regions; /* the engine itself is among them */
    regions_release(&engine->order_regions);
    regions_release(&engine->packet_regions);
    regions_release(&engine->lazy_regions);
    regions_release(&regions);
}

void entry_remember_nonces(struct engine *engine, const struct pit_entry *entry)
{
    for (const struct pit_out *out = entry->out; out; out = out->next)
        if (!out->searched) /* a probe cannot come back on the same leg */
            dead_nonces_add(&engine->dead_nonces, nonce_key(entry->hash, entry->leg, out->nonce),
                            MIN(engine->now, entry->expiry), engine->now);
}

void entry_finish(struct engine *engine, struct pit_entry *entry, bool remember)
{
    if (remember && !(entry->selectors & SELECT_LINGERS))
        entry_remember_nonces(engine, entry);
    pit_remove(&engine->pit, entry);
}

void entry_expire(struct engine *engine, struct pit_entry *entry)
{
    if (!(entry->selectors & SELECT_LINGERS))
        COUNTER_ADD(engine->counters.pit_expired, 1);
    health_note_silence(engine, entry);
    if (entry_forwarding(entry)->on_expiry)
        forward_note_expiry(engine, entry);
    entry_finish(engine, entry, true);
}

void entry_interest(struct pit_entry *entry, uint32_t nonce, struct packet *interest)
{
    *interest = (struct packet){.wire = entry->wire, .size = entry->size, .hash = entry->hash};
    packet_decode_network(interest); /* it decoded when it came */
    interest->nonce = nonce;
    memcpy(entry->wire + interest->nonce_at, &nonce, sizeof nonce);
}

/* Returns whether more entries may be due. */
static bool run_timers(struct engine *engine)
{
    for (int step = 0; step < TIMERS_A_STEP; step++) {
        struct pit_entry *entry = pit_next_due(&engine->pit, engine->now);
        if (!entry)
            return pit_timers_are_behind(&engine->pit);
        if (entry->expiry <= engine->now)
            entry_expire(engine, entry);
        else
            forward_after_alarm(engine, entry);
    }
    return true;
}

bool engine_advance(struct engine *engine, uint64_t now)
{
    engine->now = now;
    follow_policy(engine);
    bool more = run_timers(engine);
    more |= link_service_advance(&engine->link, now);
    more |= cooperation_advance(engine);
    more |= UNLIKELY(engine->unverified.taken != engine->unverified.added) && trust_advance(engine);
    more |= UNLIKELY(engine->tiered) && tiers_advance(engine);
    more |= eviction_change_advance(&engine->store);
    more |= prefix_search_advance(engine);
    more |= sweep_advance(engine);
    relay_advance(engine);
    return more;
}

uint64_t engine_next_timeout(const struct engine *engine)
{
    uint64_t alarm = MAX(pit_next_alarm(&engine->pit), engine->now);
    uint64_t fallback = MIN(cooperation_next_timeout(engine), tiers_next_timeout(engine));
    uint64_t repeat = MAX(link_service_next_timeout(&engine->link), engine->now);
    return MIN(MIN(alarm, fallback), repeat);
}

uint64_t engine_now(const struct engine *engine)
{
    return engine->now;
}

struct store *engine_store(struct engine *engine)
{
    return &engine->store;
}

struct drop_counts *engine_drops(struct engine *engine)
{
    return &engine->counters.drops;
}

struct link_service *engine_link_service(struct engine *engine)
{
    return &engine->link;
}

struct engine_driver *engine_driver(struct engine *engine)
{
    return &engine->driver;
}

void engine_count_face(const struct engine *engine, uint32_t face, struct traffic *total)
{
    const struct traffic *traffic = &engine->traffic[face & engine->face_mask];
#define ADD_TRAFFIC(name) total->name += READ_ONCE(traffic->name);
    TRAFFIC_COUNTERS(ADD_TRAFFIC)
}

uint32_t engine_pit_places(const struct engine *engine, uint32_t face)
{
    return pit_places_of(&engine->pit, face);
}

void engine_count(const struct engine *engine, struct counters *total)
{
    for (uint32_t slot = 0; slot <= engine->face_mask; slot++)
        engine_count_face(engine, slot, &total->traffic);
#define ADD_COUNTER(section, name) \
    total->section##_##name += READ_ONCE(engine->counters.section##_##name);
    ENGINE_COUNTERS(ADD_COUNTER)
#define ADD_DISK_COUNTER(name, meaning) total->disk.name += READ_ONCE(engine->counters.disk.name);
    ENGINE_DISK_COUNTERS(ADD_DISK_COUNTER)
    /* These the link service and the tables keep. */
    total->link_fragments_in += READ_ONCE(engine->link.fragments_in);
    total->link_idle_in += READ_ONCE(engine->link.idle_in);
    total->link_acks_out += READ_ONCE(engine->link.acks_out);
    total->link_congestion_marks += READ_ONCE(engine->link.congestion_marks);
    total->link_duplicates += READ_ONCE(engine->link.duplicates);
    total->link_unprotected += READ_ONCE(engine->link.unprotected);
    total->link_repeats += READ_ONCE(engine->link.reliability.repeats);
    total->link_given_up += READ_ONCE(engine->link.reliability.given_up);
    total->link_unacked_bytes += READ_ONCE(engine->link.reliability.unacked_bytes);
    total->cache_entries += READ_ONCE(engine->store.entries);
    total->cache_bytes += READ_ONCE(engine->store.bytes);
    uint64_t exempt = READ_ONCE(engine->store.placed_entries);
    uint64_t pinned = READ_ONCE(engine->store.accounts.pinned_entries);
    total->cache_placed += exempt - MIN(pinned, exempt);
    total->cache_pinned_entries += pinned;
    total->cache_pinned_bytes += READ_ONCE(engine->store.accounts.pinned_bytes);
    total->cache_evictions += READ_ONCE(engine->store.evictions);
    total->pit_entries += READ_ONCE(engine->pit.entries);
    total->pit_places += engine->pit.capacity - READ_ONCE(engine->pit.free_places);
    total->pit_nonces_forgotten += READ_ONCE(engine->dead_nonces.forgotten);
    drops_sum(&total->drops, &engine->counters.drops);
}
