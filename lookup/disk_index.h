/* What memory knows of the packets on the disk: where each one lies, by the hash of its name, and
 * which regions of the disk hold names under a prefix. It holds no names, so every answer is a
 * guess that the disk confirms.
 *
 * The disk's thread is the one writer. The calls under "Any thread" take no lock. */
#pragma once

#include "lookup/index/chain_table.h"
#include "ndn/name.h"

enum {
    DISK_PREFIX_DEPTH = 16,     /* a longer prefix is looked up by its first components */
    DISK_ENTRY_MEMORY = 28,     /* bytes, with the entry's part of the buckets */
    DISK_PREFIXES_A_PACKET = 4, /* on average, that the index has room for */
    DISK_OFFSET_BITS = 26,
};

#define DISK_PACKET_LIMIT 2e9

struct disk_entry {
    struct chain_node node; /* its key is the high half of the name's hash */
    uint32_t hash_low;
    /* See disk_content_tag. It is 0 once the entry is dead or condemned. Any thread may clear it.
     */
    uint32_t content;
    uint32_t offset : DISK_OFFSET_BITS; /* of its record, within the region */
    uint32_t dead : 1;
    uint32_t stale : 1; /* known not to be fresh */
    uint32_t used : 1;  /* it has had a hit */
    uint32_t pinned : 1;
    uint32_t unreadable : 1; /* a read failed, so the next copy that comes is written */
    uint32_t survives : 1;   /* it is to be copied out of a region that is being reclaimed */
    uint16_t size;           /* of the packet */
    uint16_t account;        /* see lookup/cache_rules.h */
};

/* A prefix's node has these bits in its key. */
#define DISK_PREFIX_HAS_DATA (UINT32_C(1) << 31)
#define DISK_PREFIX_HAS_FRESH (UINT32_C(1) << 30)

/* The owner of each list of nodes is a region's number. */
struct disk_index {
    struct chain_table entries, prefixes;
    uint64_t hash_seed;    /* the router's */
    uint64_t content_seed; /* the disk's */
    uint64_t spare;
    uint64_t limit; /* of packets */

    /* Any thread may READ_ONCE these. */
    _Alignas(CACHE_LINE) bool loading; /* the disk holds packets that are not indexed yet */
    bool any_condemned;
    uint32_t erasures; /* rises at each step of an erase */
    _Alignas(CACHE_LINE) uint64_t packets, removals;
};

/* Set the seeds and `limit` first. There is room for `spare` packets beyond the limit. False when
 * out of memory. */
bool disk_index_init(struct disk_index *index, uint64_t spare, struct regions *regions);

/* Whether the lists hold the nodes of `limit` packets, dead ones included. */
bool disk_index_is_full(const struct disk_index *index);

/* Whether one more name, with all its prefixes, has room. disk_index_takes_new keeps half of the
 * spare nodes for packets that move. */
bool disk_index_has_room(const struct disk_index *index);
bool disk_index_takes_new(const struct disk_index *index);

static inline struct disk_entry *disk_index_at(const struct disk_index *index, uint32_t id)
{
    return (struct disk_entry *)index->entries.nodes + id;
}

static inline uint32_t disk_index_id(const struct disk_index *index, const struct disk_entry *entry)
{
    return (uint32_t)(entry - disk_index_at(index, 0));
}

static inline uint64_t disk_entry_hash(const struct disk_entry *entry)
{
    return (uint64_t)READ_ONCE(entry->node.key) << 32 | READ_ONCE(entry->hash_low);
}

/* Adds a dead entry to a list, or returns NULL. disk_index_link brings it to life. */
struct disk_entry *disk_index_add(struct disk_index *index, struct chain_list *list);
void disk_index_link(struct disk_index *index, struct disk_entry *entry, uint64_t hash,
                     uint32_t content);
void disk_index_unlink(struct disk_index *index, struct disk_entry *entry);

/* The newest linked entry with a hash, or NULL. */
struct disk_entry *disk_index_find(const struct disk_index *index, uint64_t hash);

/* Notes that a list's region holds a name under each of its proper prefixes, except those of up to
 * `known` bytes. False when out of memory. */
bool disk_index_add_prefixes(struct disk_index *index, struct chain_list *list, struct name name,
                             size_t known, bool fresh);

/* The key of the nodes whose regions may hold longer names under a prefix, which is not "/". */
uint32_t disk_prefix_key(const struct disk_index *index, struct name prefix);

/* ---- Any thread ---- */

/* A packet's checksum, and 32 bits of it that tell two packets of one name apart. A tag is never
 * 0. */
static inline uint64_t disk_content_sum(const struct disk_index *index, const uint8_t *wire,
                                        size_t size)
{
    return name_hash((struct name){wire, size}, index->content_seed);
}

static inline uint32_t disk_content_tag(uint64_t sum)
{
    return (uint32_t)sum ? (uint32_t)sum : 1;
}

static inline void disk_index_prefetch(const struct disk_index *index, uint64_t hash)
{
    __builtin_prefetch(chain_table_head(&index->entries, (uint32_t)(hash >> 32)));
}

/* This is true only if the index certainly has the name. */
bool disk_index_has(const struct disk_index *index, uint64_t hash);

/* These are false only if the index certainly lacks such Data. disk_index_may_match looks for
 * names that are longer than the prefix. */
bool disk_index_may_hold(const struct disk_index *index, uint64_t hash);
bool disk_index_may_match(const struct disk_index *index, struct name prefix, bool must_be_fresh);

/* Has the writer remove a name's entry unless its tag is `content`. It is for a thread that cannot
 * send the writer a message. */
void disk_index_condemn(struct disk_index *index, uint64_t hash, uint32_t content);

/* The bytes that the index takes now. */
uint64_t disk_index_memory(const struct disk_index *index);
