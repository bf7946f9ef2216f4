/* NDN names, held as the value of their Name element, and their hashes. Nothing here allocates. */
#pragma once

#include "ndn/tlv.h"

enum {
    PACKET_SIZE_LIMIT = 8800, /* of an Interest or Data, and so of a name */
    DIGEST_SIZE = 32,
    DIGEST_COMPONENT_SIZE = 2 + DIGEST_SIZE,
};

enum component_type {
    COMPONENT_IMPLICIT_DIGEST = 1,
    COMPONENT_PARAMETERS_DIGEST = 2,
    COMPONENT_GENERIC = 8,
    COMPONENT_KEYWORD = 32,
    COMPONENT_SEGMENT = 50,
    COMPONENT_BYTE_OFFSET = 52,
    COMPONENT_VERSION = 54,
    COMPONENT_TIMESTAMP = 56,
    COMPONENT_SEQUENCE = 58,
};

/* Borrows its bytes, which are whole components in their shortest encoding. So names are equal,
 * or one is a prefix of another, exactly when their bytes are. */
struct name {
    const uint8_t *bytes;
    size_t size;
};

/* The name whose encoded components are a string literal. */
#define NAME_LITERAL(bytes) ((struct name){(const uint8_t *)(bytes), sizeof(bytes) - 1})

/* memcmp for equality, inline: most names are too short to repay a call. */
static ALWAYS_INLINE bool bytes_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    if (size < 8 || size > 128)
        return !size || memcmp(a, b, size) == 0;
    uint64_t left, right;
    for (size_t at = 0; at < size - 8; at += 8) {
        memcpy(&left, a + at, 8);
        memcpy(&right, b + at, 8);
        if (left != right)
            return false;
    }
    memcpy(&left, a + size - 8, 8);
    memcpy(&right, b + size - 8, 8);
    return left == right;
}

static ALWAYS_INLINE bool name_equal(struct name a, struct name b)
{
    return a.size == b.size && bytes_equal(a.bytes, b.bytes, a.size);
}

static ALWAYS_INLINE bool name_starts_with(struct name name, struct name prefix)
{
    return name.size >= prefix.size && bytes_equal(name.bytes, prefix.bytes, prefix.size);
}

/* Whether a name is under /localhost or /localhop, and so goes one hop at most. */
static inline bool name_is_scoped(struct name name)
{
    return name_starts_with(name, NAME_LITERAL("\010\011localhost")) ||
           name_starts_with(name, NAME_LITERAL("\010\010localhop"));
}

/* XXH3 of the bytes. Tables take the bucket from the top 32 bits and a tag from the low 16. */
uint64_t name_hash(struct name name, uint64_t seed);

/* The worker that owns a hash. It uses bits 16 to 31, which the tables do not. */
static inline uint32_t hash_shard(uint64_t hash, uint32_t shards)
{
    return scale_to((uint32_t)hash & 0xffff0000U, shards);
}

/* Walks a name's prefixes from "/" to the whole name:
 *     for (struct prefixes at = prefixes_of(name); at.valid; prefixes_next(&at)) */
struct prefixes {
    struct name prefix;
    uint32_t depth; /* components in it */
    bool valid;
    struct cursor rest;
};

static inline struct prefixes prefixes_of(struct name name)
{
    return (struct prefixes){{name.bytes, 0}, 0, true, cursor_over(name.bytes, name.size)};
}

static ALWAYS_INLINE void prefixes_next(struct prefixes *at)
{
    struct tlv component;
    at->valid = cursor_read(&at->rest, &component);
    at->prefix.size = (size_t)(at->rest.at - at->prefix.bytes);
    at->depth++;
}

/* Whether bytes from outside are a name as this file means it, with digests of the right size. */
bool name_is_well_formed(struct name name);

uint32_t name_depth(struct name name);

/* Orders names by their bytes, as memcmp does, so that longer names follow their prefix. */
int name_compare_bytes(struct name a, struct name b);

/* Returns the longest of `prefixes` that the name starts with, or NULL. */
const struct name *name_longest_prefix(struct name name, const struct name *prefixes, size_t count);

/* Returns the name without its last component. */
struct name name_parent(struct name name);

/* Hashes ever longer prefixes of one name in time linear in the longest, where name_hash on each
 * would be quadratic. Start it with `hashed` at 0. */
struct prefix_hasher {
    size_t hashed;
    _Alignas(CACHE_LINE) uint8_t state[640];
};

/* Equals name_hash(prefix, seed). */
uint64_t prefix_hash(struct prefix_hasher *hasher, struct name prefix, uint64_t seed);
