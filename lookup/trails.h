/* What one worker remembers of names that it may not hold: how often each was asked for, and which
 * way its Data went. One thread. It allocates nothing after trails_init.
 *
 * A name has a place in one bucket of four. When that is full the least popular goes, those that
 * lead nowhere first. Names are known by hash alone, so a trail is a hint. */
#pragma once

#include "common/memory.h"

enum { TRAIL_WAYS = 4, TRAIL_OUTS = 3, TRAIL_COUNT_LIMIT = 1023 };

/* Faces are the low 16 bits of their ids, or 0. */
struct trail {
    uint32_t check : 24;
    uint32_t depth : 8;        /* links from the origin */
    uint16_t in;               /* where the Data came from */
    uint16_t outs[TRAIL_OUTS]; /* where copies went, the latest first */
    uint16_t count : 10;       /* of requests, halved at each epoch */
    uint16_t epoch : 6;
    uint16_t fades; /* the second, modulo 2^16, at which `outs` stops counting; 0 for never */
};

struct trails {
    struct trail *places;
    uint32_t bucket_count;
    bool used;
    uint8_t epoch;
    uint64_t window, requests; /* in an epoch, and so far in this one */
};

/* Counts halve after every `window` requests. False when out of memory. */
bool trails_init(struct trails *trails, uint64_t capacity, uint64_t window,
                 struct regions *regions);

static ALWAYS_INLINE struct trail *trails_bucket(const struct trails *trails, uint64_t hash)
{
    return trails->places +
           (size_t)TRAIL_WAYS * scale_to((uint32_t)(hash >> 32), trails->bucket_count);
}

/* A name's trail, or NULL. It lasts until the next call that may make one. */
struct trail *trails_find(const struct trails *trails, uint64_t hash);

/* The same, made if need be. */
struct trail *trails_get(struct trails *trails, uint64_t hash);

/* The same, with one more request counted. */
struct trail *trails_count(struct trails *trails, uint64_t hash);

/* The aged count; 0 for a name that is not known. */
uint32_t trails_popularity(const struct trails *trails, uint64_t hash);

/* The oldest is forgotten when there is no room. */
void trail_add_out(struct trail *trail, uint32_t face);

/* Returns whether the face was there. */
bool trail_remove_out(struct trail *trail, uint32_t face);

static inline void trail_fade_at(struct trail *trail, uint64_t time)
{
    uint16_t second = (uint16_t)((time + SECOND - 1) / SECOND);
    trail->fades = second ? second : 1;
}

static inline bool trail_has_faded(const struct trail *trail, uint64_t now)
{
    return trail->fades && (int16_t)(uint16_t)(now / SECOND - trail->fades) >= 0;
}
