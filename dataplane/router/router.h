/* A whole router: DPDK, ports, sockets and workers, built from a configuration.
 *
 * One a process, since DPDK starts only once. All calls are for one control thread. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/digests/exchange.h"
#include "dataplane/mobility/mobility.h"
#include "dataplane/router/eviction.h"
#include "dataplane/router/policies.h"
#include "dataplane/router/resolver.h"
#include "dataplane/router/saved_cache.h"
#include "dataplane/router/upkeep.h"
#include "dataplane/socket/sockets.h"
#include "dataplane/trust/verifier.h"
#include "dataplane/worker/worker.h"

#define ROUTER_TICK EXCHANGE_TICK

struct router {
    struct plane plane;
    const struct config *config;
    struct worker *workers[WORKER_LIMIT];
    struct sockets *sockets;
    struct policies *policies;
    struct verifier *verifier;
    struct strategy_choice root_choice; /* as given for the prefix / */
    struct router_eviction eviction;
    struct saved_cache saved;
    struct resolver resolver;
    struct upkeep upkeep;
    const struct service *service; /* NULL until it serves management */
    struct long_jobs *jobs;        /* likewise */
    struct nfd *nfd;               /* likewise */
    struct reloader *reloader;     /* NULL outside cairnd */
    uint32_t id;
    struct exchange *exchange;        /* NULL without a domain key */
    struct router_mobility *mobility; /* likewise */
    uint32_t digest_prefixes;         /* those with their own strategy that search by digest */
    /* Messages go to a worker several at a time, since each visit costs it a system call. */
    struct peer_message outbox[16];
    size_t outbox_count;
    uint64_t last_capture;
    uint64_t metrics_refused; /* connections to the metrics port */
    uint64_t created_at, faces_checked_at;
    uint64_t faces_refused; /* by then */
};

/* Sets everything up, but starts no thread. The configuration must outlast the router. */
struct router *router_create(const struct config *config, struct error *error);
bool router_start(struct router *router, struct error *error);

/* Ends the threads. The counts can still be read. */
void router_stop(struct router *router);
void router_destroy(struct router *router);

/* Call it every ROUTER_TICK: it follows links, ends idle faces, exchanges digests, changes the
 * eviction policy and frees retired memory. */
void router_tick(struct router *router, uint64_t now);

struct counters router_count(struct router *router);

/* What applies outside all prefixes with their own: the policy's, else the configuration's. */
static inline struct prefix_strategy router_strategy(const struct router *router)
{
    return tables_base_strategy(&router->plane.tables, router->plane.tables.compiled_policy);
}

/* Changes under traffic. On failure nothing has changed, and an error about one key blames it. */
struct face *router_add_face(struct router *router, const struct face_config *face,
                             struct error *error);
bool router_remove_face(struct router *router, struct face *face, struct error *error);
void router_disable_face(struct router *router, struct face *face, bool disabled);
bool router_add_route(struct router *router, const struct route_config *route, struct error *error);
bool router_remove_route(struct router *router, const struct route_config *route,
                         struct error *error);
bool router_set_prefix(struct router *router, const struct prefix_config *prefix,
                       struct error *error);
bool router_unset_prefix(struct router *router, struct name prefix, struct error *error);

/* Whether a prefix has a strategy of its own, and whether router_set_prefix would change nothing.
 */
bool router_has_prefix(const struct router *router, struct name prefix);
bool router_prefix_is_as(const struct router *router, const struct prefix_config *prefix);

/* Routes of any origin (lookup/rib.h); router_add_route and router_remove_route are these for plain
 * ones. A controller's is (struct route){face, cost, ORIGIN_CONTROLLER, ROUTE_PLAIN}. Dropping what
 * is absent succeeds. */
bool router_put_route(struct router *router, struct name prefix, struct route route,
                      struct error *error);
bool router_drop_route(struct router *router, struct name prefix, uint32_t face, uint16_t origin,
                       struct error *error);

/* The face that has the remote of this one, by the same port or listener; else NULL. */
struct face *router_find_face(struct router *router, const struct face_config *face);

/* Gives the face that router_find_face found its other keys, all but the name. Returns whether any
 * changed. */
bool router_tune_face(struct router *router, struct face *face, const struct face_config *config);

/* For those that there are, and those to come; see face_table_limit. */
void router_limit_faces_on_demand(struct router *router, uint32_t interest_rate);

/* Gives a face the remote of `config`. Its id, counts and routes stay, but `face` is retired: look
 * it up again. */
bool router_move_face(struct router *router, struct face *face, const struct face_config *config,
                      struct error *error);

/* Gives a prefix its own enum forwarding, or with -1 that of the prefix above. How it is cached
 * stays as it is. A new row is charged to the face `owner`. */
bool router_set_forwarding(struct router *router, struct name prefix, int forwarding,
                           uint32_t owner, struct error *error);

struct cache_state {
    uint64_t limit; /* in packets */
    bool admit, serve;
};

struct cache_state router_cache_state(const struct router *router);
bool router_set_cache(struct router *router, struct cache_state state, struct error *error);

/* What a plan can count on: `cache.capacity` within the limit, or 0 unless it admits and serves. */
struct capacity router_usable_cache(const struct router *router);

/* Logs it if stream listeners will run out of descriptors before the faces are at their limit. */
void router_warn_of_descriptors(const struct router *router);

/* Acts on streams that opened or closed, without waiting for the tick. */
void router_follow_streams(struct router *router);

/* A capture of `count` frames of a face, or with 0 of all. It sees whatever crosses after the call,
 * and ends by itself when its `read_at` is this old. */
#define CAPTURE_PATIENCE (30 * SECOND)

struct capture *router_start_capture(struct router *router, uint32_t face, uint16_t snap_length,
                                     uint64_t count, struct error *error);
void router_stop_capture(struct router *router, const struct capture *capture);

/* Readable when Updates of mobile producers wait for router_hear_updates; -1 without a domain key.
 */
int router_mobility_fd(const struct router *router);
void router_hear_updates(struct router *router);
struct mobility_counts router_count_mobility(const struct router *router);

/* For router_create and router_tick. */
bool router_create_mobility(struct router *router, struct error *error);
void router_tick_mobility(struct router *router, uint64_t now);
void router_destroy_mobility(struct router *router);
void router_expire_captures(struct router *router, uint64_t now);
bool router_create_exchange(struct router *router, struct error *error);
void router_tick_exchange(struct router *router, uint64_t now);
