#include "lookup/pit.h"

enum {
    PLACE_BYTES = 256,
    SHARE_OF_FREE = 4,
    RELAYS_SHARE = 16,
    HEADER_SIZE = offsetof(struct pit_entry, wire)
};

bool pit_init(struct pit *pit, uint32_t capacity, uint32_t face_slots, struct regions *regions)
{
    memset(pit, 0, sizeof *pit);
    pit->face_mask = face_slots - 1;
    pit->free_places = capacity;
    pit->places_by_face = regions_reserve(regions, face_slots * sizeof(uint32_t));
    /* Entries cannot move, so twice the room is kept for pages that a change of sizes left sparse.
     */
    return pit->places_by_face && hash_index_init(&pit->index, capacity, regions) &&
           slab_init(&pit->slab, capacity, 2ULL * capacity * (HEADER_SIZE + PLACE_BYTES), regions);
}

void pit_warm(struct pit *pit)
{
    memset(pit->index.buckets, 0, pit->index.bucket_count * sizeof *pit->index.buckets);
    slab_free(&pit->slab, slab_alloc(&pit->slab, HEADER_SIZE));
}

static uint32_t places_for(size_t size)
{
    return (uint32_t)((size + PLACE_BYTES - 1) / PLACE_BYTES);
}

/* A router that is flooded from one face passes on that face's whole share, with what its other
 * faces ask on top. With no larger share here, those would be refused with the flood. */
static COLD bool may_take_more(const struct pit *pit, uint32_t face, uint32_t held)
{
    return held < (uint64_t)RELAYS_SHARE * pit->free_places && pit->is_relay &&
           pit->is_relay(pit->owner, face);
}

static void *allocate(struct pit *pit, uint32_t face, uint32_t places, size_t size)
{
    uint32_t *held = &pit->places_by_face[face & pit->face_mask];
    if (UNLIKELY(places > pit->free_places ||
                 (*held >= (uint64_t)SHARE_OF_FREE * pit->free_places &&
                  !may_take_more(pit, face, *held))))
        return NULL;
    uint32_t ref = slab_alloc(&pit->slab, size);
    if (UNLIKELY(!ref))
        return NULL;
    *held += places;
    pit->free_places -= places;
    return slab_at(&pit->slab, ref);
}

static void release(struct pit *pit, uint32_t face, uint32_t places, const void *object)
{
    pit->places_by_face[face & pit->face_mask] -= places;
    pit->free_places += places;
    slab_free(&pit->slab, slab_ref(&pit->slab, object));
}

static struct pit_entry *entry_at(const struct pit *pit, uint32_t ref)
{
    return slab_at(&pit->slab, ref);
}

/* The timers are a wheel. An entry due after more than one turn is passed over until then. */
static void start_timer(struct pit *pit, struct pit_entry *entry)
{
    uint32_t ref = slab_ref(&pit->slab, entry);
    entry->timer_slot = MAX(entry->expiry / PIT_TIMER_TICK, pit->timer_tick) % PIT_TIMER_SLOTS;
    entry->timer_previous = 0;
    entry->timer_next = pit->timers[entry->timer_slot];
    if (entry->timer_next)
        entry_at(pit, entry->timer_next)->timer_previous = ref;
    pit->timers[entry->timer_slot] = ref;
}

static void stop_timer(struct pit *pit, const struct pit_entry *entry)
{
    if (pit->timer_due == slab_ref(&pit->slab, entry))
        pit->timer_due = entry->timer_next;
    if (entry->timer_previous)
        entry_at(pit, entry->timer_previous)->timer_next = entry->timer_next;
    else
        pit->timers[entry->timer_slot] = entry->timer_next;
    if (entry->timer_next)
        entry_at(pit, entry->timer_next)->timer_previous = entry->timer_previous;
}

void pit_set_expiry(struct pit *pit, struct pit_entry *entry, uint64_t expiry)
{
    bool same_tick = expiry / PIT_TIMER_TICK == entry->expiry / PIT_TIMER_TICK;
    entry->expiry = expiry;
    if (same_tick)
        return;
    stop_timer(pit, entry);
    start_timer(pit, entry);
}

struct pit_entry *pit_next_expired(struct pit *pit, uint64_t now)
{
    uint64_t tick = now / PIT_TIMER_TICK;
    for (;;) {
        while (pit->timer_due) {
            struct pit_entry *entry = entry_at(pit, pit->timer_due);
            pit->timer_due = entry->timer_next;
            if (entry->expiry <= now)
                return entry;
        }
        if (pit->timer_tick >= tick || !pit->entries) {
            pit->timer_tick = MAX(pit->timer_tick, tick);
            return NULL;
        }
        if (tick - pit->timer_tick > PIT_TIMER_SLOTS)
            pit->timer_tick = tick - PIT_TIMER_SLOTS;
        pit->timer_due = pit->timers[pit->timer_tick++ % PIT_TIMER_SLOTS];
    }
}

struct pit_entry *pit_find(const struct pit *pit, const struct pit_key *key, unsigned *variants)
{
    struct probe probe = hash_index_probe(&pit->index, key->hash);
    struct pit_entry *entry;
    for (*variants = 0; (entry = pit_next(pit, &probe, key->hash)); ++*variants)
        if (entry->selectors == key->selectors && entry->leg == key->leg &&
            name_equal(pit_entry_name(entry), key->name))
            break;
    return entry;
}

struct pit_entry *pit_insert(struct pit *pit, const struct pit_key *key, const uint8_t *wire,
                             size_t size, uint32_t face, uint64_t expiry)
{
    struct pit_entry *entry = allocate(pit, face, places_for(size), HEADER_SIZE + size);
    if (!entry)
        return NULL;
    entry->hash = key->hash;
    entry->expiry = expiry;
    entry->in = NULL;
    entry->out = NULL;
    entry->owner = face;
    entry->size = (uint16_t)size;
    entry->name_at = (uint16_t)(key->name.bytes - wire);
    entry->name_size = (uint16_t)key->name.size;
    entry->selectors = key->selectors;
    entry->leg = key->leg;
    entry->retransmissions = 0;
    memcpy(entry->wire, wire, size);

    hash_index_insert(&pit->index, key->hash, slab_ref(&pit->slab, entry));
    start_timer(pit, entry);
    COUNTER_ADD(pit->entries, 1);
    if (selectors_allow_longer_name(entry->selectors)) {
        prefix_shapes_add(&pit->watch.shapes, key->name);
        COUNTER_ADD(pit->watch.waiting[key->hash % PIT_WATCH_SLOTS], 1);
    }
    return entry;
}

void pit_remove(struct pit *pit, struct pit_entry *entry)
{
    while (entry->in)
        pit_remove_in(pit, entry, entry->in);
    for (struct pit_out *out = entry->out, *next; out; out = next) {
        next = out->next;
        if (out != &entry->first_out)
            release(pit, entry->owner, 1, out);
    }
    if (selectors_allow_longer_name(entry->selectors)) {
        prefix_shapes_remove(&pit->watch.shapes, pit_entry_name(entry));
        COUNTER_ADD(pit->watch.waiting[entry->hash % PIT_WATCH_SLOTS], -1);
    }
    stop_timer(pit, entry);
    hash_index_remove(&pit->index, entry->hash, slab_ref(&pit->slab, entry));
    COUNTER_ADD(pit->entries, -1);
    release(pit, entry->owner, places_for(entry->size), entry);
}

struct pit_in *pit_add_in(struct pit *pit, struct pit_entry *entry, uint32_t face)
{
    struct pit_in *in = pit_find_in(entry, face);
    if (in)
        return in;
    in = entry->in ? allocate(pit, face, 1, sizeof *in) : &entry->first_in;
    if (!in)
        return NULL;
    in->next = entry->in;
    in->face = face;
    return entry->in = in;
}

struct pit_out *pit_add_out(struct pit *pit, struct pit_entry *entry, uint32_t face)
{
    struct pit_out *out = pit_find_out(entry, face);
    if (out)
        return out;
    out = entry->out ? allocate(pit, entry->owner, 1, sizeof *out) : &entry->first_out;
    if (!out)
        return NULL;
    out->next = entry->out;
    out->face = face;
    out->retransmissions = 0;
    return entry->out = out;
}

void pit_remove_in(struct pit *pit, struct pit_entry *entry, struct pit_in *in)
{
    struct pit_in **link = &entry->in;
    while (*link != in)
        link = &(*link)->next;
    *link = in->next;
    if (in != &entry->first_in)
        release(pit, in->face, 1, in);
}
