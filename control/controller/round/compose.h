/* Builds a router's whole policy from a decision and the present topology. */
#pragma once

#include "control/controller/round/decision.h"
#include "control/controller/round/embedder.h"

/* The network as it is now. */
struct outlook {
    /* Unlike a round's, it may have several origins for one prefix, side by side. Each router gets
     * routes to the nearest. */
    const struct network *network;
    const bool *down;             /* by link */
    const struct distances *live; /* avoiding the links that are down */
    /* Distances over all links. A router that the controller cannot reach may still forward, so
     * these give the routes where no live path is left. NULL asks for no routes at all. */
    const struct distances *whole;
    /* The name of a router's face on one of its links; NULL where it has none. */
    const char *(*face_on)(const void *context, uint32_t node, uint32_t link);
    const void *context;
    struct embedder *embedder; /* NULL where routers need no coordinates */
};

/* Copies the decision's sections without the routers that `node` cannot reach, and fills in
 * `router`, `reason`, `routers`, `routes` and `embedding`. The policy borrows from the decision and
 * the arena. */
bool compose_policy(const struct outlook *outlook, const struct decision *decision, uint32_t node,
                    struct policy *policy, struct arena *arena, struct error *error);

/* Returns the origin after the last one that has the same prefix as `first`. */
const struct network_origin *network_prefix_end(const struct network *network,
                                                const struct network_origin *first);
