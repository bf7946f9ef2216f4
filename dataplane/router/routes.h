/* A running router's routes. For the control thread.
 *
 * A change takes effect under traffic. On failure nothing has changed, and an error about one key
 * names that key. */
#pragma once

#include "dataplane/router/router.h"
#include "lookup/rib.h"

/* For reading the routes, and the FIB that follows from them. */
const struct rib *router_rib(const struct router *router);

/* Sets the RIB's `observe` and `observer`. */
void router_observe_routes(struct router *router, rib_observe_fn *observe, void *observer);

/* The rules in force for other hosts' prefixes. They last until the next reload. */
const struct registration_rules *router_registration_rules(const struct router *router);

/* Static routes, as the operator writes them. */
bool router_add_route(struct router *router, const struct route_config *route, struct error *error);
bool router_remove_route(struct router *router, const struct route_config *route,
                         struct error *error);

/* Routes of any origin. Dropping a route that does not exist succeeds. */
bool router_put_route(struct router *router, struct name prefix, struct route route,
                      struct error *error);
bool router_drop_route(struct router *router, struct name prefix, uint32_t face, uint16_t origin,
                       struct error *error);

/* A copy of the routes that a file or a policy gave, kept so that those missing from its next
 * version can be dropped. Each takes 16 bytes plus its prefix. A zeroed set is empty; to free a
 * set, free its arena. */
struct route_set {
    struct arena arena;
    struct kept_route {
        const struct kept_prefix *prefix;
        uint32_t face, cost;
    } * routes;
    size_t count;
};

/* Call route_set_reserve once, on an empty set, and then add at most `room` routes. */
bool route_set_reserve(struct route_set *set, size_t room, struct error *error);
bool route_set_add(struct route_set *set, struct name prefix, uint32_t face, uint64_t cost,
                   struct error *error);

/* route_set_has needs a sorted set. In a long job, the event loop runs during the sort. */
void route_set_sort(struct route_set *set);
bool route_set_has(const struct route_set *set, const struct kept_route *route);

struct name kept_route_prefix(const struct kept_route *route);

/* Does about a millisecond of the RIB's deferred work (rib_step). Returns whether there may be
 * more. */
bool router_settle_routes(struct router *router);
