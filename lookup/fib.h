/* The forwarding table: a name_table whose values are next hops, cheapest first.
 * Threads and lifetimes are as for name_table. On failure nothing changes. */
#pragma once

#include "lookup/index/name_table.h"

enum { NEXT_HOP_LIMIT = NAME_TABLE_VALUE_LIMIT / 8 };

struct next_hop {
    uint32_t face;
    uint32_t cost;
};

struct next_hops {
    const struct next_hop *hops;
    size_t count;
};

/* Returns a row's next hops, or none if `row` is NULL. */
static inline struct next_hops fib_next_hops(const struct name_row *row)
{
    if (!row)
        return (struct next_hops){NULL, 0};
    return (struct next_hops){(const struct next_hop *)row->value,
                              row->value_size / sizeof(struct next_hop)};
}

bool next_hops_have(struct next_hops list, uint32_t face);

/* Adds a next hop or changes its cost. Of equal costs, the one added first goes first. */
bool fib_add(struct name_table *fib, struct name prefix, struct next_hop hop, struct error *error);

/* Replaces a prefix's next hops with 1 to NEXT_HOP_LIMIT `hops`, which it sorts in place by cost,
 * keeping the order of equals. */
bool fib_replace(struct name_table *fib, struct name prefix, struct next_hop *hops, size_t count,
                 struct error *error);

bool fib_has(const struct name_table *fib, struct name prefix, uint32_t face);

/* Removes a next hop, and the prefix too if that was its last. Removing what is absent succeeds. */
bool fib_remove(struct name_table *fib, struct name prefix, uint32_t face, struct error *error);
