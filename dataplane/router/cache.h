/* A running router's cache. Each worker reads or changes its own shard, a slice between two bursts,
 * so forwarding goes on. For the control thread. */
#pragma once

#include "dataplane/router/router.h"

struct cache_state {
    uint64_t limit; /* in packets */
    bool admit, serve;
};

struct cache_state router_cache_state(const struct router *router);
bool router_set_cache(struct router *router, struct cache_state state, struct error *error);

/* What a plan can count on: `cache.capacity` within the limit, or 0 unless it admits and serves. */
struct capacity router_usable_cache(const struct router *router);

/* A walk over the Data under a prefix, a page at a time. */
struct cache_walk {
    struct name prefix;
    uint64_t most;       /* packets; 0 for all */
    uint64_t page_lasts; /* about */
    uint64_t cursor;     /* 0 before the first page, and after the last */
    uint64_t count;      /* listed, or erased from memory, so far */
};

struct cached_data {
    struct name name;
    uint64_t fresh_until;
    uint32_t worker;
    uint16_t size;
};

typedef void cache_visitor(void *context, const struct cached_data *data);

/* Shows `visit` one page. */
void router_list_cache(struct router *router, struct cache_walk *walk, cache_visitor *visit,
                       void *context);

/* Does one page of an erase, which also removes a saved cache that holds such Data. Only the last
 * page can fail: memory is then erased, but the saved cache is still there. */
bool router_erase_cache(struct router *router, struct cache_walk *walk, struct error *error);

/* The stores keep to the eviction policy that the layers want (strategies/policy/layers.h). The
 * workers move their own entries, so no call waits for a large cache. */
struct router_eviction {
    const struct eviction_policy *in_force; /* the stores have it, or are changing to it */
    bool changing;
    struct eviction_change *changes[WORKER_LIMIT];
    const struct eviction_policy *unaffordable; /* the log has said that it lacks the memory */
    struct error warning;                       /* that the log has had; empty where none holds */
};

const struct router_eviction *router_eviction(const struct router *router);
struct layers router_layers(const struct router *router);

/* Collects a change that is done, and starts the next if another policy is wanted. The tick calls
 * it; call it after changing a layer for that to show at once. */
void router_follow_eviction(struct router *router);

/* The policy that is wanted, while it waits for an earlier change or for memory; else NULL. */
const struct eviction_policy *router_next_eviction(const struct router *router);

/* For router_destroy, once the workers are gone. */
void router_destroy_eviction(struct router *router);
