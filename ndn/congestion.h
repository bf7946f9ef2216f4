/* A download's window and timer: slow start, additive increase and multiplicative decrease, and the
 * retransmission timeout of RFC 6298. */
#pragma once

#include <math.h>

#include "common/base.h"

#define CONGESTION_TIMEOUT_LEAST (200 * MILLISECOND)
#define CONGESTION_TIMEOUT_MOST (4 * SECOND)

struct congestion {
    double window, threshold, limit; /* Interests */
    double round_trip, variation;    /* 0 before the first sample */
    uint64_t timeout;
    uint64_t cut_at, backed_off_at;
};

static inline struct congestion congestion_start(uint64_t limit)
{
    return (struct congestion){MIN(2, (double)limit), (double)limit, (double)limit,
                               .timeout = SECOND};
}

/* Adds a round-trip sample. Use only Interests that were sent once: the answer to a retransmitted
 * one may be for any of its copies. */
static inline void congestion_measure(struct congestion *state, uint64_t round_trip)
{
    double sample = (double)MAX(round_trip, 1), last = state->round_trip;
    state->variation = last > 0 ? 0.75 * state->variation + 0.25 * fabs(last - sample) : sample / 2;
    state->round_trip = last > 0 ? 0.875 * last + 0.125 * sample : sample;
    uint64_t timeout = (uint64_t)(state->round_trip + 4 * state->variation);
    state->timeout = MIN(MAX(timeout, CONGESTION_TIMEOUT_LEAST), CONGESTION_TIMEOUT_MOST);
}

static inline void congestion_grow(struct congestion *state)
{
    double step = state->window < state->threshold ? 1 : 1 / state->window;
    state->window = MIN(state->window + step, state->limit);
}

/* Halves the window after a loss, a Nack or a congestion mark, unless the Interest was sent before
 * the last cut. */
static inline void congestion_cut(struct congestion *state, uint64_t sent_at, uint64_t now)
{
    if (sent_at < state->cut_at)
        return;
    state->window = state->threshold = MAX(state->window / 2, 1);
    state->cut_at = now;
}

/* Doubles the timeout after it expires, unless the Interest was sent before the last doubling. */
static inline void congestion_back_off(struct congestion *state, uint64_t sent_at, uint64_t now)
{
    if (sent_at < state->backed_off_at)
        return;
    state->timeout = MIN(2 * state->timeout, CONGESTION_TIMEOUT_MOST);
    state->backed_off_at = now;
}
