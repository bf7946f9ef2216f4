/* One worker's shard of the pending Interest table.
 *
 * One thread, except for the prefix watch. It allocates nothing after pit_init. Entries and records
 * stay in place until they are removed.
 *
 * Capacity is counted in places. An entry takes one, and one more for each 256 bytes of its
 * Interest past the first 256; each further record takes one. A downstream face gets a place only
 * while it holds under four times what is still free, so one face alone stops at 80%; a relay,
 * under sixteen times. */
#pragma once

#include "lookup/hash_index.h"
#include "lookup/prefix_shapes.h"
#include "lookup/slab.h"

enum {
    PIT_CAPACITY_LIMIT = 64000000,
    PIT_TOKEN_LIMIT = 32,
    PIT_VARIANT_LIMIT = 64, /* entries for one name that differ in selectors, digest or leg */
    PIT_TIMER_SLOTS = 1024,
    PIT_WATCH_SLOTS = 1024,
};

enum selector {
    SELECT_PREFIX = 1, /* CanBePrefix */
    SELECT_FRESH = 2,  /* MustBeFresh */
    SELECT_DIGEST = 4, /* the name ends in an implicit digest */
};

static inline bool selectors_allow_longer_name(uint8_t selectors)
{
    return (selectors & (SELECT_PREFIX | SELECT_DIGEST)) == SELECT_PREFIX;
}

struct pit_key {
    struct name name;
    uint64_t hash; /* of the name less any implicit digest */
    uint8_t selectors;
    uint8_t leg; /* of a detour; the legs of one Interest are separate entries */
};

/* A downstream face that waits. */
struct pit_in {
    struct pit_in *next;
    uint64_t expiry;
    uint32_t face; /* never 0 */
    uint32_t nonce;
    uint8_t token_size;
    uint8_t token[PIT_TOKEN_LIMIT];
};

/* An upstream face that was asked. */
struct pit_out {
    struct pit_out *next;
    uint64_t sent, expiry;
    uint32_t face; /* never 0 */
    uint32_t nonce;
    uint8_t nack; /* the reason that it gave, or 0 */
    uint8_t retransmissions;
    bool searched; /* a search chose it, not the FIB */
    bool fetches;  /* and may take as long as the origin does */
};

struct pit_entry {
    uint64_t hash;
    uint64_t expiry; /* change it with pit_set_expiry */
    struct pit_in *in;
    struct pit_out *out;
    uint32_t timer_previous, timer_next;
    uint32_t owner; /* the face that its places are charged to */
    uint16_t timer_slot;
    uint16_t size, name_at, name_size;
    uint8_t selectors, leg;
    uint8_t retransmissions;
    uint8_t context[21]; /* the engine's, untouched here */
    struct pit_out first_out;
    struct pit_in first_in;
    uint8_t wire[]; /* the Interest that made the entry */
};

/* Which CanBePrefix Interests wait here, for other workers to read without a lock. */
struct pit_watch {
    _Alignas(CACHE_LINE) struct prefix_shapes shapes;
    uint32_t waiting[PIT_WATCH_SLOTS]; /* by hash */
};

struct pit {
    struct hash_index index;
    uint32_t *places_by_face; /* by face id, masked */
    uint32_t face_mask;
    uint32_t free_places;
    uint64_t entries; /* any thread may READ_ONCE it */
    uint64_t timer_tick;
    uint32_t timer_due; /* the rest of the slot that pit_next_expired is working through */
    struct slab slab;
    uint32_t timers[PIT_TIMER_SLOTS];
    struct pit_watch watch;
    /* Whether a face speaks for many, and so gets a larger share. The owner may set these. */
    bool (*is_relay)(const void *owner, uint32_t face);
    const void *owner;
};

/* `face_slots` is a power of two, within which live faces' ids differ. False when out of memory. */
bool pit_init(struct pit *pit, uint32_t capacity, uint32_t face_slots, struct regions *regions);

/* Takes, now, the memory that an empty PIT's first entries will need. */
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

/* The entry with a key, or NULL and in *variants the number of others for its name. */
struct pit_entry *pit_find(const struct pit *pit, const struct pit_key *key, unsigned *variants);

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

/* A face's record, made if need be for the caller to fill. NULL when there is no place for it; the
 * first record of each kind always has one. */
struct pit_in *pit_add_in(struct pit *pit, struct pit_entry *entry, uint32_t face);
struct pit_out *pit_add_out(struct pit *pit, struct pit_entry *entry, uint32_t face);
void pit_remove_in(struct pit *pit, struct pit_entry *entry, struct pit_in *in);

void pit_set_expiry(struct pit *pit, struct pit_entry *entry, uint64_t expiry);

/* An entry whose time is up, which the caller must remove before the next call; NULL when there is
 * none. Entries come up to PIT_TIMER_TICK late, so compare `expiry` wherever one is used. */
struct pit_entry *pit_next_expired(struct pit *pit, uint64_t now);

#define PIT_TIMER_TICK (UINT64_C(1) << 23)

/* Whether a CanBePrefix Interest for the prefix with this hash may be waiting. Any thread. */
static inline bool pit_watch_has(const struct pit_watch *watch, uint64_t hash)
{
    return READ_ONCE(watch->waiting[hash % PIT_WATCH_SLOTS]);
}
