/* n-Chunking (Wang, "Content, Topology and Cooperation in In-network Caching", 8.3).
 *
 * A chunk is fetched whole by every read that needs a byte of it, so all of its bytes seem that
 * popular. A cut's distance is the mean over the file of that excess: the bytes fetched in vain by
 * a read, as a part of the file. A cut is its borders, from 0 to the number of blocks. */
#pragma once

#include "control/planners/chunk/reads.h"

enum { CHUNK_LIMIT = 2048, CUT_CELL_LIMIT = 1 << 27 /* chunks times blocks */ };

double cut_distance(const struct reads *reads, const uint32_t *borders, uint32_t chunks);

/* The distance were each chunk as popular as its middle, as in the thesis's bound (8.6). */
double cut_midpoint_distance(const struct reads *reads, const uint32_t *borders, uint32_t chunks);

/* The distance with a chunk for each block, which no cut can beat. */
double cut_least_distance(const struct reads *reads);

void cut_equally(const struct reads *reads, uint32_t chunks, uint32_t *borders);

/* The best cuts into one chunk, then two, and so on. Start it as {reads}. */
struct best_cuts {
    const struct reads *reads;
    uint32_t chunks;
    double *fetched, *next;             /* by border: the least bytes for the file up to it */
    uint32_t *last_starts[CHUNK_LIMIT]; /* by chunks less one, and by border */
};

/* Goes on to one more chunk, in time B log B for B blocks. There must be a block for each. */
bool best_cuts_advance(struct best_cuts *cuts, struct error *error);

/* The best cut into as many chunks as have been reached. */
void best_cuts_trace(const struct best_cuts *cuts, uint32_t *borders);

void best_cuts_free(struct best_cuts *cuts);
