/* Tenure, the default. docs/eviction.md describes it and measures it.
 *
 * New entries wait on probation, first in, first out. One that is hit there gets tenure, and so
 * does one that comes back soon enough after its eviction. A tenured entry has a lease: it may go
 * unused for `patience` times as many insertions as there are entries on probation. The victim is
 * the oldest tenured entry if its lease has run out, and otherwise the oldest on probation.
 *
 * Low patience makes this much like LRU. High patience shrinks probation to a few percent of the
 * store, which resists scans and keeps a fixed part of a loop. Each evicted name that comes back
 * moves the patience towards the side that would have kept it.
 *
 * The queues are those of 2Q (Johnson and Shasha, VLDB 1994), admission by the time between uses is
 * from LIRS (Jiang and Zhang, SIGMETRICS 2002), and learning from evicted names is from ARC
 * (Megiddo and Modha, FAST 2003). */
#include "strategies/eviction/history.h"
#include "strategies/eviction/queue.h"

#define LEAST_PATIENCE 0.5F
#define FIRST_PATIENCE 2.5F
#define MOST_PATIENCE 32.0F

/* The share of a lease within which an evicted name must come back to get tenure. In a loop, every
 * name comes back as the oldest lease runs out; the first is under 1 so that they do not displace
 * each other. A name that had tenure was evicted after a whole lease, so the second is over 1. */
#define RETURN_TO_GAIN_TENURE 0.75F
#define RETURN_TO_REGAIN_TENURE 2.0F

/* A name that comes back changes the patience by this many parts in the number of entries. */
enum {
    STEP_FOR_RECENT = 12, /* down */
    STEP_FOR_DISTANT = 3, /* up */
    STEP_FOR_TENURED = 7, /* up */
    STEP_DAMPING = 16,    /* entries that are added, to keep the steps of a tiny store small */
};

enum { SWEEP_LIMIT = 16 }; /* entries that one eviction may pass over, in each queue */

/* The clock counts insertions, in steps that leave the lowest bit of a time free. */
enum { CLOCK_STEP = 2, WAS_HIT = 1 };

/* It starts shortly before it wraps around, so that wrapping is no rare event. */
#define CLOCK_START (0U - 1024 * CLOCK_STEP)

enum { HAS_TENURE = 1 };

struct entry {
    uint32_t used; /* the time of its last use, and WAS_HIT until a sweep passes it */
    uint32_t key;  /* for the history, and HAS_TENURE */
};

/* Both queues are in one list: from its oldest end, the tenured and then those on probation. */
struct tenure {
    struct entry *entries; /* by id */
    struct queue_link *queue;
    uint32_t now;
    uint32_t oldest_on_probation; /* 0 when none is */
    uint32_t held, on_probation;
    float patience;
    struct history history;
};

static void *create(struct eviction_limits limits, struct regions *regions)
{
    size_t entries_size = (limits.entries + 1UL) * sizeof(struct entry);
    struct tenure *tenure = regions_reserve(regions, sizeof *tenure + entries_size);
    if (!tenure)
        return NULL;
    tenure->entries = (struct entry *)(tenure + 1);
    tenure->now = CLOCK_START;
    tenure->patience = FIRST_PATIENCE;
    tenure->queue = queue_create(limits, regions);
    if (!tenure->queue || !history_init(&tenure->history, limits.entries, regions))
        return NULL;
    return tenure;
}

static bool any_tenured(const struct tenure *tenure)
{
    return tenure->held > tenure->on_probation;
}

static uint32_t oldest_tenured(const struct tenure *tenure)
{
    return tenure->queue[0].newer;
}

/* In insertions, like every span of time below. */
static uint32_t idle_time(const struct tenure *tenure, uint32_t id)
{
    return (tenure->now - (tenure->entries[id].used & ~WAS_HIT)) / CLOCK_STEP;
}

static float lease(const struct tenure *tenure)
{
    return tenure->patience * (float)tenure->on_probation;
}

/* A name that was idle for less than the oldest tenured entry, and less than a probation of the
 * whole store would last, was lost to patience. Any other could only be kept by more of it. */
static void adapt(struct tenure *tenure, uint32_t idle, bool had_tenure)
{
    float parts = (float)(tenure->held + STEP_DAMPING);
    if (idle <= tenure->held && any_tenured(tenure) &&
        idle < idle_time(tenure, oldest_tenured(tenure))) {
        float lower = tenure->patience * parts / (parts + STEP_FOR_RECENT);
        tenure->patience = MAX(lower, LEAST_PATIENCE);
    } else {
        float step = had_tenure ? STEP_FOR_TENURED : STEP_FOR_DISTANT;
        float higher = tenure->patience * (parts + step) / parts;
        tenure->patience = MIN(higher, MOST_PATIENCE);
    }
}

/* Learns from a name that has come back, and returns whether it gets tenure. */
static bool judge_return(struct tenure *tenure, struct history_record record)
{
    uint32_t idle = record.age / CLOCK_STEP;
    bool had_tenure = record.flag;
    float allowed = lease(tenure) * (had_tenure ? RETURN_TO_REGAIN_TENURE : RETURN_TO_GAIN_TENURE);
    adapt(tenure, idle, had_tenure);
    return (float)idle < allowed;
}

static void push_tenured(struct tenure *tenure, uint32_t id)
{
    queue_push_onto(tenure->queue, tenure->oldest_on_probation, id);
}

static void insert(void *state, uint32_t id, const struct eviction_item *item)
{
    struct tenure *tenure = state;
    uint32_t key = history_key(item->hash);
    struct history_record record;
    tenure->now += CLOCK_STEP;
    if (history_find(&tenure->history, key, tenure->now, &record) && judge_return(tenure, record)) {
        key |= HAS_TENURE;
        push_tenured(tenure, id);
    } else {
        queue_push(tenure->queue, id);
        if (tenure->on_probation++ == 0)
            tenure->oldest_on_probation = id;
    }
    tenure->entries[id] = (struct entry){.used = tenure->now, .key = key};
    tenure->held++;
}

static void hit(void *state, uint32_t id)
{
    struct tenure *tenure = state;
    tenure->entries[id].used = tenure->now | WAS_HIT;
}

static void prefetch(const void *state, uint32_t id)
{
    __builtin_prefetch(&((const struct tenure *)state)->entries[id]);
}

static void prefetch_insert(const void *state, uint64_t hash)
{
    history_prefetch(&((const struct tenure *)state)->history, history_key(hash));
}

static ALWAYS_INLINE void forget(void *state, uint32_t id)
{
    struct tenure *tenure = state;
    if (tenure->oldest_on_probation == id)
        tenure->oldest_on_probation = tenure->queue[id].newer;
    tenure->on_probation -= !(tenure->entries[id].key & HAS_TENURE);
    tenure->held--;
    queue_unlink(tenure->queue, id);
}

/* Sends the oldest tenured entries to the back of their queue, while they have been hit. */
static void sweep_tenured(struct tenure *tenure)
{
    for (int step = 0; step < SWEEP_LIMIT && any_tenured(tenure); step++) {
        uint32_t id = oldest_tenured(tenure);
        if (!(tenure->entries[id].used & WAS_HIT))
            return;
        tenure->entries[id].used &= ~WAS_HIT;
        queue_unlink(tenure->queue, id);
        push_tenured(tenure, id);
    }
}

/* Gives tenure to the oldest entries on probation, while they have been hit. Id 0 never has. */
static void sweep_probation(struct tenure *tenure)
{
    for (int step = 0; step < SWEEP_LIMIT; step++) {
        struct entry *entry = &tenure->entries[tenure->oldest_on_probation];
        if (!(entry->used & WAS_HIT))
            return;
        entry->used &= ~WAS_HIT;
        entry->key |= HAS_TENURE;
        tenure->oldest_on_probation = tenure->queue[tenure->oldest_on_probation].newer;
        tenure->on_probation--;
    }
}

static ALWAYS_INLINE uint32_t next_victim(const struct tenure *tenure)
{
    uint32_t oldest = oldest_tenured(tenure);
    if (any_tenured(tenure) && (float)idle_time(tenure, oldest) < lease(tenure))
        return tenure->oldest_on_probation;
    return oldest;
}

static uint32_t evict(void *state)
{
    struct tenure *tenure = state;
    sweep_tenured(tenure);
    sweep_probation(tenure);
    uint32_t id = next_victim(tenure);
    struct entry entry = tenure->entries[id];
    history_fit(&tenure->history, tenure->held);
    history_add(&tenure->history, entry.key, entry.used & ~WAS_HIT, entry.key & HAS_TENURE);
    forget(tenure, id);
    return id;
}

static uint32_t upcoming(void *state, uint32_t id)
{
    const struct tenure *tenure = state;
    uint32_t next = id ? tenure->queue[id].newer : next_victim(tenure);
    history_prefetch(&tenure->history, tenure->entries[next].key);
    return next;
}

const struct eviction_policy evict_tenure = {
    .name = "tenure",
    .summary = "new entries without a hit, or proven ones long unused; it learns how long",
    .create = create,
    .insert = insert,
    .hit = hit,
    .prefetch = prefetch,
    .evict = evict,
    .remove = forget,
    .upcoming = upcoming,
    .prefetch_insert = prefetch_insert,
};
