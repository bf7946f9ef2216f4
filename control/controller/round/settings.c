#include "control/controller/round/settings.h"

enum { HALF_LIFE_INTERVALS = 20 };

const char *const objective_names[] = {"traffic", "latency", NULL};

uint64_t loop_half_life(const struct loop_settings *settings, uint64_t interval)
{
    if (settings->half_life)
        return settings->half_life;
    return MAX(MIN(interval, UINT64_MAX / 64) * HALF_LIFE_INTERVALS, MILLISECOND);
}
