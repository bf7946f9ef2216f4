/* Estimates a link's round-trip time, and from it how long to wait for an Ack, as RFC 6298 does. */
#pragma once

#include "common/base.h"

/* Half the time for which NFD keeps the other fragments of a packet. */
#define ROUND_TRIP_FIRST_WAIT (250 * MILLISECOND)
/* NFD holds an Ack back for up to 5 ms, and a thread can be late by some more. */
#define ROUND_TRIP_LEAST_MARGIN (15 * MILLISECOND)
#define ROUND_TRIP_LONGEST_WAIT (2 * SECOND)

/* Start it zeroed. */
struct round_trip {
    uint64_t smoothed, variation;
};

static inline void round_trip_add(struct round_trip *trip, uint64_t sample)
{
    sample = MAX(sample, 1);
    if (!trip->smoothed) {
        *trip = (struct round_trip){.smoothed = sample, .variation = sample / 2};
        return;
    }
    uint64_t deviation = MAX(sample, trip->smoothed) - MIN(sample, trip->smoothed);
    trip->variation = (3 * trip->variation + deviation) / 4;
    trip->smoothed = (7 * trip->smoothed + sample) / 8;
}

/* With a sample for every frame the variation all but vanishes, so the margin is also at least a
 * quarter of the round trip. */
static inline uint64_t round_trip_wait(const struct round_trip *trip, unsigned doublings)
{
    uint64_t margin = MAX(4 * trip->variation, MAX(trip->smoothed / 4, ROUND_TRIP_LEAST_MARGIN));
    uint64_t wait = trip->smoothed ? trip->smoothed + margin : ROUND_TRIP_FIRST_WAIT;
    return MIN(wait << doublings, ROUND_TRIP_LONGEST_WAIT);
}
