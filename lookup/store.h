/* One worker's shard of the content store: whole Data packets by name, bounded in bytes or packets.
 *
 * The placed share holds the entries that a controller has placed here, and those that are pinned
 * (store_accounts.h). They are exempt from eviction until they are released. The rest of the store,
 * with whatever that share leaves unused, is the local share.
 *
 * One thread. It allocates nothing after store_init. A `struct stored *` lasts until the next call
 * that adds or removes, unless it is lent (store_lend). */
#pragma once

#include "common/text/units.h"
#include "lookup/eviction.h"
#include "lookup/index/hash_index.h"
#include "lookup/index/slab.h"
#include "lookup/store_accounts.h"
#include "lookup/store_prefixes.h"
#include "ndn/name.h"

enum {
    STORE_ENTRY_LIMIT = 500000000,
    /* A store bounded in bytes holds at most one packet for each this many bytes of capacity. */
    STORE_BYTES_PER_ENTRY = 128,
};

#define STORE_BYTE_LIMIT (48 * GIB)

struct stored {
    uint64_t fresh_until;
    uint32_t id; /* 0 once it has left the store and only loans keep it */
    uint16_t size;
    uint16_t name_size;
    uint8_t name_at;
    union {
        struct {
            bool placed : 1;
            bool reports_hit : 1; /* the engine is to tell the disk of its next hit */
        };
        uint8_t flags; /* clearing them one by one would first wait to read the memory */
    };
    uint16_t loans;
    uint8_t wire[];
};

struct store {
    struct hash_index index;
    const struct eviction_policy *policy;
    void *order;                  /* the policy's state */
    struct regions *order_memory; /* holds `order`, and nothing else */
    struct store_slot {
        uint64_t hash;
        uint32_t ref; /* 0 when the id is free, and `hash` then links the free ids */
        uint16_t size;
        bool saved;   /* see store_mark_saved */
        bool charged; /* see store_charge */
    } * slots;        /* by id */
    uint32_t free_ids, highest_id;
    struct eviction_limits limits;
    uint32_t entry_room; /* the most that `limits.entries` can be */
    bool closed;         /* it takes nothing in */
    bool hidden;         /* the engine answers nothing from it */

    /* Any thread may READ_ONCE these. */
    uint64_t entries, bytes, evictions, placed_entries;
    bool saved_outdated; /* see store_mark_saved */

    uint64_t placed_bytes;
    uint64_t placed_limit; /* in the unit that bounds the store; pinned entries do not count */

    struct store_prefixes prefixes;
    struct slab slab;
    struct store_accounts accounts;

    const struct eviction_policy *frozen_policy; /* see store_freeze */
};

struct store_item {
    const uint8_t *wire;
    size_t size;
    struct name name; /* within the wire */
    uint64_t hash;
    uint64_t fresh_until;
    uint32_t cost;
};

/* The bytes that store_init reserves in `memory.packets` for a capacity of `bytes`. */
uint64_t store_packet_memory(uint64_t bytes);

/* Where a store reserves its memory; its owner releases these. All three may be the same, if the
 * eviction policy is never changed. */
struct store_memory {
    struct regions *order, *packets, *tables;
};

/* The store must not move afterwards. False when out of memory. */
bool store_init(struct store *store, struct capacity capacity, const struct eviction_policy *policy,
                struct store_memory memory);

static inline struct name stored_name(const struct stored *stored)
{
    return (struct name){stored->wire + stored->name_at, stored->name_size};
}

static inline bool stored_has_bytes(const struct stored *stored, const struct store_item *item)
{
    return stored->size == item->size && memcmp(stored->wire, item->wire, item->size) == 0;
}

/* The entry with an id, or NULL. Ids up to `highest_id` may be asked for. */
static inline struct stored *store_entry(const struct store *store, uint32_t id)
{
    uint32_t ref = store->slots[id].ref;
    return ref ? slab_at(&store->slab, ref) : NULL;
}

/* The entry that probably has this hash, unconfirmed and unread; for prefetching. */
static ALWAYS_INLINE const struct stored *store_peek(const struct store *store, uint64_t hash)
{
    uint32_t ref = hash_index_first(&store->index, hash);
    return ref ? slab_at(&store->slab, ref) : NULL;
}

/* The Data with exactly this name, or NULL. Finding is not a hit: see store_touch. */
static ALWAYS_INLINE struct stored *store_find(const struct store *store, struct name name,
                                               uint64_t hash)
{
    struct probe probe = hash_index_probe(&store->index, hash);
    for (uint32_t ref; (ref = hash_index_next(&store->index, &probe));) {
        struct stored *stored = slab_at(&store->slab, ref);
        if (LIKELY(name_equal(stored_name(stored), name)))
            return stored;
    }
    return NULL;
}

/* The Data whose name has this hash, or NULL. */
struct stored *store_find_hash(const struct store *store, uint64_t hash);

/* Tells the eviction policy of a hit. */
static inline void store_touch(struct store *store, const struct stored *stored)
{
    if (LIKELY(!stored->placed))
        store->policy->hit(store->order, stored->id);
}

/* Tells the eviction policy how often an entry's name was asked for, if it has a use for that. */
static inline void store_rank(struct store *store, uint32_t id, uint32_t popularity)
{
    if (store->policy->rank && !store_entry(store, id)->placed)
        store->policy->rank(store->order, id, popularity);
}

/* Whether a new packet would evict another. */
static inline bool store_is_full(const struct store *store, size_t size)
{
    return store->entries == store->limits.entries ||
           (store->limits.bytes && store->bytes + size > store->limits.bytes);
}

/* Whether a packet would fit once all of the local share was evicted. */
static inline bool store_has_room(const struct store *store, size_t size)
{
    return !store->closed && store->placed_entries < store->limits.entries &&
           (!store->limits.bytes || store->placed_bytes + size <= store->limits.bytes);
}

/* Bounds the entries, to no fewer than are placed and no more than `entry_room`. It evicts a few at
 * a time: call it until it returns true. */
bool store_limit_entries(struct store *store, uint32_t limit);

/* Limits the placed share to a fraction of the store, from 0 to 1. Entries that are placed already
 * stay so. */
void store_set_placed_share(struct store *store, double share);
bool store_is_over_placed_share(const struct store *store);

/* store_place moves an entry into the placed share if there is room, and store_exempt whatever the
 * limit. store_release moves a placed entry back to the local share. */
void store_place(struct store *store, struct stored *stored);
void store_exempt(struct store *store, struct stored *stored);
void store_release(struct store *store, struct stored *stored);

/* Evicts one entry from the local share, which must not be empty, and sets *hash to its name's
 * hash. The entry is lent: pass it to store_return. */
struct stored *store_take_victim(struct store *store, uint64_t *hash);

/* Ends a store's growth for good: it still answers and erases, but takes no new name in. Returns
 * the number of entries in the local share. That many calls of store_next_in_order then give them
 * in eviction order, far faster than evicting them, with NULL for each that was erased since. */
uint64_t store_freeze(struct store *store);
struct stored *store_next_in_order(struct store *store);

/* Copies Data in, evicting as needed and replacing any of the same name. NULL if it cannot fit. */
struct stored *store_insert(struct store *store, const struct store_item *item);

/* Call this for Data that is not cached. It erases stored Data of the same name with other
 * bytes. */
void store_supersede(struct store *store, const struct store_item *item);

/* Notes that a copy of an entry is kept outside the store. `saved_outdated` becomes true when
 * different Data of the same name replaces such an entry. */
static inline void store_mark_saved(struct store *store, const struct stored *stored)
{
    store->slots[stored->id].saved = true;
}

/* Prefetches what the evictions for `count` coming insertions will touch. */
void store_prefetch_evictions(const struct store *store, size_t count);

/* store_evict is store_erase, counted as an eviction. */
void store_erase(struct store *store, struct stored *stored);
void store_evict(struct store *store, struct stored *stored);

/* A lent packet's bytes stay in place and unchanged until it is returned, even if it leaves the
 * store. At most 65,535 loans may be out. */
static inline void store_lend(struct stored *stored)
{
    stored->loans++;
}

void store_return(struct store *store, struct stored *stored);
