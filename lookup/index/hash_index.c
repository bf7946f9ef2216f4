#include "lookup/index/hash_index.h"

/* Entries never move back, so overflow builds up in a table whose entries come and go. With five of
 * ten slots taken, one search in 14 for an absent hash reads a second bucket. With six taken, one
 * in 5 does. */
enum { MEAN_LOAD = 5 };

_Static_assert(sizeof(struct bucket) == CACHE_LINE, "a bucket is one cache line");

bool hash_index_init(struct hash_index *index, size_t capacity, struct regions *regions)
{
    index->bucket_count = (uint32_t)(capacity / MEAN_LOAD + 1);
    index->buckets = regions_reserve(regions, index->bucket_count * sizeof(struct bucket));
    return index->buckets;
}

void hash_index_insert(struct hash_index *index, uint64_t hash, uint32_t ref)
{
    struct bucket *bucket = hash_index_home(index, hash);
    uint32_t free_slots;
    for (; !(free_slots = bucket_match(bucket, 0)); bucket = hash_index_after(index, bucket))
        bucket->overflow++;
    int slot = __builtin_ctz(free_slots);
    bucket->tags[slot] = hash_tag(hash);
    bucket->refs[slot] = ref;
}

/* The slot of an entry in this bucket, or -1. */
static ALWAYS_INLINE int slot_of(const struct bucket *bucket, uint64_t hash, uint32_t ref)
{
    for (uint32_t matches = bucket_match(bucket, hash_tag(hash)); matches; matches &= matches - 1)
        if (bucket->refs[__builtin_ctz(matches)] == ref)
            return __builtin_ctz(matches);
    return -1;
}

void hash_index_remove(struct hash_index *index, uint64_t hash, uint32_t ref)
{
    struct bucket *bucket = hash_index_home(index, hash);
    int slot;
    for (; (slot = slot_of(bucket, hash, ref)) < 0; bucket = hash_index_after(index, bucket))
        bucket->overflow--;
    bucket->tags[slot] = 0;
}

void hash_index_replace(struct hash_index *index, uint64_t hash, uint32_t ref, uint32_t new_ref)
{
    struct bucket *bucket = hash_index_home(index, hash);
    int slot;
    while ((slot = slot_of(bucket, hash, ref)) < 0)
        bucket = hash_index_after(index, bucket);
    bucket->refs[slot] = new_ref;
}
