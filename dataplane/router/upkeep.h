/* The upkeep of a running router's routes, mobile producers' included, and of its strategies. For
 * the control thread.
 *
 * That thread alone writes these tables, and they retire their rows to a list of their own. So no
 * change to them, however large, takes the lock that other threads need to make a face. */
#pragma once

#include "dataplane/router/app_strategies.h"

struct router;

/* A zeroed one is ready. */
struct upkeep {
    struct retired retired;
    uint64_t grace_token;
    struct app_strategies app_strategies;
    uint64_t strategies_displaced;
    const bool *held_faces; /* by slot, or NULL: those that a reload is giving routes to */

    uint64_t peak_bytes, freed_bytes; /* since memory was last given back */
    uint64_t trimmed_at;
};

/* Goes on for about a millisecond with what the RIB has left to do (rib_step). Returns whether
 * there may be more. */
bool router_settle_routes(struct router *router);

/* Frees the rows that no worker can hold any more. It never waits. */
void router_reclaim_routes(struct router *router);

/* For router_tick: does both, and gives the system the memory that is no longer needed. */
void router_tick_routes(struct router *router, uint64_t now);

/* Once no worker runs, and before the tables go. */
void router_destroy_upkeep(struct router *router);
