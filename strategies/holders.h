/* The neighbours whose digests a router has, nearest first. Workers read the list without a lock;
 * it is replaced whole, and a worker keeps nothing of it from one packet to the next. */
#pragma once

#include "lookup/sketch/cache_digest.h"

struct holder {
    struct cache_digest digest;
    uint32_t id;
    uint32_t face; /* the first hop towards it */
    uint32_t hops;
};

struct holders {
    size_t count;
    struct holder list[];
};
