/* Local search in a placement: each router in turn swaps its least useful copies for better ones.
 * Private to this folder. */
#pragma once

#include "control/planners/placement/placement.h"

struct swaps {
    struct placement *placement;
    double margin;         /* the fraction by which a swap's gain must exceed its loss */
    const double *refills; /* by object, the utility that a new copy costs; may be NULL */

    /* Both are NULL if the objective is the plain sum of utilities. Otherwise `weigh` sets the
     * weights of a router's clients to the objective's slopes, and `score` returns the part of the
     * objective that the router can change. */
    void (*weigh)(void *context, uint32_t router);
    double (*score)(void *context, uint32_t router);
    void *context;
};

/* Goes round the routers until little changes, or the time is up; at least once. */
bool swaps_improve(const struct swaps *swaps);

/* Fills `losses` with a router's copies, sorted by the utility lost per unit of size, least
 * first. */
bool swaps_list_losses(struct placement *placement, uint32_t router, struct key_heap *losses);
