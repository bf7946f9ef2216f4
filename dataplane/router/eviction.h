/* Keeps a router's stores on the eviction policy that its layers want (strategies/policy/layers.h).
 * The workers move their own entries, so no call waits for a large cache. For the control thread.
 */
#pragma once

#include "dataplane/engine/tables.h"
#include "strategies/policy/layers.h"

struct router;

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
