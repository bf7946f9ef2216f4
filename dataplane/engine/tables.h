/* What all of one router's engines share: faces, routes, strategies and measurements.
 *
 * One writer at a time. Engines read without a lock, and keep nothing from one call to the next. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/face/duplicates.h"
#include "dataplane/face/face_slots.h"
#include "lookup/cache_rules.h"
#include "lookup/fib.h"
#include "lookup/pit.h"
#include "ndn/packet.h"
#include "strategies/choices.h"
#include "strategies/policy/compiled_policy.h"

enum { WORKER_LIMIT = 64, ROUTER_ID_LIMIT = 4096 /* routers that a detour can lead to */ };

/* The start of a row's value in `trust`. */
struct trust_rule {
    bool drops_unasked; /* drop Data from a face that no Interest for it was sent to */
    bool verifies;      /* verify Data before caching it */
};

struct tables_options {
    uint32_t workers;
    uint32_t face_limit;
    uint32_t route_limit; /* prefixes in the FIB, and as many with their own strategy */
    uint64_t seed;        /* of name hashes */
    const struct memory_source *memory;
    struct retired *retired;        /* NULL where there is one thread */
    struct retired *routes_retired; /* if not NULL, replaces `retired` for routes and strategies */
    uint64_t spare_route_bytes;     /* for the FIB, and as many for the strategies */

    struct prefix_strategy strategy; /* applies where no prefix has its own */
    /* The first and the longest interval in which retransmissions are suppressed; it doubles
     * between them. */
    uint64_t suppression_least, suppression_most;
    struct list regions; /* of struct name, borrowed: a ForwardingHint to one is removed here */
    struct cooperation_settings cooperation;
    bool bound_to_clients;
    /* For reliability; 0 where no face has it. */
    uint32_t unacked_memory;    /* bytes at each worker */
    uint32_t frames_remembered; /* by all workers, to recognise duplicates */
};

struct tables {
    struct tables_options options;
    struct face_slots faces;
    /* engine_create fills its own place in these two. */
    const struct pit_watch *watches[WORKER_LIMIT];
    const struct store_account *accounts[WORKER_LIMIT];
    struct name_table fib;
    struct name_table strategies; /* see strategies/choices.h */
    struct name_table routers;    /* see tables_set_router */
    struct measurements measurements;
    struct duplicates duplicates;
    struct regions regions, lazy_regions;
    struct holders *holders; /* NULL where there are none; its writer frees it */

    const struct name_table *trust; /* of struct trust_rule, or NULL; its writer frees it */
    /* Any engine's thread calls it when there is Data for engine_verify_next. */
    void (*wake_verifier)(void *verifier);
    void *verifier;

    struct cache_rules *cache_rules;         /* see tables_set_cache_rules; NULL before the first */
    struct compiled_policy *compiled_policy; /* see tables_set_policy */
    uint64_t policy_serial;
    struct mobile_routes *mobile_routes; /* NULL without a mobility agent, which owns them */
};

/* The tables must not move afterwards. Destroy them even if this fails. The caller owns the
 * faces. */
bool tables_init(struct tables *tables, const struct tables_options *options, struct error *error);
void tables_destroy(struct tables *tables);

/* The router-id table: which face leads to a router that a detour names. Face 0 removes it. */
bool tables_set_router(struct tables *tables, uint32_t id, uint32_t face, struct error *error);
uint32_t tables_router_face(const struct tables *tables, uint32_t id);

/* Puts a controller's policy, or NULL, in force, all at once. The tables then own it. It
 * fails only for lack of memory, and then changes nothing. */
bool tables_set_policy(struct tables *tables, struct compiled_policy *compiled_policy,
                       struct error *error);

/* As tables_set_policy, for pins and quotas. */
bool tables_set_cache_rules(struct tables *tables, struct cache_rules *rules, struct error *error);

/* The bytes that all workers' stores hold under one account. */
static inline uint64_t tables_account_bytes(const struct tables *tables, uint16_t account)
{
    uint64_t bytes = 0;
    for (uint32_t worker = 0; worker < tables->options.workers; worker++)
        bytes += READ_ONCE(tables->accounts[worker][account].bytes);
    return bytes;
}

/* NULL where there is no such face. */
static ALWAYS_INLINE struct face *tables_face(const struct tables *tables, uint32_t id)
{
    return face_slots_get(&tables->faces, id);
}

/* The strategy for names that no prefix overrides, under a controller's policy or NULL. */
static inline struct prefix_strategy
tables_base_strategy(const struct tables *tables, const struct compiled_policy *compiled_policy)
{
    return compiled_policy ? strategy_resolve(&compiled_policy->choice, tables->options.strategy)
                           : tables->options.strategy;
}

static ALWAYS_INLINE struct prefix_strategy
tables_strategy(const struct tables *tables, struct name name, struct prefix_strategy base)
{
    if (LIKELY(!name_table_count(&tables->strategies)))
        return base;
    return choices_find(&tables->strategies, name, base).strategy;
}
