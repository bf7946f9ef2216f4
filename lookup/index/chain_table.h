/* A chained hash table that grows a bucket at a time (Litwin's linear hashing), so that its memory
 * follows its content and no insertion waits for a rehash. A key may have many nodes.
 *
 * Each node belongs to a list, which numbers its nodes in the order of their creation and frees
 * them together. Nodes are named by id, never 0, and do not move.
 *
 * One writer. Other threads may call chain_table_search, and READ_ONCE any node up to
 * chain_table_end. */
#pragma once

#include "common/memory.h"

enum {
    CHAIN_PAGE_NODES = 16,
    CHAIN_STRIPES = 256,
    CHAIN_SEARCH_STEPS = 64,
    CHAIN_SEARCH_TRIES = 3
};

#define CHAIN_UNLINKED UINT32_MAX

/* The start of each node. */
struct chain_node {
    uint32_t next; /* an id, 0 at the end of a chain, or CHAIN_UNLINKED */
    uint32_t key;  /* bits outside the table's `key_mask` are the owner's to use */
};

/* Start it as zeros, with its `owner`. */
struct chain_list {
    uint32_t owner;
    uint32_t count;
    uint32_t *pages;
    size_t room;
};

struct chain_table {
    uint8_t *nodes;
    uint32_t *heads;
    struct chain_page {
        uint32_t owner;
        uint32_t first; /* its first node's number in the list; or the next free page */
    } * pages;
    uint32_t node_size, key_mask, page_limit;

    _Alignas(CACHE_LINE) uint32_t buckets;
    /* By the low bits of a key: odd while one of its chains is being cut. So a writer that is
     * descheduled in a cut leaves only a few searches unsure. */
    _Alignas(CACHE_LINE) uint32_t versions[CHAIN_STRIPES];

    _Alignas(CACHE_LINE) uint32_t pages_touched;
    uint32_t pages_used, free_page;
    uint32_t linked;
};

/* `key_mask` covers the low bits of a key. False when out of memory. */
bool chain_table_init(struct chain_table *table, uint64_t node_limit, uint32_t node_size,
                      uint32_t key_mask, struct regions *regions);

/* Adds an unlinked node to a list. Returns its id, or 0 if there is no room. */
uint32_t chain_list_add(struct chain_table *table, struct chain_list *list);

/* Unlinks and frees all of a list's nodes. */
void chain_list_clear(struct chain_table *table, struct chain_list *list);

/* A new link comes first in its chain. Unlinking an unlinked node does nothing. */
void chain_table_link(struct chain_table *table, uint32_t id, uint32_t key);
void chain_table_unlink(struct chain_table *table, uint32_t id);

/* The memory that the table has touched, and that its lists take. Any thread may call. */
uint64_t chain_table_memory(const struct chain_table *table);

static inline struct chain_node *chain_table_at(const struct chain_table *table, uint32_t id)
{
    return (struct chain_node *)(table->nodes + (size_t)id * table->node_size);
}

/* No node has had this id, or a higher one. */
static inline uint32_t chain_table_end(const struct chain_table *table)
{
    return READ_ONCE(table->pages_touched) * CHAIN_PAGE_NODES;
}

static inline uint32_t chain_list_id(const struct chain_list *list, uint32_t number)
{
    return list->pages[number / CHAIN_PAGE_NODES] * CHAIN_PAGE_NODES + number % CHAIN_PAGE_NODES;
}

static inline uint32_t chain_table_owner(const struct chain_table *table, uint32_t id)
{
    return table->pages[id / CHAIN_PAGE_NODES].owner;
}

/* A node's number in its list. */
static inline uint32_t chain_table_number(const struct chain_table *table, uint32_t id)
{
    return table->pages[id / CHAIN_PAGE_NODES].first + id % CHAIN_PAGE_NODES;
}

/* The start of the chain that holds a key's nodes, among others. */
static inline uint32_t *chain_table_head(const struct chain_table *table, uint32_t key)
{
    uint32_t buckets = READ_ONCE(table->buckets);
    uint32_t mask = (uint32_t)power_of_two_above(buckets) - 1;
    return &table->heads[(key & mask) < buckets ? key & mask : key & mask >> 1];
}

static inline bool chain_node_has_key(const struct chain_table *table,
                                      const struct chain_node *node, uint32_t key)
{
    return !((READ_ONCE(node->key) ^ key) & table->key_mask);
}

struct chain_finding {
    struct chain_node *node; /* NULL if none was found */
    bool unsure;             /* none was found, but the chain was long or kept changing */
};

typedef bool chain_accept_fn(const struct chain_node *node, uint32_t argument);

/* For other threads: looks for a node with a key that `accepts` agrees to. */
static ALWAYS_INLINE struct chain_finding chain_table_search(const struct chain_table *table,
                                                             uint32_t key, chain_accept_fn *accepts,
                                                             uint32_t argument)
{
    const uint32_t *shared_version = &table->versions[key % CHAIN_STRIPES];
    for (int try = 0; try < CHAIN_SEARCH_TRIES; try++) {
        uint32_t version = READ_PUBLISHED(*shared_version);
        uint32_t id = READ_PUBLISHED(*chain_table_head(table, key));
        for (int step = 0; id && id != CHAIN_UNLINKED && step < CHAIN_SEARCH_STEPS; step++) {
            struct chain_node *node = chain_table_at(table, id);
            if (chain_node_has_key(table, node, key) && accepts(node, argument))
                return (struct chain_finding){.node = node};
            id = READ_PUBLISHED(node->next);
        }
        if (!id && version % 2 == 0 && version == READ_ONCE(*shared_version))
            return (struct chain_finding){0};
    }
    return (struct chain_finding){.unsure = true};
}
