#include "lookup/trails.h"

#include <string.h>

enum {
    EPOCHS = 64,
    LEADS_LAST = 8, /* epochs without a request, after which a lead no longer protects its place */
    LEAD_WORTH = 2, /* requests */
};

_Static_assert(TRAIL_WAYS * sizeof(struct trail) == CACHE_LINE, "a bucket is one cache line");

bool trails_init(struct trails *trails, uint64_t capacity, uint64_t window, struct regions *regions)
{
    *trails = (struct trails){.bucket_count = (uint32_t)MAX(capacity / TRAIL_WAYS, 1),
                              .window = MAX(window, 1)};
    return (trails->places = regions_reserve(regions, (size_t)trails->bucket_count * CACHE_LINE));
}

static uint32_t check_of(uint64_t hash)
{
    return MAX((uint32_t)hash & 0xffffff, 1);
}

static unsigned age_of(const struct trails *trails, const struct trail *trail)
{
    return (unsigned)(trails->epoch - trail->epoch) % EPOCHS;
}

static uint32_t aged_count(const struct trails *trails, const struct trail *trail)
{
    return (uint32_t)((uint64_t)trail->count >> age_of(trails, trail));
}

static uint32_t worth_of(const struct trails *trails, const struct trail *trail)
{
    bool leads = (trail->in || trail->outs[0]) && age_of(trails, trail) < LEADS_LAST;
    return !!trail->check + aged_count(trails, trail) + leads * LEAD_WORTH;
}

struct trail *trails_find(const struct trails *trails, uint64_t hash)
{
    struct trail *bucket = trails_bucket(trails, hash);
    for (int way = 0; way < TRAIL_WAYS; way++)
        if (bucket[way].check == check_of(hash))
            return &bucket[way];
    return NULL;
}

/* The newest comes first, so that of equals the oldest goes. */
static struct trail *make(struct trails *trails, uint64_t hash)
{
    struct trail *bucket = trails_bucket(trails, hash);
    uint32_t least = UINT32_MAX;
    for (uint32_t way = 0; way < TRAIL_WAYS; way++)
        least = MIN(least, worth_of(trails, &bucket[way]) * TRAIL_WAYS + TRAIL_WAYS - 1 - way);
    for (uint32_t way = TRAIL_WAYS - 1 - least % TRAIL_WAYS; way > 0; way--)
        bucket[way] = bucket[way - 1];
    *bucket = (struct trail){.check = check_of(hash), .epoch = trails->epoch};
    trails->used = true;
    return bucket;
}

struct trail *trails_get(struct trails *trails, uint64_t hash)
{
    struct trail *trail = trails_find(trails, hash);
    if (!trail)
        return make(trails, hash);
    trail->count = aged_count(trails, trail);
    trail->epoch = trails->epoch;
    return trail;
}

struct trail *trails_count(struct trails *trails, uint64_t hash)
{
    if (trails->requests++ == trails->window) {
        trails->requests = 1;
        trails->epoch = (trails->epoch + 1) % EPOCHS;
    }
    struct trail *trail = trails_get(trails, hash);
    trail->count += trail->count < TRAIL_COUNT_LIMIT;
    return trail;
}

uint32_t trails_popularity(const struct trails *trails, uint64_t hash)
{
    const struct trail *trail = trails_find(trails, hash);
    return trail ? aged_count(trails, trail) : 0;
}

void trail_add_out(struct trail *trail, uint32_t face)
{
    trail_remove_out(trail, face);
    memmove(trail->outs + 1, trail->outs, sizeof trail->outs - sizeof *trail->outs);
    trail->outs[0] = (uint16_t)face;
}

bool trail_remove_out(struct trail *trail, uint32_t face)
{
    bool found = false;
    for (int i = 0; i < TRAIL_OUTS; i++) {
        found |= trail->outs[i] && trail->outs[i] == (uint16_t)face;
        if (found)
            trail->outs[i] = i + 1 < TRAIL_OUTS ? trail->outs[i + 1] : 0;
    }
    return found;
}
