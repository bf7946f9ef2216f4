/* A running router's routes. For the control thread.
 *
 * A change takes effect under traffic. On failure nothing has changed, and an error about one key
 * blames it. */
#pragma once

#include "dataplane/router/router.h"
#include "lookup/rib.h"

/* For reading the routes, and the FIB that follows from them. */
const struct rib *router_rib(const struct router *router);

/* Static routes, as the operator writes them. */
bool router_add_route(struct router *router, const struct route_config *route, struct error *error);
bool router_remove_route(struct router *router, const struct route_config *route,
                         struct error *error);

/* Routes of any origin. Dropping what is absent succeeds. */
bool router_put_route(struct router *router, struct name prefix, struct route route,
                      struct error *error);
bool router_drop_route(struct router *router, struct name prefix, uint32_t face, uint16_t origin,
                       struct error *error);

/* The plain routes that a file or a policy gave, kept so that those which its successor lacks can
 * be dropped. Each takes 16 bytes and its prefix. A zeroed set is empty; free its arena. */
struct route_set {
    struct arena arena;
    struct kept_route {
        const struct kept_prefix *prefix;
        uint32_t face, cost;
    } * routes;
    size_t count;
};

/* An empty set is given its room once, and then its routes. */
bool route_set_reserve(struct route_set *set, size_t room, struct error *error);
bool route_set_add(struct route_set *set, struct name prefix, uint32_t face, uint64_t cost,
                   struct error *error);

/* route_set_has needs a sorted set. A long job sorts beside the loop. */
void route_set_sort(struct route_set *set);
bool route_set_has(const struct route_set *set, const struct kept_route *route);

struct name kept_route_prefix(const struct kept_route *route);

/* Goes on for about a millisecond with what the RIB has left to do (rib_step). Returns whether
 * there may be more. */
bool router_settle_routes(struct router *router);
