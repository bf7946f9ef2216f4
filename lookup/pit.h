/* One worker's shard of the pending Interest table.
 *
 * One thread, except for struct pit_watch. It allocates nothing after pit_init. pit_insert may move
 * entries, so that memory follows the mix of their sizes; no other call does.
 *
 * Capacity is counted in places, each charged to a face. An entry takes one place for each 256
 * bytes of its Interest, rounded up, which covers its first in-record and out-record. Each further
 * record takes one place.
 *
 * So that no face can fill the table, a face gets a place only while it holds under four times the
 * free places, and over an eighth of the table is free. One face alone thus stops at 80%, and all
 * together at 87.5%. A relay (a face that carries many clients' Interests) may hold sixteen times
 * the free places. Past these limits, a face gets its first place if one is free, and otherwise
 * only places that `push_out` takes from other faces. */
#pragma once

#include "lookup/index/hash_index.h"
#include "lookup/index/prefix_shapes.h"
#include "lookup/index/slab.h"
#include "ndn/packet.h"

enum {
    PIT_CAPACITY_LIMIT = 64000000,
    PIT_VARIANT_LIMIT = 64, /* entries for one name that differ in selectors, digest or leg */
    PIT_TIMER_SLOTS = 1024,
    PIT_RELAY_WEIGHT = 4, /* a relay's share, as a multiple of another face's */
};

struct pit_key {
    struct name name;
    uint64_t hash; /* of the name without any implicit digest */
    uint8_t selectors;
    uint8_t leg;       /* see ndn/cooperation.h; each leg has its own entry */
    unsigned variants; /* set by pit_find: the number of other entries with this name */
};

/* In an entry's `selectors`, so that no new Interest joins it: Data has answered its downstreams,
 * and it stays only for its strategy to hear from the other upstreams. */
enum { SELECT_LINGERS = 0x80 };

enum in_marks {
    IN_DUPLICATE = 1, /* an upstream has refused its nonce as a duplicate */
    IN_NON_DISCOVERY = LINK_NON_DISCOVERY,
    IN_NEXT_HOP = LINK_NEXT_HOP, /* its sender chose the upstream, so it follows no route */
};

enum out_marks {
    OUT_FETCHES = 1, /* the probe is a fetch, so it may take as long as the origin does */
    OUT_OVERDUE = 2, /* it has been counted as a timeout of its face */
    OUT_RESENT = 4,  /* the face had been sent the Interest before */
};

/* A downstream face that waits. */
struct pit_in {
    struct pit_in *next;
    uint64_t expiry;
    uint32_t face; /* never 0 */
    uint32_t nonce;
    uint8_t marks; /* enum in_marks */
    uint8_t token_size;
    uint8_t token[PIT_TOKEN_LIMIT];
};

/* An upstream face that was asked. */
struct pit_out {
    struct pit_out *next;
    uint64_t sent, expiry;
    uint32_t face; /* never 0 */
    uint32_t nonce;
    uint8_t nack; /* the reason in its Nack, or 0 */
    uint8_t retransmissions;
    bool searched;  /* a search policy chose this face, not the FIB */
    uint8_t marks;  /* enum out_marks */
    uint32_t reach; /* set by the engine: encodes the Interest's HopLimit and ForwardingHint */
};

#define NO_ALARM UINT64_MAX

struct pit_entry {
    uint64_t hash;
    uint64_t expiry; /* change it with pit_set_expiry */
    uint64_t alarm;  /* when its timer fires, or NO_ALARM; change it with pit_set_alarm */
    struct pit_in *in;
    struct pit_out *out;
    uint32_t timer_previous, timer_next;
    uint32_t owner; /* the face that its places are charged to */
    uint16_t timer_slot;
    uint16_t size, name_at, name_size;
    uint8_t selectors, leg;
    uint8_t retransmissions;
    uint8_t places;
    uint64_t context[2]; /* for the engine; the PIT never touches it */
    uint64_t scratch;    /* for the forwarding strategy; 0 at first */
    struct pit_out first_out;
    struct pit_in first_in;
    uint8_t wire[]; /* the Interest that made the entry */
};

/* Which CanBePrefix Interests wait here, for other workers to read without a lock. `waiting` is a
 * counting Bloom filter, large enough to stay selective when such Interests fill the PIT. */
struct pit_watch {
    _Alignas(CACHE_LINE) struct prefix_shapes shapes;
    uint8_t *waiting;
    uint32_t lines; /* of CACHE_LINE counters */
};

struct pit {
    struct hash_index index;
    uint32_t face_mask;
    uint32_t capacity;

    /* Any thread may READ_ONCE these. */
    uint32_t *places_by_face; /* by face id, masked */
    uint32_t free_places;
    uint64_t entries;

    uint64_t timer_tick;
    uint64_t alarms_end; /* the tick by which every alarm has come */
    uint32_t timer_due;  /* the rest of the slot that pit_next_due is working through */
    struct slab slab;    /* of entries */
    struct slab records; /* of in-records and out-records beyond an entry's first */
    uint32_t timers[PIT_TIMER_SLOTS];
    struct pit_watch watch;

    /* The owner may set these. */
    void *owner;
    /* Whether a face is a relay, and so gets a larger share. */
    bool (*is_relay)(const void *owner, uint32_t face);
    /* Frees `places` for a face that was refused, by removing other Interests; false if it cannot.
     * It must not touch entries whose hash is `spared`. */
    bool (*push_out)(void *owner, uint32_t face, uint32_t places, uint64_t spared);
};

/* `face_slots` is a power of two, and live faces' ids must differ modulo it. False when out of
 * memory. */
bool pit_init(struct pit *pit, uint32_t capacity, uint32_t face_slots, struct regions *regions);

/* Touches the memory that the first entries will need, so that they cause no page faults. */
void pit_warm(struct pit *pit);

static inline struct name pit_entry_name(const struct pit_entry *entry)
{
    return (struct name){entry->wire + entry->name_at, entry->name_size};
}

/* The next entry with the probed hash, or NULL; those returned may be removed meanwhile. */
static ALWAYS_INLINE struct pit_entry *pit_next(const struct pit *pit, struct probe *probe,
                                                uint64_t hash)
{
    for (uint32_t ref; (ref = hash_index_next(&pit->index, probe));) {
        struct pit_entry *entry = slab_at(&pit->slab, ref);
        if (entry->hash == hash)
            return entry;
    }
    return NULL;
}

static inline uint32_t pit_places_of(const struct pit *pit, uint32_t face)
{
    return READ_ONCE(pit->places_by_face[face & pit->face_mask]);
}

/* Returns the entry with a key, or NULL. `key->variants` is complete only after NULL. */
struct pit_entry *pit_find(const struct pit *pit, struct pit_key *key);

/* Copies an Interest, within which the key's name lies, into a new entry with no records. NULL when
 * the face can have no more places. */
struct pit_entry *pit_insert(struct pit *pit, const struct pit_key *key, const uint8_t *wire,
                             size_t size, uint32_t face, uint64_t expiry);
void pit_remove(struct pit *pit, struct pit_entry *entry);

static inline struct pit_in *pit_find_in(const struct pit_entry *entry, uint32_t face)
{
    struct pit_in *in = entry->in;
    while (in && in->face != face)
        in = in->next;
    return in;
}

static inline struct pit_out *pit_find_out(const struct pit_entry *entry, uint32_t face)
{
    struct pit_out *out = entry->out;
    while (out && out->face != face)
        out = out->next;
    return out;
}

static inline bool pit_out_is_pending(const struct pit_out *out, uint64_t now)
{
    return !out->nack && out->expiry > now;
}

/* Each returns a face's record, adding one for the caller to fill if there is none. NULL if no
 * place is free for it; an entry's first record of each kind never fails. */
struct pit_in *pit_add_in(struct pit *pit, struct pit_entry *entry, uint32_t face);
struct pit_out *pit_add_out(struct pit *pit, struct pit_entry *entry, uint32_t face);

/* Faster forms of pit_add_in and pit_add_out, for an entry with no record of that kind. */
static inline struct pit_in *pit_add_first_in(struct pit_entry *entry, uint32_t face)
{
    entry->in = &entry->first_in;
    entry->in->next = NULL;
    entry->in->face = face;
    return entry->in;
}

static inline struct pit_out *pit_add_first_out(struct pit_entry *entry, uint32_t face)
{
    entry->out = &entry->first_out;
    entry->out->next = NULL;
    entry->out->face = face;
    entry->out->retransmissions = 0;
    return entry->out;
}

void pit_remove_in(struct pit *pit, struct pit_entry *entry, struct pit_in *in);

/* Call this after removing some, but not all, in-records. It sets the expiry from those that
 * remain, and charges the entry to one of their faces. It invalidates pointers to in-records. */
void pit_settle(struct pit *pit, struct pit_entry *entry);

void pit_set_expiry(struct pit *pit, struct pit_entry *entry, uint64_t expiry);
void pit_set_alarm(struct pit *pit, struct pit_entry *entry, uint64_t alarm);

/* Returns an entry whose expiry or alarm is due, or NULL if a short search finds none. Before the
 * next call, remove the entry or reset its alarm. Entries come up to PIT_TIMER_TICK late, so check
 * `expiry` before using any entry. */
struct pit_entry *pit_next_due(struct pit *pit, uint64_t now);

/* When pit_next_due may next find an alarm: the next tick, or NO_ALARM once the latest alarm has
 * passed or the PIT is empty. */
uint64_t pit_next_alarm(const struct pit *pit);

/* After a NULL from pit_next_due: whether it has more to search. */
static inline bool pit_timers_are_behind(const struct pit *pit)
{
    return pit->timer_due;
}

#define PIT_TIMER_TICK (UINT64_C(1) << 23)

enum { PIT_WATCH_COUNTERS = 3 }; /* for each prefix, in one cache line */

static inline uint8_t *pit_watch_counter(const struct pit_watch *watch, uint64_t hash, int number)
{
    size_t line = scale_to((uint32_t)(hash >> 32), watch->lines);
    return &watch->waiting[line * CACHE_LINE + (hash >> 6 * number) % CACHE_LINE];
}

/* Whether a CanBePrefix Interest for the prefix with this hash may be waiting. Any thread. */
static inline bool pit_watch_has(const struct pit_watch *watch, uint64_t hash)
{
    for (int number = 0; number < PIT_WATCH_COUNTERS; number++)
        if (!READ_ONCE(*pit_watch_counter(watch, hash, number)))
            return false;
    return true;
}
