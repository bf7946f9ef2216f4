/* Decides where Data goes that may be cached: to memory, to the disk, or to both. */
#include "dataplane/engine/tiers/internal.h"

#define DISK_RETRY MILLISECOND
#define ERASE_PAGES_APART SECOND /* at the most, unless its client has stalled */

bool tiers_create(struct engine *engine, const struct engine_options *options)
{
    engine->tiers = regions_reserve(&engine->regions, sizeof *engine->tiers);
    engine->disk = options->disk;
    engine->always_tiered = options->disk;
    if (!engine->tiers || !engine->disk)
        return engine->tiers;
    engine->tiers->reads = disk_reads_create(engine->face_mask + 1, &engine->regions);
    return engine->tiers->reads;
}

bool tiers_advance(struct engine *engine)
{
    struct disk_link *link = engine->disk;
    bool more = link && disk_reads_advance(engine);
    more |= pins_advance(engine);
    if (link && engine->tiers->woken_at != link->sent) {
        engine->tiers->woken_at = link->sent;
        link->wake(link->disk);
    }
    return more;
}

uint64_t tiers_next_timeout(const struct engine *engine)
{
    if (engine->tiers->recharging.waits_for_disk)
        return engine->now + DISK_RETRY;
    return disk_reads_next_timeout(engine->tiers->reads);
}

static bool is_wanted(const struct engine *engine, struct name name, const struct cache_rule *rule)
{
    struct name prefetched = engine->tiers->prefetched;
    return (rule && rule->pinned) || (prefetched.bytes && name_starts_with(name, prefetched));
}

/* The arrivals are a Bloom filter with two bits for each name. */
static uint32_t arrival_bit(uint64_t hash, int number)
{
    return (uint32_t)(hash >> 32 * number) % ARRIVAL_BITS;
}

static void note_arrival(uint64_t *arrivals, uint64_t hash)
{
    for (int number = 0; number < 2; number++)
        arrivals[arrival_bit(hash, number) / 64] |= UINT64_C(1) << arrival_bit(hash, number) % 64;
}

static bool may_have_arrived(const uint64_t *arrivals, uint64_t hash)
{
    for (int number = 0; number < 2; number++)
        if (!(arrivals[arrival_bit(hash, number) / 64] >> arrival_bit(hash, number) % 64 & 1))
            return false;
    return true;
}

/* The disk keeps the oldest Data of a pin at its quota, and memory would add the newest. */
static bool is_beyond_pinned_quota(const struct engine *engine, const struct cache_rule *rule,
                                   const struct store_item *item)
{
    const struct disk_link *link = engine->disk;
    return link && rule && rule->pinned && rule->quota &&
           READ_ONCE(link->account_bytes[rule->account]) + item->size > rule->quota &&
           !disk_index_may_hold(link->index, item->hash);
}

/* Returns NULL if a quota has removed the packet again. */
static struct stored *settle_in(struct engine *engine, struct stored *stored,
                                const struct cache_rule *rule)
{
    if (!stored || !pins_charge(engine, stored, rule))
        return NULL;
    stored->reports_hit = engine->disk;
    return stored;
}

bool tiers_admit(struct engine *engine, const struct store_item *item,
                 const struct admission *admission, uint8_t row, uint8_t pushes)
{
    if (engine->store.closed)
        return false;
    if (engine->tiers->arrivals)
        note_arrival(engine->tiers->arrivals, item->hash);
    const struct cache_rule *rule = cache_rules_find(engine->cache_rules, item->name);
    bool wanted = is_wanted(engine, item->name, rule);
    if ((!wanted && !admission->keep) || is_beyond_pinned_quota(engine, rule, item)) {
        if (engine->disk)
            disk_supersede(engine, item->hash, item);
        store_supersede(&engine->store, item);
        return false;
    }
    if (engine->disk)
        disk_offer(engine, item, wanted || admission->placed);
    pins_make_way(engine, rule, item->size);
    return settle_in(engine, admission_store(engine, item, admission, row, pushes), rule);
}

void tiers_give_up(struct engine *engine, struct name name, uint64_t hash)
{
    const struct cache_rule *rule = cache_rules_find(engine->cache_rules, name);
    if (rule && rule->pinned)
        return;
    if (engine->disk)
        disk_supersede(engine, hash, NULL);
    struct stored *stored = store_find(&engine->store, name, hash);
    if (stored)
        store_erase(&engine->store, stored);
}

void engine_note_erase(struct engine *engine)
{
    engine->tiers->erasing_until = engine->now + ERASE_PAGES_APART;
}

void engine_erase(struct engine *engine, struct stored *stored)
{
    if (engine->disk)
        disk_supersede(engine, engine->store.slots[stored->id].hash, NULL);
    store_erase(&engine->store, stored);
}

struct stored *tiers_bring_back(struct engine *engine, const struct store_item *item)
{
    const struct cache_rule *rule = cache_rules_find(engine->cache_rules, item->name);
    if (!is_wanted(engine, item->name, rule) && !strategy_can_keep(strategy_of(engine, item->name)))
        return NULL;
    pins_make_way(engine, rule, item->size);
    return settle_in(engine, store_insert(&engine->store, item), rule);
}

static void note_tasks(struct engine *engine)
{
    engine->always_tiered =
        engine->disk || engine->tiers->prefetched.bytes || engine->tiers->arrivals;
}

void engine_prefetch(struct engine *engine, struct name prefix)
{
    engine->tiers->prefetched = prefix;
    note_tasks(engine);
}

size_t engine_arrivals_size(void)
{
    return ARRIVAL_BITS / 8;
}

void engine_begin_restoring(struct engine *engine, uint64_t *arrivals)
{
    engine->tiers->arrivals = arrivals;
    note_tasks(engine);
}

void engine_restore(struct engine *engine, const struct store_item *item, enum restoring how)
{
    struct store *store = &engine->store;
    follow_policy(engine);
    struct stored *stored = store_find(store, item->name, item->hash);
    const uint64_t *arrivals = engine->tiers->arrivals;
    /* Memory still has any pinned Data that has arrived, so there the filter could only be wrong.
     */
    const struct cache_rule *rule = cache_rules_find(engine->cache_rules, item->name);
    bool is_lacking_pin = !stored && rule && rule->pinned && !engine->disk;
    if (arrivals && !is_lacking_pin && may_have_arrived(arrivals, item->hash)) {
        if (stored && !stored_has_bytes(stored, item))
            WRITE_ONCE(store->saved_outdated, true);
    } else if (!stored || (how == RESTORE_OVER_RESTORED && store->slots[stored->id].saved)) {
        if (stored)
            store_erase(store, stored);
        /* Loading is neither admission nor eviction. */
        uint64_t evictions = store->evictions;
        bool was_closed = store->closed;
        store->closed = false;
        stored = tiers_bring_back(engine, item);
        store->closed = was_closed;
        WRITE_ONCE(store->evictions, evictions);
    }
    if (stored && stored_has_bytes(stored, item))
        store_mark_saved(store, stored);
}

void engine_end_restoring(struct engine *engine)
{
    engine_begin_restoring(engine, NULL);
    engine->tiers->recharging.serial = 0; /* the disk may lack pinned Data that was restored */
}
