/* Applies pins and quotas (lookup/cache_rules.h) to the content store. Where there is a disk,
 * pinned Data is held there, and memory may evict it like any other. */
#include "dataplane/engine/tiers/internal.h"

enum { ENTRIES_A_STEP = 64 };

static bool pins_in_memory(const struct engine *engine, const struct cache_rule *rule)
{
    return rule && rule->pinned && !engine->disk;
}

/* A controller may have placed Data in all of the store, and a pin comes first. */
void pins_make_way(struct engine *engine, const struct cache_rule *rule, size_t size)
{
    struct store *store = &engine->store;
    uint32_t *id = &engine->tiers->displaced_id;
    if (!pins_in_memory(engine, rule) || store->closed || store->frozen_policy)
        return;
    while (!store_has_room(store, size) && store->placed_entries > store->accounts.pinned_entries) {
        *id = *id % store->highest_id + 1;
        struct stored *stored = store_is_pinned(store, *id) ? NULL : store_entry(store, *id);
        if (stored && stored->placed)
            store_release(store, stored);
    }
}

static uint64_t account_bytes(const void *context, uint16_t account)
{
    const struct engine *engine = context;
    return tables_account_bytes(engine->tables, account);
}

/* A pin without a quota leaves the room that others' quotas have set aside. */
static bool can_pin(const struct engine *engine, const struct cache_rule *rule, size_t size)
{
    const struct cache_rules *rules = engine->cache_rules;
    if (store_can_pin(&engine->store, size,
                      rule->quota ? 0 : rules->pinned_quotas / engine->workers))
        return true;
    return !rule->quota &&
           store_can_pin(&engine->store, size,
                         cache_rules_set_aside(rules, account_bytes, engine) / engine->workers);
}

/* Returns false if the entry was to be pinned, and had no room. */
static bool follow_rule(struct engine *engine, struct stored *stored, const struct cache_rule *rule)
{
    bool wants_pin = pins_in_memory(engine, rule);
    bool pins = wants_pin && (store_is_pinned(&engine->store, stored->id) ||
                              can_pin(engine, rule, stored->size));
    store_charge(&engine->store, stored, rule ? rule->account : 0, pins);
    return pins == wants_pin;
}

/* A quota is for all workers together, so that it does not matter how names fall among them. */
static bool is_over_quota(const struct engine *engine, const struct cache_rule *rule)
{
    return rule->quota && account_bytes(engine, rule->account) > rule->quota;
}

/* Pinned Data is never evicted for more of its kind, so there the newest goes. */
static struct stored *first_to_go(const struct engine *engine, const struct cache_rule *rule)
{
    const struct store_account *account = &engine->store.accounts.list[rule->account];
    uint32_t id = pins_in_memory(engine, rule) ? account->newest : account->oldest;
    return id ? store_entry(&engine->store, id) : NULL;
}

/* A worker evicts no more than it has added, so that none pays for the others. */
bool pins_charge(struct engine *engine, struct stored *stored, const struct cache_rule *rule)
{
    struct store *store = &engine->store;
    if (!follow_rule(engine, stored, rule))
        COUNTER_ADD(engine->counters.cache_pins_refused, 1);
    for (size_t added = stored->size, freed = 0; rule && freed < added;) {
        if (!is_over_quota(engine, rule))
            break;
        struct stored *victim = first_to_go(engine, rule);
        freed += victim->size;
        store_evict(store, victim);
        if (victim == stored)
            return false;
    }
    return true;
}

/* An erase has passed the disk when it comes to memory, so nothing may go that way meanwhile. */
static bool disk_can_take_more(const struct engine *engine)
{
    const struct disk_link *link = engine->disk;
    return engine->now >= engine->tiers->erasing_until && !READ_PUBLISHED(link->index->loading) &&
           !disk_link_is_crowded(link);
}

/* Returns false if the entry must wait for the disk. */
static bool recharge(struct engine *engine, struct stored *stored)
{
    struct store *store = &engine->store;
    const struct cache_rule *rule = cache_rules_find(engine->cache_rules, stored_name(stored));
    follow_rule(engine, stored, rule);
    uint64_t hash = store->slots[stored->id].hash;
    if (!rule || !rule->pinned || !engine->disk || disk_index_has(engine->disk->index, hash))
        return true;
    if (!disk_can_take_more(engine))
        return false;
    disk_offer(engine,
               &(struct store_item){.wire = stored->wire,
                                    .size = stored->size,
                                    .name = stored_name(stored),
                                    .hash = hash,
                                    .fresh_until = stored->fresh_until},
               true);
    return true;
}

/* After a quota was lowered, each worker gives up what it has beyond an equal share. Returns
 * whether it evicted an entry. */
static bool trim(struct engine *engine, const struct cache_rule *rule)
{
    uint64_t own = engine->store.accounts.list[rule->account].bytes;
    if (own <= rule->quota / engine->workers || !is_over_quota(engine, rule))
        return false;
    store_evict(&engine->store, first_to_go(engine, rule));
    return true;
}

static void take_step(struct engine *engine, struct recharging *sweep)
{
    const struct cache_rules *rules = engine->cache_rules;
    if (sweep->id < engine->store.highest_id) {
        struct stored *stored = store_entry(&engine->store, sweep->id + 1);
        sweep->waits_for_disk = stored && !recharge(engine, stored);
        sweep->id += !sweep->waits_for_disk;
    } else if (rules && sweep->rule < rules->count) {
        sweep->rule += !trim(engine, &rules->list[sweep->rule]);
    } else {
        sweep->active = false;
    }
}

bool pins_advance(struct engine *engine)
{
    struct recharging *sweep = &engine->tiers->recharging;
    if (engine->cache_rules && engine->cache_rules->serial != sweep->serial)
        *sweep = (struct recharging){.serial = engine->cache_rules->serial, .active = true};
    sweep->waits_for_disk = false;
    for (int step = 0; sweep->active && !sweep->waits_for_disk && step < ENTRIES_A_STEP; step++)
        take_step(engine, sweep);
    return sweep->active && !sweep->waits_for_disk;
}

bool engine_follows_rules(struct engine *engine)
{
    const struct cache_rules *rules = READ_PUBLISHED(engine->tables->cache_rules);
    const struct recharging *sweep = &engine->tiers->recharging;
    return !rules || (sweep->serial == rules->serial && !sweep->active);
}
