#include "lookup/store_prefixes.h"

enum {
    FEWEST_RECENT = 2048,
    MOST_RECENT = 65536,
    DEEPEST_NOTED = 16, /* besides the parent */
    RENEW_EVERY = 8,    /* notes */
};

struct tie {
    uint64_t hash;
    uint32_t id;
    uint32_t next; /* of the same entry, or free */
};

struct recent_entry {
    uint32_t check; /* the hash's low half */
    uint32_t id;
};

bool store_prefixes_init(struct store_prefixes *prefixes, uint32_t entries, uint64_t seed,
                         struct regions *regions)
{
    uint32_t recent = (uint32_t)power_of_two_above(MIN(MAX(entries, FEWEST_RECENT), MOST_RECENT));
    *prefixes = (struct store_prefixes){.tie_limit = 2 * entries + 64,
                                        .recent_mask = recent - 1,
                                        .notes_left = MOST_RECENT,
                                        .seed = seed};
    prefixes->ties = regions_reserve(regions, (prefixes->tie_limit + 1UL) * sizeof(struct tie));
    prefixes->first_tie = regions_reserve(regions, (entries + 1UL) * sizeof(uint32_t));
    prefixes->recent = regions_reserve(regions, recent * sizeof(struct recent_entry));
    return prefixes->ties && prefixes->first_tie && prefixes->recent &&
           hash_index_init(&prefixes->index, prefixes->tie_limit, regions);
}

static uint32_t find_tie(const struct store_prefixes *prefixes, uint64_t hash)
{
    if (!prefixes->tie_count)
        return 0;
    struct probe probe = hash_index_probe(&prefixes->index, hash);
    uint32_t tie;
    while ((tie = hash_index_next(&prefixes->index, &probe)) && prefixes->ties[tie].hash != hash)
        ;
    return tie;
}

static void remove_tie(struct store_prefixes *prefixes, uint32_t number)
{
    struct tie *tie = &prefixes->ties[number];
    uint32_t *link = &prefixes->first_tie[tie->id];
    while (*link != number)
        link = &prefixes->ties[*link].next;
    *link = tie->next;
    hash_index_remove(&prefixes->index, tie->hash, number);
    tie->next = prefixes->free_ties;
    prefixes->free_ties = number;
    prefixes->tie_count--;
}

void store_prefixes_tie(struct store_prefixes *prefixes, uint64_t hash, uint32_t id)
{
    uint32_t number = find_tie(prefixes, hash);
    if (number)
        remove_tie(prefixes, number);
    if (prefixes->tie_count == prefixes->tie_limit)
        return;
    number = prefixes->free_ties;
    if (number)
        prefixes->free_ties = prefixes->ties[number].next;
    else
        number = ++prefixes->highest_tie;
    prefixes->ties[number] = (struct tie){hash, id, prefixes->first_tie[id]};
    prefixes->first_tie[id] = number;
    hash_index_insert(&prefixes->index, hash, number);
    prefixes->tie_count++;
}

void store_prefixes_untie(struct store_prefixes *prefixes, uint32_t id)
{
    while (prefixes->tie_count && prefixes->first_tie[id])
        remove_tie(prefixes, prefixes->first_tie[id]);
}

uint32_t store_prefixes_tied(const struct store_prefixes *prefixes, uint64_t hash)
{
    uint32_t tie = find_tie(prefixes, hash);
    return tie ? prefixes->ties[tie].id : 0;
}

static struct recent_entry *recent_slot(const struct store_prefixes *prefixes, uint64_t hash)
{
    return &prefixes->recent[hash >> 32 & prefixes->recent_mask];
}

uint32_t store_prefixes_recent(struct store_prefixes *prefixes, uint64_t hash)
{
    prefixes->notes_left = MOST_RECENT + prefixes->notes_left % RENEW_EVERY;
    const struct recent_entry *slot = recent_slot(prefixes, hash);
    return slot->check == (uint32_t)hash ? slot->id : 0;
}

/* Returns whether the prefix had a recent entry before. */
static bool note_prefix(struct store_prefixes *prefixes, struct name prefix, uint32_t id)
{
    uint64_t hash = name_hash(prefix, prefixes->seed);
    struct recent_entry *slot = recent_slot(prefixes, hash);
    bool known = slot->check == (uint32_t)hash;
    *slot = (struct recent_entry){(uint32_t)hash, id};
    return known;
}

void store_prefixes_note(struct store_prefixes *prefixes, struct name name, uint32_t id)
{
    if (!prefixes->notes_left)
        return;
    uint16_t sizes[DEEPEST_NOTED + 1];
    size_t count = 0;
    struct prefixes at = prefixes_of(name);
    for (prefixes_next(&at); at.prefix.size < name.size; prefixes_next(&at)) {
        count = MIN(count + 1, COUNT_OF(sizes));
        sizes[count - 1] = (uint16_t)at.prefix.size;
    }
    /* A known prefix's own prefixes lead to an entry already. They are renewed only now and then,
     * which saves most of the hashing. */
    bool renew = --prefixes->notes_left % RENEW_EVERY == 0;
    while (count--)
        if (note_prefix(prefixes, (struct name){name.bytes, sizes[count]}, id) && !renew)
            return;
}
