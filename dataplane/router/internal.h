/* The inside of a router, for the files of this folder alone. */
#pragma once

#include "dataplane/router/cache.h"
#include "dataplane/router/faces.h"
#include "dataplane/router/pins.h"
#include "dataplane/router/policies.h"
#include "dataplane/router/resolver.h"
#include "dataplane/router/routes.h"
#include "dataplane/router/saved_cache.h"
#include "dataplane/router/strategies.h"
#include "dataplane/trust/verifier.h"
#include "ndn/congestion.h"

struct router {
    struct plane plane;
    struct port ports[PORT_LIMIT];
    const struct config *config;
    uint64_t created_at;
    struct worker *workers[WORKER_LIMIT];
    struct sockets *sockets;
    struct verifier *verifier;
    struct long_jobs *jobs; /* see router_use_jobs */

    struct requests requests;
    struct drop_counts drops; /* what the control thread has dropped */

    struct resolver resolver;
    const bool *held_faces; /* by slot, or NULL: the faces that a reload is giving routes to */
    uint64_t faces_checked_at;
    uint64_t faces_refused; /* remotes refused a face up to that check */
    uint64_t last_capture;
    struct upstream_watch *upstreams; /* by slot */

    /* The control thread alone writes the routes and strategies, and they retire their rows to a
     * list of their own. So no change to them, however large, takes the plane's lock. */
    struct rib rib;
    struct retired retired_routes;
    uint64_t routes_grace_token;
    uint32_t route_puts_seen; /* the FIB's count when the workers were last woken for it */
    struct registration_rules registration;
    uint64_t peak_bytes, freed_bytes; /* since memory was last given back to the system */
    uint64_t trimmed_at;

    struct app_strategies app_strategies;
    struct strategy_choice root_choice; /* as given for the prefix / */
    uint32_t digest_prefixes;           /* prefixes whose own strategy searches by digest */
    struct policies *policies;
    struct router_eviction eviction;
    struct saved_cache saved;
    struct disk_thread *disk; /* NULL without one */
    struct pins pins;
    struct cache_task cache_task;
    struct congestion prefetch_window; /* as the last page of a prefetch left it */

    uint32_t id;
    struct exchange *exchange; /* NULL without a domain key */
    struct mobility *mobility; /* NULL without a domain key */
    uint64_t next_key_complaint;
    /* Packets for a worker to send. They go in batches, since each hand-over costs it a system
     * call. */
    struct outbox {
        struct peer_message messages[16];
        struct mobility_packet mobility[32];
        size_t message_count, mobility_count;
    } outbox;
};

static inline struct store *router_shard(const struct router *router, uint32_t worker)
{
    return engine_store(router->plane.engines[worker]);
}

/* Frees the rows of routes and strategies that no worker can hold any more. It never waits. */
void router_reclaim_routes(struct router *router);

/* The parts of router_create, router_start and router_tick. */
bool router_create_disk(struct router *router, struct error *error);
bool router_start_disk(struct router *router, struct error *error);
bool router_create_cooperation(struct router *router, struct error *error);
void router_tick_ports(struct router *router, uint64_t now);
void router_tick_faces(struct router *router, uint64_t now);
bool router_create_upstreams(struct router *router, struct error *error);
void router_watch_upstreams(struct router *router, uint64_t now);
void router_expire_captures(struct router *router, uint64_t now);
void router_tick_cooperation(struct router *router, uint64_t now);
void router_tick_routes(struct router *router, uint64_t now);
