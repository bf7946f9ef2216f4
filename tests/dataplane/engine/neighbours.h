/* A consumer and producers round the router of router.h, for tests of a strategy over time. */
#pragma once

#include "tests/dataplane/engine/router.h"

enum { NEIGHBOUR_STEP_MS = 5 }; /* delays are rounded up to it */

/* A test sets how each face treats an Interest, and reads what it got. */
struct neighbour {
    uint64_t delay_ms;
    bool silent;
    uint8_t nack; /* the reason with which it refuses, or 0 */
    unsigned interests, data, nacks;
};

extern struct neighbour neighbours[FACE_END];

/* Lets time pass, in which the neighbours take all that the router sends, and answer. */
void serve_ms(uint64_t milliseconds);

/* Zeroes the neighbours' counts. Then A asks for `count` new names under /t/s, `gap_ms` apart. */
void stream(unsigned count, uint64_t gap_ms);

/* Routes /t to UP and UP2, which answer after these delays. UP is the cheaper. */
void two_producers(uint64_t up_ms, uint64_t up2_ms);
