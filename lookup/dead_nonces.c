#include "lookup/dead_nonces.h"

/* Expiries are in ticks of about a millisecond, and wrap. */
enum { TICK_SHIFT = 20, LIFETIME_TICKS = (DEAD_NONCE_LIFETIME >> TICK_SHIFT) + 1 };

bool dead_nonces_init(struct dead_nonces *list, size_t capacity, struct regions *regions)
{
    *list = (struct dead_nonces){.bucket_count = (uint32_t)(capacity / DEAD_NONCE_WAYS + 1)};
    list->buckets = regions_reserve(regions, list->bucket_count * sizeof *list->buckets);
    return list->buckets;
}

static uint32_t check_of(uint64_t key)
{
    return (uint32_t)key | 1; /* 0 is an unused way */
}

static uint32_t ticks_left(const struct dead_nonce_bucket *bucket, int way, uint64_t now)
{
    uint32_t left = bucket->expiries[way] - (uint32_t)(now >> TICK_SHIFT);
    return left <= LIFETIME_TICKS ? left : 0;
}

bool dead_nonces_has(const struct dead_nonces *list, uint64_t key, uint64_t now)
{
    const struct dead_nonce_bucket *bucket = dead_nonces_bucket(list, key);
    for (int way = 0; way < DEAD_NONCE_WAYS; way++)
        if (bucket->checks[way] == check_of(key))
            return ticks_left(bucket, way, now) > 0;
    return false;
}

void dead_nonces_add(struct dead_nonces *list, uint64_t key, uint64_t since, uint64_t now)
{
    if (now - since >= DEAD_NONCE_LIFETIME)
        return;
    struct dead_nonce_bucket *bucket = dead_nonces_bucket(list, key);
    int chosen = 0;
    uint32_t least = UINT32_MAX;
    for (int way = 0; way < DEAD_NONCE_WAYS; way++) {
        uint32_t left = bucket->checks[way] ? ticks_left(bucket, way, now) : 0;
        if (bucket->checks[way] == check_of(key)) {
            chosen = way, least = 0;
            break;
        }
        if (left < least)
            chosen = way, least = left;
    }
    COUNTER_ADD(list->forgotten, least > 0);
    bucket->checks[chosen] = check_of(key);
    bucket->expiries[chosen] = (uint32_t)(since >> TICK_SHIFT) + LIFETIME_TICKS;
    list->last_expiry = MAX(list->last_expiry, since + DEAD_NONCE_LIFETIME);
}
