/* Local search in a placement: each router in turn swaps its least useful copies for better ones.
 * Private to this folder. */
#pragma once

#include "control/planners/placement/placement.h"

struct swaps {
    struct placement *placement;
    double margin; /* the share by which a gain must pass the loss */

    /* For an objective that is not the plain sum of utilities; else NULL. `weigh` sets the weights
     * of a router's clients to its slopes, and `score` is its part that the router can change. */
    void (*weigh)(void *context, uint32_t router);
    double (*score)(void *context, uint32_t router);
    void *context;
};

/* Goes round the routers until little changes, or the time is up; at least once. */
bool swaps_improve(const struct swaps *swaps);

/* Fills a heap with a router's copies, the least loss for its size first, and as a sorted array. */
bool swaps_list_losses(struct placement *placement, uint32_t router, struct key_heap *losses);
