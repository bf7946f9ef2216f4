/* A whole router: DPDK, ports, sockets and workers, built from a configuration. Its faces, routes,
 * strategies, cache and policies each have a header beside this one.
 *
 * A process can have only one, since DPDK starts only once. All calls are for one control thread,
 * and take whatever lock they need. What they return belongs to the router. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/digests/exchange.h"
#include "dataplane/mobility/mobility.h"
#include "dataplane/router/long_jobs.h"
#include "dataplane/router/requests.h"
#include "dataplane/worker/worker.h"

#define ROUTER_TICK EXCHANGE_TICK

struct router;

/* Sets everything up, but starts no thread. The configuration must outlast the router. */
struct router *router_create(const struct config *config, struct error *error);
bool router_start(struct router *router, struct error *error);

/* Ends the threads. The counts can still be read. */
void router_stop(struct router *router);
void router_destroy(struct router *router);

/* Call it every ROUTER_TICK: it follows the ports' links, ends idle faces, exchanges digests,
 * changes the eviction policy and frees retired memory. */
void router_tick(struct router *router, uint64_t now);

/* Sets the queue for the tick's long work. With NULL, the default, the tick does that work
 * itself. */
void router_use_jobs(struct router *router, struct long_jobs *jobs);

/* Reports memory that the caller has freed, so that the tick gives it back to the system. */
void router_note_freed(struct router *router, uint64_t bytes);

const struct config *router_config(const struct router *router);
uint64_t router_created_at(const struct router *router);
uint64_t router_hash_seed(const struct router *router);

struct counters router_count(struct router *router);

/* Counts a packet that the control thread has refused. */
void router_drop(struct router *router, enum drop reason);

struct buffer_counts {
    uint64_t total, in_use;
};

struct buffer_counts router_count_buffers(const struct router *router);

uint32_t router_worker_count(const struct router *router);
struct worker *router_worker(const struct router *router, uint32_t number);

/* For the watchdog: router_thread_has_passed returns whether a packet thread is asleep, or has gone
 * round its loop since router_mark_threads returned `mark`. `thread` is a worker's number, or the
 * number of workers for the socket thread. */
uint64_t router_mark_threads(struct router *router);
bool router_thread_has_passed(const struct router *router, uint32_t thread, uint64_t mark);

/* What waits for NFD's management: its commands, and the reports that serve them. */
struct requests *router_requests(struct router *router);

/* Whether `management.metrics_allow` admits this host. */
bool router_allows_metrics(const struct router *router, const struct in6_addr *host);

/* These return the id that peers know the router by, and its exchange of digests with them. The
 * exchange is NULL without a domain key (`router.key_file`). */
uint32_t router_id(const struct router *router);
const struct exchange *router_exchange(const struct router *router);

/* Gives the router a ready-made list of neighbours' digests to search, as if peers had sent them.
 * The router must have a domain key and not be started yet. It takes ownership of the list. */
void router_set_holders(struct router *router, struct holders *holders);

/* Returns the doorbell that rings when workers' reports wait or a connection has changed. See
 * dataplane/worker/main_queue.h. */
struct doorbell *router_bell(struct router *router);

/* Takes the workers' reports. Returns whether any are for router_requests or router_hear_updates.
 * Call it when the bell rings, and before each router_tick. */
bool router_take_reports(struct router *router);

/* Acts on some Updates of mobile producers, and returns whether more wait. */
bool router_hear_updates(struct router *router);
struct mobility_counts router_count_mobility(const struct router *router);
