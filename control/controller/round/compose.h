/* Puts a router's whole policy together: a decision, and what follows from the topology. */
#pragma once

#include "control/controller/round/decision.h"
#include "control/controller/round/embedder.h"

/* The network as it is now. */
struct outlook {
    const struct network *network;
    const bool *down;             /* by link */
    const struct distances *live; /* without those links */
    /* With them. A router that the controller cannot reach may still forward, so these give the
     * routes where no live path is left. NULL asks for no routes at all. */
    const struct distances *whole;
    /* The name of a router's face on one of its links; NULL where it has none. */
    const char *(*face_on)(const void *context, uint32_t node, uint32_t link);
    const void *context;
    struct embedder *embedder; /* NULL where routers need no coordinates */
};

/* Fills in `router`, `reason`, the decision's sections less the routers that cannot be reached,
 * `routers`, `routes` and `embedding`. The policy borrows from the decision and the arena. */
bool compose_policy(const struct outlook *outlook, const struct decision *decision, uint32_t node,
                    struct policy *policy, struct arena *arena, struct error *error);
