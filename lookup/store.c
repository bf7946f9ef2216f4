#include "lookup/store.h"

#include <math.h>

enum { HEADER_SIZE = offsetof(struct stored, wire), PREFETCHED_VICTIMS = 64 };

static bool move_packet(void *owner, uint32_t from, uint32_t to)
{
    struct store *store = owner;
    const struct stored *stored = slab_at(&store->slab, from);
    if (stored->loans)
        return false;
    struct store_slot *slot = &store->slots[stored->id];
    memcpy(slab_at(&store->slab, to), stored, HEADER_SIZE + stored->size);
    hash_index_replace(&store->index, slot->hash, from, to);
    WRITE_ONCE(slot->ref, to);
    return true;
}

bool store_init(struct store *store, struct capacity capacity, const struct eviction_policy *policy,
                struct store_memory memory)
{
    uint64_t entries = capacity.amount, bytes = capacity.amount;
    if (capacity.in_bytes)
        entries = (bytes + STORE_BYTES_PER_ENTRY - 1) / STORE_BYTES_PER_ENTRY;
    else
        bytes = entries * PACKET_SIZE_LIMIT;
    if (entries > STORE_ENTRY_LIMIT)
        return false;

    *store = (struct store){
        .policy = policy, .order_memory = memory.order, .entry_room = (uint32_t)entries};
    store->limits = (struct eviction_limits){(uint32_t)entries, capacity.in_bytes ? bytes : 0};
    store->slots = regions_reserve(memory.tables, (entries + 1) * sizeof *store->slots);
    store->order = policy->create(store->limits, memory.order);
    if (!store->slots || !store->order || !hash_index_init(&store->index, entries, memory.tables) ||
        !store_prefixes_init(&store->prefixes, (uint32_t)entries, memory.tables) ||
        !store_accounts_init(&store->accounts, (uint32_t)entries, memory.tables) ||
        !slab_init(&store->slab, entries, bytes + entries * HEADER_SIZE, memory.packets))
        return false;
    store->slab.move = move_packet;
    store->slab.owner = store;
    return true;
}

uint64_t store_packet_memory(uint64_t bytes)
{
    uint64_t entries = (bytes + STORE_BYTES_PER_ENTRY - 1) / STORE_BYTES_PER_ENTRY;
    return slab_memory(entries, bytes + entries * HEADER_SIZE);
}

/* For an entry that has left its share. */
static ALWAYS_INLINE void drop_entry(struct store *store, uint32_t id)
{
    struct store_slot *slot = &store->slots[id];
    struct stored *stored = slab_at(&store->slab, slot->ref);
    if (UNLIKELY(store->prefixes.count))
        store_prefixes_remove(store, id);
    if (UNLIKELY(slot->charged))
        store_accounts_remove(store, id);
    hash_index_remove(&store->index, slot->hash, slot->ref);
    if (UNLIKELY(stored->loans))
        stored->id = 0;
    else
        slab_free(&store->slab, slot->ref);
    WRITE_ONCE(slot->ref, 0);
    WRITE_ONCE(slot->hash, store->free_ids);
    store->free_ids = id;
    COUNTER_ADD(store->bytes, -(uint64_t)slot->size);
    COUNTER_ADD(store->entries, -1);
}

static uint32_t take_id(struct store *store)
{
    uint32_t id = store->free_ids;
    if (!id) {
        COUNTER_ADD(store->highest_id, 1);
        return store->highest_id;
    }
    store->free_ids = (uint32_t)store->slots[id].hash;
    return id;
}

static ALWAYS_INLINE void evict_entry(struct store *store, uint32_t id)
{
    drop_entry(store, id);
    COUNTER_ADD(store->evictions, 1);
}

static void evict(struct store *store)
{
    evict_entry(store, store->policy->evict(store->order));
}

struct stored *store_take_victim(struct store *store, uint64_t *hash)
{
    uint32_t id = store->policy->evict(store->order);
    struct stored *victim = store_entry(store, id);
    *hash = store->slots[id].hash;
    store_lend(victim);
    evict_entry(store, id);
    return victim;
}

static void ignore_insert(void *state, uint32_t id, const struct eviction_item *item)
{
}

static void ignore_entry(void *state, uint32_t id)
{
}

/* With no room for an entry, a frozen store never evicts. */
static const struct eviction_policy frozen = {
    .name = "frozen", .insert = ignore_insert, .hit = ignore_entry, .remove = ignore_entry};

uint64_t store_freeze(struct store *store)
{
    store->frozen_policy = store->policy;
    store->policy = &frozen;
    store->limits.entries = 0;
    return store->entries - store->placed_entries;
}

struct stored *store_next_in_order(struct store *store)
{
    return store_entry(store, store->frozen_policy->evict(store->order));
}

struct stored *store_find_hash(const struct store *store, uint64_t hash)
{
    struct probe probe = hash_index_probe(&store->index, hash);
    for (uint32_t ref; (ref = hash_index_next(&store->index, &probe));) {
        struct stored *stored = slab_at(&store->slab, ref);
        if (store->slots[stored->id].hash == hash)
            return stored;
    }
    return NULL;
}

/* Evicts until a packet fits, and allocates it; 0 if it never does. */
static uint32_t make_room(struct store *store, size_t size)
{
    while (store_is_full(store, size))
        evict(store);
    uint32_t ref;
    while (UNLIKELY(!(ref = slab_alloc(&store->slab, HEADER_SIZE + size))) &&
           store->entries > store->placed_entries)
        evict(store);
    return ref;
}

bool store_limit_entries(struct store *store, uint32_t limit)
{
    uint64_t wanted = MAX(MIN(limit, store->entry_room), store->placed_entries);
    for (int step = 0; step < 256 && store->entries > wanted; step++)
        evict(store);
    store->limits.entries = (uint32_t)MAX(wanted, store->entries);
    return store->entries <= wanted;
}

void store_prefetch_evictions(const struct store *store, size_t count)
{
    if (!store_is_full(store, PACKET_SIZE_LIMIT) || !store->policy->upcoming)
        return;
    uint32_t victims[PREFETCHED_VICTIMS];
    size_t found = 0;
    for (uint32_t id = 0; found < MIN(count, PREFETCHED_VICTIMS); victims[found++] = id) {
        id = store->policy->upcoming(store->order, id);
        if (!id)
            break;
        __builtin_prefetch(&store->slots[id]);
    }
    for (size_t i = 0; i < found; i++) {
        const struct store_slot *slot = &store->slots[victims[i]];
        hash_index_prefetch(&store->index, slot->hash);
        if (UNLIKELY(store->prefixes.count))
            store_prefixes_prefetch(&store->prefixes, victims[i]);
        /* The next packet of its size takes its place. */
        prefetch_range(slab_at(&store->slab, slot->ref), MIN(HEADER_SIZE + slot->size, 256));
    }
}

static void count_placed(struct store *store, struct stored *stored, bool placed)
{
    stored->placed = placed;
    COUNTER_ADD(store->placed_entries, placed ? 1 : -1);
    store->placed_bytes += placed ? stored->size : -(uint64_t)stored->size;
}

/* Takes an entry out of whichever share it is in. */
static void leave_share(struct store *store, struct stored *stored)
{
    if (stored->placed)
        count_placed(store, stored, false);
    else
        store->policy->remove(store->order, stored->id);
}

static uint64_t placed_amount(const struct store *store)
{
    return store->limits.bytes ? store->placed_bytes - store->accounts.pinned_bytes
                               : store->placed_entries - store->accounts.pinned_entries;
}

void store_set_placed_share(struct store *store, double share)
{
    uint64_t capacity = store->limits.bytes ? store->limits.bytes : store->limits.entries;
    store->placed_limit = (uint64_t)round(share * (double)capacity);
}

bool store_is_over_placed_share(const struct store *store)
{
    return placed_amount(store) > store->placed_limit;
}

void store_place(struct store *store, struct stored *stored)
{
    if (stored->placed ||
        placed_amount(store) + (store->limits.bytes ? stored->size : 1) > store->placed_limit)
        return;
    store_exempt(store, stored);
}

void store_exempt(struct store *store, struct stored *stored)
{
    store->policy->remove(store->order, stored->id);
    count_placed(store, stored, true);
}

void store_release(struct store *store, struct stored *stored)
{
    count_placed(store, stored, false);
    store->policy->insert(store->order, stored->id,
                          &(struct eviction_item){store->slots[stored->id].hash, stored->size, 1});
}

static struct stored *fill(struct stored *stored, const struct store_item *item)
{
    stored->fresh_until = item->fresh_until;
    stored->size = (uint16_t)item->size;
    stored->name_at = (uint8_t)(item->name.bytes - item->wire);
    stored->name_size = (uint16_t)item->name.size;
    stored->loans = 0;
    memcpy(stored->wire, item->wire, item->size);
    return stored;
}

/* For an entry that the item takes the place of. Returns whether it has a saved copy that is still
 * right. */
static bool outdate_saved(struct store *store, const struct stored *old,
                          const struct store_item *item)
{
    bool saved = store->slots[old->id].saved;
    if (!saved || stored_has_bytes(old, item))
        return saved;
    WRITE_ONCE(store->saved_outdated, true);
    return false;
}

/* For a name that is not stored. */
static ALWAYS_INLINE struct stored *add_entry(struct store *store, const struct store_item *item)
{
    uint32_t ref = store_has_room(store, item->size) ? make_room(store, item->size) : 0;
    if (!ref)
        return NULL;
    struct stored *stored = fill(slab_at(&store->slab, ref), item);
    uint32_t id = take_id(store);
    stored->flags = 0;
    stored->id = id;
    struct store_slot *slot = &store->slots[id];
    WRITE_ONCE(slot->hash, item->hash); /* digests are made from these, by another thread */
    WRITE_ONCE(slot->ref, ref);
    slot->size = (uint16_t)item->size;
    slot->saved = false;
    hash_index_insert(&store->index, item->hash, ref);
    store->policy->insert(store->order, id,
                          &(struct eviction_item){item->hash, (uint32_t)item->size, item->cost});
    if (UNLIKELY(store->prefixes.insertions_left)) {
        store->prefixes.insertions_left--;
        store_prefixes_add(store, id);
    }
    COUNTER_ADD(store->bytes, item->size);
    COUNTER_ADD(store->entries, 1);
    return stored;
}

static __attribute__((noinline)) struct stored *
replace_entry(struct store *store, struct stored *old, const struct store_item *item)
{
    if (store->closed)
        return NULL;
    if (UNLIKELY(store->frozen_policy) && stored_has_bytes(old, item))
        return old; /* once erased, it could not be added again */
    bool saved = outdate_saved(store, old, item);
    struct stored *stored = old;
    if (old->size == item->size && !old->loans) {
        store_touch(store, old);
        fill(old, item);
        if (store->prefixes.count)
            store_prefixes_refresh(store, old->id);
    } else {
        store_erase(store, old);
        stored = add_entry(store, item);
    }
    if (stored)
        store->slots[stored->id].saved = saved;
    return stored;
}

struct stored *store_insert(struct store *store, const struct store_item *item)
{
    struct stored *old = store_find(store, item->name, item->hash);
    return UNLIKELY(old) ? replace_entry(store, old, item) : add_entry(store, item);
}

void store_supersede(struct store *store, const struct store_item *item)
{
    struct stored *old = store_find(store, item->name, item->hash);
    if (!old || store->closed || stored_has_bytes(old, item))
        return;
    outdate_saved(store, old, item);
    store_erase(store, old);
}

void store_erase(struct store *store, struct stored *stored)
{
    leave_share(store, stored);
    drop_entry(store, stored->id);
}

void store_evict(struct store *store, struct stored *stored)
{
    leave_share(store, stored);
    evict_entry(store, stored->id);
}

void store_return(struct store *store, struct stored *stored)
{
    if (--stored->loans == 0 && !stored->id)
        slab_free(&store->slab, slab_ref(&store->slab, stored));
}
