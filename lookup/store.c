#include "lookup/store.h"

#include <math.h>

enum { HEADER_SIZE = offsetof(struct stored, wire) };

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
                uint64_t seed, struct regions *tables, struct regions *packets)
{
    uint64_t entries = capacity.amount, bytes = capacity.amount;
    if (capacity.in_bytes)
        entries = (bytes + STORE_BYTES_PER_ENTRY - 1) / STORE_BYTES_PER_ENTRY;
    else
        bytes = entries * PACKET_SIZE_LIMIT;
    if (entries > STORE_ENTRY_LIMIT)
        return false;

    *store = (struct store){.policy = policy, .entry_room = (uint32_t)entries};
    store->limits = (struct eviction_limits){(uint32_t)entries, capacity.in_bytes ? bytes : 0};
    store->slots = regions_reserve(tables, (entries + 1) * sizeof *store->slots);
    store->order = policy->create(store->limits, tables);
    if (!store->slots || !store->order || !hash_index_init(&store->index, entries, tables) ||
        !store_prefixes_init(&store->prefixes, (uint32_t)entries, seed, tables) ||
        !slab_init(&store->slab, entries, bytes + entries * HEADER_SIZE, packets))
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

/* Takes an entry's packet out, and leaves its id and ties. */
static void drop_packet(struct store *store, struct store_slot *slot)
{
    struct stored *stored = slab_at(&store->slab, slot->ref);
    hash_index_remove(&store->index, slot->hash, slot->ref);
    if (UNLIKELY(stored->loans))
        stored->id = 0;
    else
        slab_free(&store->slab, slot->ref);
    WRITE_ONCE(slot->ref, 0);
    COUNTER_ADD(store->bytes, -(uint64_t)slot->size);
    COUNTER_ADD(store->entries, -1);
}

static void free_id(struct store *store, uint32_t id)
{
    store_prefixes_untie(&store->prefixes, id);
    WRITE_ONCE(store->slots[id].hash, store->free_ids);
    store->free_ids = id;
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
    drop_packet(store, &store->slots[id]);
    free_id(store, id);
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
    for (uint32_t id = 0; count-- && (id = store->policy->upcoming(store->order, id));) {
        const struct store_slot *slot = &store->slots[id];
        hash_index_prefetch(&store->index, slot->hash);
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
    return store->limits.bytes ? store->placed_bytes : store->placed_entries;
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

struct stored *store_insert(struct store *store, const struct store_item *item)
{
    struct stored *old = store_find(store, item->name, item->hash);
    if (old && store->closed)
        return NULL;
    if (old && old->size == item->size && !old->loans) {
        store_touch(store, old);
        return fill(old, item);
    }
    /* The new packet takes over the old one's id, and with it its ties. */
    uint32_t id = old ? old->id : 0;
    if (old) {
        leave_share(store, old);
        drop_packet(store, &store->slots[id]);
    }
    uint32_t ref = store_has_room(store, item->size) ? make_room(store, item->size) : 0;
    if (!ref) {
        if (id)
            free_id(store, id);
        return NULL;
    }

    struct stored *stored = fill(slab_at(&store->slab, ref), item);
    stored->placed = false;
    stored->id = id = id ? id : take_id(store);
    struct store_slot *slot =
        &store->slots[id]; /* digests are made from these, by another thread */
    WRITE_ONCE(slot->hash, item->hash);
    WRITE_ONCE(slot->ref, ref);
    slot->size = (uint32_t)item->size;
    hash_index_insert(&store->index, item->hash, ref);
    store->policy->insert(store->order, id,
                          &(struct eviction_item){item->hash, (uint32_t)item->size, item->cost});
    store_prefixes_note(&store->prefixes, item->name, id);
    COUNTER_ADD(store->bytes, item->size);
    COUNTER_ADD(store->entries, 1);
    return stored;
}

void store_erase(struct store *store, struct stored *stored)
{
    uint32_t id = stored->id;
    leave_share(store, stored);
    drop_packet(store, &store->slots[id]);
    free_id(store, id);
}

void store_return(struct store *store, struct stored *stored)
{
    if (--stored->loans == 0 && !stored->id)
        slab_free(&store->slab, slab_ref(&store->slab, stored));
}

struct stored *store_find_under(struct store *store, struct name prefix, uint64_t hash,
                                uint64_t fresh_until)
{
    const uint32_t ids[] = {store_prefixes_tied(&store->prefixes, hash),
                            store_prefixes_recent(&store->prefixes, hash)};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        struct stored *stored = store_entry(store, ids[i]);
        if (stored && stored->fresh_until >= fresh_until &&
            name_starts_with(stored_name(stored), prefix))
            return stored;
    }
    return NULL;
}

void store_tie(struct store *store, const struct stored *stored, uint64_t hash)
{
    store_prefixes_tie(&store->prefixes, hash, stored->id);
}
