/* Finds the half-life of counted demand that best predicts the next requests. A short one follows
 * popularity that moves, and a long one averages out chance. Each is scored by the requests of a
 * round that went to the packets which it had ranked highest before that round. */
#pragma once

#include "control/controller/auto/sample_history.h"

enum { HALF_LIVES = 8 };

/* A zeroed search has seen nothing. */
struct half_life_search {
    double scores[HALF_LIVES];
    int shorter; /* how many times the longest half-life is halved to give the chosen one */
};

/* Scores the history's latest step. `cache` and `all_caches` are the packets that one router and
 * the whole network hold. False when out of memory. */
bool half_life_update(struct half_life_search *search, const struct sample_history *history,
                      uint64_t interval, size_t cache, size_t all_caches);

/* From half an interval to 64 intervals. */
uint64_t half_life_found(const struct half_life_search *search, uint64_t interval);

/* Whether old requests say as much as new ones, as they do under steady demand. */
static inline bool half_life_is_long(const struct half_life_search *search)
{
    return search->shorter <= 1;
}
