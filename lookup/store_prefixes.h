/* The part of the content store that leads from a prefix's hash to an entry's id, for CanBePrefix.
 * The store confirms each answer on the name's bytes.
 *
 * A tie is exact: it lasts until its entry leaves or the prefix is tied anew. There is room for two
 * an entry on average; past that, new ones are not made. Recent entries are a lossy hint that lets
 * a prefix find Data that was fetched by its whole name. They are kept for the first 65,536
 * insertions and for as many after each search, so traffic without CanBePrefix does not pay. */
#pragma once

#include "lookup/hash_index.h"
#include "lookup/name.h"

struct store_prefixes {
    struct hash_index index; /* of ties */
    struct tie *ties;
    uint32_t *first_tie; /* by entry id */
    uint32_t tie_count, tie_limit, free_ties, highest_tie;

    struct recent_entry *recent;
    uint32_t recent_mask, notes_left;
    uint64_t seed;
};

bool store_prefixes_init(struct store_prefixes *prefixes, uint32_t entries, uint64_t seed,
                         struct regions *regions);

void store_prefixes_tie(struct store_prefixes *prefixes, uint64_t hash, uint32_t id);

/* Undoes all of an entry's ties. */
void store_prefixes_untie(struct store_prefixes *prefixes, uint32_t id);

/* Makes an entry the recent one under its name's prefixes. */
void store_prefixes_note(struct store_prefixes *prefixes, struct name name, uint32_t id);

/* An id, or 0. */
uint32_t store_prefixes_tied(const struct store_prefixes *prefixes, uint64_t hash);
uint32_t store_prefixes_recent(struct store_prefixes *prefixes, uint64_t hash);
