/* The latest sequence numbers of one source of digest messages, as it or a receiver remembers them.
 *
 * A sequence number is a time, and must rise. One from a clock that was far ahead would then shut
 * the source out until that time came. So the latest is kept for each of the last few settings of
 * the clock, and only one that is within `skew` of the clock counts. A clock that is put right
 * thereby finds the number that it left, and what was sent before the step stays spent. */
#pragma once

#include "common/base.h"

enum { CLOCK_SETTINGS_KEPT = 4 };

/* A zeroed one knows of no message. */
struct sequences {
    uint64_t latest[CLOCK_SETTINGS_KEPT]; /* the last to be noted comes first */
};

/* The number that a new message must be above, or 0. `wall` is nanoseconds since 1970. */
uint64_t sequences_latest(const struct sequences *sequences, uint64_t wall, uint64_t skew);

/* Puts `sequence` in the place of that number. */
void sequences_note(struct sequences *sequences, uint64_t sequence, uint64_t wall, uint64_t skew);
