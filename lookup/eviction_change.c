#include "lookup/eviction_change.h"

enum { ENTRIES_A_STEP = 128 };

struct side {
    const struct eviction_policy *policy;
    void *state;
    uint64_t entries;
};

struct eviction_change {
    struct side old, new;
    bool done;
    struct regions unused; /* the new policy's until it is done, and then the old one's */
    struct regions own;
    bool is_new[]; /* by id */
};

static struct side *side_of(struct eviction_change *change, uint32_t id)
{
    return change->is_new[id] ? &change->new : &change->old;
}

/* What has moved already is what the old policy valued least. */
static struct side *evicting_side(struct eviction_change *change)
{
    return change->new.entries ? &change->new : &change->old;
}

static void insert(void *state, uint32_t id, const struct eviction_item *item)
{
    struct eviction_change *change = state;
    change->is_new[id] = true;
    change->new.entries++;
    change->new.policy->insert(change->new.state, id, item);
}

static void hit(void *change, uint32_t id)
{
    const struct side *side = side_of(change, id);
    side->policy->hit(side->state, id);
}

static uint32_t evict_from(struct side *side)
{
    side->entries--;
    return side->policy->evict(side->state);
}

static uint32_t evict(void *change)
{
    return evict_from(evicting_side(change));
}

static void forget(void *change, uint32_t id)
{
    struct side *side = side_of(change, id);
    side->entries--;
    side->policy->remove(side->state, id);
}

static uint32_t upcoming(void *change, uint32_t id)
{
    const struct side *side = id ? side_of(change, id) : evicting_side(change);
    return side->policy->upcoming ? side->policy->upcoming(side->state, id) : 0;
}

static void rank(void *change, uint32_t id, uint32_t popularity)
{
    const struct side *side = side_of(change, id);
    if (side->policy->rank)
        side->policy->rank(side->state, id, popularity);
}

static const struct eviction_policy stand_in = {
    .name = "changing",
    .insert = insert,
    .hit = hit,
    .evict = evict,
    .remove = forget,
    .upcoming = upcoming,
    .rank = rank,
};

struct eviction_change *eviction_change_create(const struct store *store,
                                               const struct eviction_policy *policy)
{
    struct regions own = {.source = store->order_memory->source};
    struct eviction_change *change =
        regions_reserve(&own, sizeof *change + (store->entry_room + 1UL) * sizeof(bool));
    if (!change)
        return NULL;
    change->own = own;
    change->unused.source = own.source;
    change->new.policy = policy;
    struct eviction_limits limits = {.entries = store->entry_room, .bytes = store->limits.bytes};
    change->new.state = policy->create(limits, &change->unused);
    if (change->new.state)
        return change;
    eviction_change_destroy(change);
    return NULL;
}

void eviction_change_start(struct eviction_change *change, struct store *store)
{
    change->old = (struct side){.policy = store->policy,
                                .state = store->order,
                                .entries = store->entries - store->placed_entries};
    store->policy = &stand_in;
    store->order = change;
}

static void finish(struct eviction_change *change, struct store *store)
{
    struct region *old_memory = store->order_memory->list;
    store->order_memory->list = change->unused.list;
    change->unused.list = old_memory;
    store->policy = change->new.policy;
    store->order = change->new.state;
    PUBLISH(change->done, true);
}

bool eviction_change_advance(struct store *store)
{
    if (LIKELY(store->policy != &stand_in))
        return false;
    struct eviction_change *change = store->order;
    for (int step = 0; step < ENTRIES_A_STEP && change->old.entries; step++) {
        uint32_t id = evict_from(&change->old);
        const struct store_slot *slot = &store->slots[id];
        insert(change, id,
               &(struct eviction_item){.hash = slot->hash, .size = slot->size, .cost = 1});
    }
    if (change->old.entries)
        return true;
    finish(change, store);
    return false;
}

bool eviction_change_is_done(const struct eviction_change *change)
{
    return READ_PUBLISHED(change->done);
}

void eviction_change_destroy(struct eviction_change *change)
{
    if (!change)
        return;
    struct regions own = change->own; /* the change itself is among them */
    regions_release(&change->unused);
    regions_release(&own);
}
