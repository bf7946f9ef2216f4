/* A log, in order of time, of what happened to a sample of the names. It has a fixed size, and new
 * events overwrite the oldest. One thread; nothing is allocated after request_sample_init.
 *
 * Whether a name is sampled depends only on the name, so all routers see every request for the same
 * names. A cache that is smaller by the same factor then behaves as the real one does (Waldspurger
 * et al., "Efficient MRC Construction with SHARDS"). */
#pragma once

#include "common/memory.h"
#include "lookup/sketch/heavy_hitters.h"

#define REQUEST_SAMPLE_SIZE (4 * MIB)
enum { SAMPLE_ONE_IN_LIMIT = 1 << 24 };

enum sample_kind {
    SAMPLE_MISS,        /* a client's Interest that the cache could not answer */
    SAMPLE_HIT,         /* one that it could */
    SAMPLE_FROM_PEER,   /* Data from another router of the network */
    SAMPLE_FROM_ORIGIN, /* Data from any other face */
    SAMPLE_KINDS,
};

struct sample_event {
    uint64_t time;
    struct name name; /* of at most HITTER_NAME_LIMIT bytes */
    uint16_t size;    /* of the Data; 0 where it is not known */
    enum sample_kind kind;
};

struct request_sample {
    uint8_t *ring;
    uint64_t oldest, next;  /* positions, which only rise */
    uint64_t complete_from; /* no event of this time or later has been overwritten */
};

/* Whether a segment of an object is among the one in `one_in` that are sampled. The sampled
 * segments of an object are evenly spaced, so segment / one_in numbers them from 0. If `one_in` is
 * doubled, half of the same names remain. */
static inline bool is_sampled(uint64_t object_hash, uint64_t segment, uint32_t one_in)
{
    return ((uint32_t)object_hash + (uint32_t)segment) % one_in == 0;
}

/* False when out of memory. */
bool request_sample_init(struct request_sample *sample, struct regions *regions);

/* Copies the event. */
void request_sample_add(struct request_sample *sample, const struct sample_event *event);

/* Reads the first event at or after *position, which starts as 0, and moves *position on. Returns
 * false if there is none. The event's name lasts until the next request_sample_add. */
bool request_sample_read(const struct request_sample *sample, uint64_t *position,
                         struct sample_event *event);

/* Forgets all events, so that the same memory is used again. Positions start again at 0. */
void request_sample_clear(struct request_sample *sample);
