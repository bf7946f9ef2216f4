/* What a content store asks of an eviction policy. The policies are in strategies/eviction.
 *
 * A policy orders entries by id, from 1 to the store's entry limit; an id is reused once its entry
 * is gone. Calls come from the store's thread, and only `create` may take memory. */
#pragma once

#include "common/memory.h"

struct eviction_limits {
    uint32_t entries;
    uint64_t bytes; /* 0 when the store is bounded in packets */
};

struct eviction_item {
    uint64_t hash; /* of the name */
    uint32_t size;
    uint32_t cost; /* of fetching it again: what the admission policy measured, else 1 */
};

struct eviction_policy {
    const char *name;
    const char *summary;

    /* The state that the other calls take, in the store's regions; NULL when out of memory. */
    void *(*create)(struct eviction_limits limits, struct regions *regions);

    void (*insert)(void *state, uint32_t id, const struct eviction_item *item);
    void (*hit)(void *state, uint32_t id);

    /* Optional: asks for the memory that `hit` will touch. `id` may be any number. */
    void (*prefetch)(const void *state, uint32_t id);

    /* Chooses the entry that makes room, and forgets it. The store is not empty. */
    uint32_t (*evict)(void *state);

    /* Forgets an entry that leaves for another reason. */
    void (*remove)(void *state, uint32_t id);

    /* Optional, and only a hint: the entry likely to be evicted after `id`, or
     * first when `id` is 0; 0 when unknown. `id` may have left since. It may ask for the
     * memory that evicting that entry will touch. */
    uint32_t (*upcoming)(void *state, uint32_t id);

    /* Optional: an admission policy has counted this many requests for the entry's name. */
    void (*rank)(void *state, uint32_t id, uint32_t popularity);

    /* Optional: asks for the memory that `insert` will touch, should a name with this hash come. */
    void (*prefetch_insert)(const void *state, uint64_t hash);
};
