#include "lookup/disk_index.h"

#define PREFIX_NODE_LIMIT UINT64_C(4000000000)
#define PREFIX_KEY_MASK (DISK_PREFIX_HAS_FRESH - 1)

/* A region's own nodes are near the start of their chains while it is being filled. One that lies
 * further on is added a second time, which does no harm. */
enum { RECENT_NODES = 8 };

enum { CONDEMN_TRIES = 8 };

_Static_assert(sizeof(struct disk_entry) + sizeof(uint32_t) == DISK_ENTRY_MEMORY,
               "it is as stated");

static uint64_t prefixes_for(uint64_t packets)
{
    return MIN(DISK_PREFIXES_A_PACKET * packets, PREFIX_NODE_LIMIT);
}

bool disk_index_init(struct disk_index *index, uint64_t spare, struct regions *regions)
{
    index->spare = spare;
    return chain_table_init(&index->entries, index->limit + spare, sizeof(struct disk_entry),
                            UINT32_MAX, regions) &&
           chain_table_init(&index->prefixes,
                            prefixes_for(index->limit) + DISK_PREFIX_DEPTH * spare,
                            sizeof(struct chain_node), PREFIX_KEY_MASK, regions);
}

static bool holds(const struct disk_index *index, uint64_t beyond_limit)
{
    return (uint64_t)index->entries.pages_used * CHAIN_PAGE_NODES >= index->limit + beyond_limit ||
           (uint64_t)index->prefixes.pages_used * CHAIN_PAGE_NODES >=
               prefixes_for(index->limit) + DISK_PREFIX_DEPTH * beyond_limit;
}

bool disk_index_is_full(const struct disk_index *index)
{
    return holds(index, 0);
}

bool disk_index_takes_new(const struct disk_index *index)
{
    return !holds(index, index->spare / 2);
}

bool disk_index_has_room(const struct disk_index *index)
{
    _Static_assert((int)DISK_PREFIX_DEPTH <= (int)CHAIN_PAGE_NODES, "one page is enough");
    return index->entries.pages_used < index->entries.page_limit &&
           index->prefixes.pages_used < index->prefixes.page_limit;
}

struct disk_entry *disk_index_add(struct disk_index *index, struct chain_list *list)
{
    uint32_t id = chain_list_add(&index->entries, list);
    if (!id)
        return NULL;
    struct disk_entry *entry = disk_index_at(index, id);
    size_t shared = offsetof(struct disk_entry, content) + sizeof entry->content;
    memset((uint8_t *)entry + shared, 0, sizeof *entry - shared);
    entry->dead = true;
    return entry;
}

void disk_index_link(struct disk_index *index, struct disk_entry *entry, uint64_t hash,
                     uint32_t content)
{
    entry->dead = false;
    WRITE_ONCE(entry->hash_low, (uint32_t)hash);
    WRITE_ONCE(entry->content, content);
    chain_table_link(&index->entries, disk_index_id(index, entry), (uint32_t)(hash >> 32));
}

void disk_index_unlink(struct disk_index *index, struct disk_entry *entry)
{
    chain_table_unlink(&index->entries, disk_index_id(index, entry));
    WRITE_ONCE(entry->content, 0);
    entry->dead = true;
}

struct disk_entry *disk_index_find(const struct disk_index *index, uint64_t hash)
{
    for (uint32_t id = *chain_table_head(&index->entries, (uint32_t)(hash >> 32)); id;) {
        struct disk_entry *entry = disk_index_at(index, id);
        if (disk_entry_hash(entry) == hash)
            return entry;
        id = entry->node.next;
    }
    return NULL;
}

static uint32_t key_of(const struct disk_index *index, struct name prefix)
{
    return (uint32_t)(name_hash(prefix, index->hash_seed) >> 32) & PREFIX_KEY_MASK;
}

uint32_t disk_prefix_key(const struct disk_index *index, struct name prefix)
{
    struct prefixes at = prefixes_of(prefix);
    while (at.prefix.size < prefix.size && at.depth < DISK_PREFIX_DEPTH)
        prefixes_next(&at);
    return key_of(index, at.prefix);
}

static bool add_prefix(struct chain_table *table, struct chain_list *list, uint32_t key)
{
    uint32_t id = *chain_table_head(table, key);
    for (int step = 0; id && step < RECENT_NODES; step++) {
        struct chain_node *node = chain_table_at(table, id);
        if (chain_node_has_key(table, node, key) && chain_table_owner(table, id) == list->owner) {
            if (key & ~node->key)
                WRITE_ONCE(node->key, node->key | key);
            return true;
        }
        id = node->next;
    }
    id = chain_list_add(table, list);
    if (id)
        chain_table_link(table, id, key);
    return id;
}

bool disk_index_add_prefixes(struct disk_index *index, struct chain_list *list, struct name name,
                             size_t known, bool fresh)
{
    uint32_t bits = DISK_PREFIX_HAS_DATA | (fresh ? DISK_PREFIX_HAS_FRESH : 0);
    for (struct prefixes at = prefixes_of(name);
         at.valid && at.prefix.size < name.size && at.depth <= DISK_PREFIX_DEPTH;
         prefixes_next(&at))
        if (at.prefix.size > known &&
            !add_prefix(&index->prefixes, list, key_of(index, at.prefix) | bits))
            return false;
    return true;
}

static bool is_live_entry(const struct chain_node *node, uint32_t hash_low)
{
    const struct disk_entry *entry = (const struct disk_entry *)node;
    return READ_ONCE(entry->hash_low) == hash_low && READ_ONCE(entry->content);
}

static struct chain_finding search_entries(const struct disk_index *index, uint64_t hash)
{
    return chain_table_search(&index->entries, (uint32_t)(hash >> 32), is_live_entry,
                              (uint32_t)hash);
}

bool disk_index_has(const struct disk_index *index, uint64_t hash)
{
    return search_entries(index, hash).node;
}

bool disk_index_may_hold(const struct disk_index *index, uint64_t hash)
{
    struct chain_finding found = search_entries(index, hash);
    return found.node || found.unsure;
}

static bool has_bit(const struct chain_node *node, uint32_t bit)
{
    return READ_ONCE(node->key) & bit;
}

bool disk_index_may_match(const struct disk_index *index, struct name prefix, bool must_be_fresh)
{
    if (!prefix.size)
        return READ_ONCE(index->packets);
    struct chain_finding found =
        chain_table_search(&index->prefixes, disk_prefix_key(index, prefix), has_bit,
                           must_be_fresh ? DISK_PREFIX_HAS_FRESH : DISK_PREFIX_HAS_DATA);
    return found.node || found.unsure;
}

/* The writer may be moving the packet to a new entry, so this looks until it finds none. */
void disk_index_condemn(struct disk_index *index, uint64_t hash, uint32_t content)
{
    for (int try = 0; try < CONDEMN_TRIES; try++) {
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
        struct chain_finding found = search_entries(index, hash);
        struct disk_entry *entry = (struct disk_entry *)found.node;
        if (entry ? READ_ONCE(entry->content) == content : !found.unsure)
            return;
        if (entry) {
            WRITE_ONCE(entry->content, 0);
            PUBLISH(index->any_condemned, true);
        }
    }
}

uint64_t disk_index_memory(const struct disk_index *index)
{
    return chain_table_memory(&index->entries) + chain_table_memory(&index->prefixes);
}
