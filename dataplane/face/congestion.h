/* When to put a CongestionMark on a packet: NFD's form of CoDel. Once a send queue has stayed above
 * its threshold for an interval, one packet is marked, and the nth mark is followed by another
 * after the interval over the root of n + 1, until the queue falls. */
#pragma once

#include <math.h>

#include "common/base.h"

struct congestion_settings {
    bool marking;
    uint64_t threshold; /* bytes */
    uint64_t interval;
    /* What a local face takes for its interval. CoDel's should be near the round trip, and an
     * application that the cache answers would otherwise open its window to thousands. */
    uint64_t local_interval;
};

/* One thread a marker. A zeroed one has seen no queue. */
struct marker {
    uint64_t next, seen;
    uint32_t marks;
};

/* Takes a queue's length, and returns whether a mark is due. The settings may change meanwhile. */
static inline bool marker_note(struct marker *marker, const struct congestion_settings *settings,
                               uint64_t queued, uint64_t now)
{
    uint64_t interval = READ_ONCE(settings->interval), before = marker->seen;
    if (queued <= READ_ONCE(settings->threshold) || !READ_ONCE(settings->marking)) {
        *marker = (struct marker){0};
        return false;
    }
    marker->seen = now;
    /* A queue that nobody has looked at for long may have been empty. */
    if (!marker->next || now - before > MAX(interval, SECOND))
        *marker = (struct marker){now + interval, now, 0};
    if (now < marker->next)
        return false;
    marker->next = now + (uint64_t)((double)interval / sqrt(++marker->marks + 1.0));
    return true;
}
