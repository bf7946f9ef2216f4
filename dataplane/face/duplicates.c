#include "dataplane/face/duplicates.h"

#include "common/random.h"

/* A record is one word, so that it changes atomically: from the top, 40 bits of the frame's hash,
 * the low 12 of its face's id, and the low 12 of the time in ticks. An unused one is 0. */
enum { WAYS = CACHE_LINE / sizeof(uint64_t), PART_BITS = 12, PART_MASK = (1 << PART_BITS) - 1 };

#define TICK (UINT64_C(1) << 24) /* 17 ms */
enum { LIFETIME = 10 * SECOND / TICK };

bool duplicates_init(struct duplicates *duplicates, uint32_t capacity, uint64_t seed,
                     struct regions *regions)
{
    *duplicates = (struct duplicates){.buckets = capacity / WAYS, .seed = seed};
    if (!duplicates->buckets)
        return true;
    duplicates->records = regions_reserve(regions, (size_t)duplicates->buckets * CACHE_LINE);
    return duplicates->records;
}

/* The bytes count as well as the Sequence, since a remote that restarts uses its numbers again. */
static uint64_t hash_frame(const struct packet *frame, uint64_t sequence, uint64_t seed)
{
    uint64_t place = random_mix(random_mix(seed ^ frame->face) + sequence);
    return name_hash((struct name){frame->wire, frame->size}, place);
}

/* The rest of the time goes into the hash, so that a record does not match when its 12 bits come
 * round again. */
static uint64_t record_of(uint64_t hash, uint32_t face, uint64_t tick)
{
    uint64_t identity = (hash + (tick >> PART_BITS)) << PART_BITS | (face & PART_MASK);
    return identity << PART_BITS | (tick & PART_MASK);
}

/* The tick nearest to `tick` that has a record's low bits. */
static uint64_t tick_of(uint64_t record, uint64_t tick)
{
    uint64_t earliest = tick - PART_MASK / 2;
    return earliest + ((record - earliest) & PART_MASK);
}

/* In ticks, and at most LIFETIME. Another worker's clock may be a little ahead of this one's. */
static uint64_t age_of(uint64_t record, uint64_t newest)
{
    enum { AHEAD = SECOND / TICK };
    uint64_t age = (newest - record) & PART_MASK;
    if (!record)
        return LIFETIME;
    return age > PART_MASK - AHEAD ? 0 : MIN(age, LIFETIME);
}

/* Higher goes first: a free way, then the face's own oldest frame, then anyone's oldest. */
static uint64_t dispensability(uint64_t record, uint64_t newest)
{
    uint64_t age = age_of(record, newest);
    bool same_face = !((record ^ newest) >> PART_BITS & PART_MASK);
    return age == LIFETIME ? UINT64_MAX : 1 + age + (same_face ? LIFETIME : 0);
}

bool duplicates_note(const struct duplicates *duplicates, const struct packet *frame,
                     uint64_t sequence, uint64_t now)
{
    if (!duplicates->buckets)
        return false;
    uint64_t hash = hash_frame(frame, sequence, duplicates->seed);
    size_t bucket = scale_to((uint32_t)(hash >> 32), duplicates->buckets);
    uint64_t *ways = &duplicates->records[bucket * WAYS];
    uint64_t tick = now / TICK, newest = record_of(hash, frame->face, tick);
    for (;;) {
        uint64_t *chosen = ways, replaced = 0, most = 0;
        for (uint64_t *way = ways; way < ways + WAYS; way++) {
            uint64_t record = READ_ONCE(*way);
            if (record == record_of(hash, frame->face, tick_of(record, tick)) &&
                age_of(record, newest) < LIFETIME)
                return true;
            uint64_t rank = dispensability(record, newest);
            if (rank > most) {
                most = rank;
                chosen = way;
                replaced = record;
            }
        }
        /* If another worker took the way first, it may have been for the same frame. */
        if (__atomic_compare_exchange_n(chosen, &replaced, newest, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return false;
    }
}
