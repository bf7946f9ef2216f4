/* Dual decomposition of a placement. Private to this folder.
 *
 * What ties the routers together is that a want is met once: x_ik + sum_j y_ijk <= 1. With a
 * multiplier on that, here called the want's level, client i offers holder j the price
 * weight * volume * max(0, benefit_ij - level) for a copy. That is the thesis's lambda_ijk, kept as
 * one number a want. In a round every router fills its cache from the offers of its own clients,
 * and every client moves its levels by what its own holders chose. */
#pragma once

#include "control/planners/placement/placement.h"

struct prices {
    struct placement *placement;
    float *levels;   /* by want */
    float *tolls;    /* by object, the multiplier of the limit on its copies */
    double *utility; /* by client, at the last round's prices */
    float *average;  /* [router * objects + object], the sum of its choices; or NULL */
    double averaged; /* the sum of the rounds' weights */
};

bool prices_create(struct prices *prices, struct placement *placement, bool with_average);

/* Sets the levels from the placement, and forgets the average. */
void prices_restart(struct prices *prices);

/* How far the multipliers move in a round, from 0, of so many. */
double prices_step(uint64_t round, uint64_t rounds);

/* One round, whose choices enter the average with `weight`. */
bool prices_round(struct prices *prices, double step, double weight);

/* The dual function at these prices. No placement, even of parts of objects, has a larger sum of
 * weighted utilities. It takes as long as a round. */
bool prices_bound(struct prices *prices, double *bound);
