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

/* Goes on for about a millisecond with what the RIB has left to do (rib_step). Returns whether
 * there may be more. */
bool router_settle_routes(struct router *router);
