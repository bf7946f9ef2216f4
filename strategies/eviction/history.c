#include "strategies/eviction/history.h"

enum {
    NAMES_PER_ENTRY = 4,
    /* Times are rounded to a power of two that is at most the entries held, divided by this. */
    TIME_DIVISOR = 64,
};

static uint32_t buckets_for(uint32_t entries)
{
    return entries / (HISTORY_WAYS / NAMES_PER_ENTRY) + 1;
}

bool history_init(struct history *history, uint32_t entries, struct regions *regions)
{
    *history = (struct history){.bucket_count = 1};
    history->buckets = regions_reserve(regions, buckets_for(entries) * sizeof *history->buckets);
    return history->buckets;
}

/* Nothing is moved or cleared. A name that is now in the wrong bucket is not found, and is pushed
 * out in its turn. */
void history_resize(struct history *history, uint32_t held)
{
    history->bucket_count = buckets_for(held);
    history->least_held = held / 2;
    history->most_held = held + held / 4;
    history->time_shift = 31 - __builtin_clz(held / TIME_DIVISOR | 1);
}
