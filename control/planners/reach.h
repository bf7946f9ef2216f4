/* How far a fetch goes. Past this the client's router falls back on the FIB, so a plan must not
 * count on it. */
#pragma once

#include "control/planners/distances.h"
#include "ndn/cooperation.h"

/* Whether a fetch can go this way and be answered in time. `reach` is the longest round trip, or 0
 * for any. */
static inline bool reach_covers(uint64_t reach, struct distance way)
{
    /* Delays are floats, and a round trip of exactly `reach` must pass. */
    return way.hops <= FETCH_HOP_LIMIT &&
           (!reach || 2 * (double)way.delay * MILLISECOND <= (double)reach * (1 + 1e-6));
}
