/* Lists, counts, erases and configures a running router's cache. Each worker handles its own shard,
 * a few entries between two bursts, so forwarding goes on. For the control thread. */
#pragma once

#include "dataplane/disk/thread.h"
#include "dataplane/router/router.h"

struct cache_state {
    uint64_t limit; /* in packets */
    bool admit, serve;
};

struct cache_state router_cache_state(const struct router *router);
bool router_set_cache(struct router *router, struct cache_state state, struct error *error);

/* Returns the capacity that a cache planner can count on: `cache.capacity`, reduced to the current
 * `limit`, plus the disk's, less what is pinned. It is 0 unless the cache both admits and serves.
 */
struct capacity router_usable_cache(const struct router *router);

/* NULL if the router has no disk, or is going on without it. */
const struct disk_thread *router_disk(const struct router *router);

/* A walk over the Data under a prefix, a page at a time. */
struct cache_walk {
    struct name prefix;
    uint64_t most;       /* the most packets to list or erase; 0 for all */
    uint64_t page_lasts; /* roughly how long one page may take */
    uint64_t cursor;     /* 0 before the first page, and after the last */
    uint64_t count;      /* packets listed or erased so far; one in both tiers counts once */
    double done;         /* of the tier that the walk is in, from 0 to 1 */
};

struct cached_data {
    struct name name;
    uint64_t fresh_until;
    uint32_t worker;
    uint16_t size;
    bool in_memory; /* it was found there; Data that was found on the disk may be there too */
    bool on_disk, pinned;
};

typedef void cache_visitor(void *context, const struct cached_data *data);

/* Calls `visit` for each packet of the next page, perhaps on another thread. A page can be empty
 * while the disk is slow or loading. It fails if the disk does not answer. */
bool router_list_cache(struct router *router, struct cache_walk *walk, cache_visitor *visit,
                       void *context, struct error *error);

/* Erases one page. If the saved cache (saved_cache.h) holds Data under the prefix, its file is
 * removed too. After the last page, no crash can bring the Data back. */
bool router_erase_cache(struct router *router, struct cache_walk *walk, struct error *error);

/* The jobs of the cache load, save, count, pin and prefetch. They have a queue of their own
 * (long_jobs.h), so they keep no other command waiting. This is the one that runs. */
struct cache_task {
    const char *doing; /* NULL if there is nothing to show */
    double done;       /* from 0 to 1 */
    bool cancelled;    /* set it to have a job that waits fail instead */
};

struct cache_task *router_cache_task(struct router *router);

struct cache_amount {
    uint64_t entries, bytes;
};

struct cache_usage {
    struct cache_amount total; /* a packet in both tiers counts once */
    struct cache_amount memory, disk, pinned;
};

/* For a job of the cache: counts the Data under a prefix. */
bool router_count_cache(struct router *router, struct name prefix, struct cache_usage *usage,
                        struct error *error);

/* Keeps the stores on the eviction policy that the layers of configuration select
 * (strategies/policy/layers.h). The workers move their own entries to a new policy, so no call
 * waits for a large cache. */
struct router_eviction {
    const struct eviction_policy *in_force; /* the stores have it, or are changing to it */
    bool changing;
    struct eviction_change *changes[WORKER_LIMIT];
    const struct eviction_policy *unaffordable; /* a policy already logged as lacking memory */
    struct error warning;                       /* the warning last logged; empty if none applies */
};

const struct router_eviction *router_eviction(const struct router *router);
struct layers router_layers(const struct router *router);

/* Cleans up after a finished change of policy, and starts the next if the layers select another.
 * router_tick calls it; call it also after changing a layer, for that to take effect at once. */
void router_follow_eviction(struct router *router);

/* Returns the selected policy if it is waiting for an earlier change or for memory; else NULL. */
const struct eviction_policy *router_next_eviction(const struct router *router);

/* For router_destroy, once the workers are gone. */
void router_destroy_eviction(struct router *router);
