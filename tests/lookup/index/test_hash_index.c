#include "common/random.h"
#include "lookup/index/hash_index.h"
#include "tests/support/suite.h"

static const uint32_t capacities[] = {1, 5, 6, 11, 12, 40, 300};

static int times_found(const struct hash_index *index, uint64_t hash, uint32_t ref)
{
    int times = 0;
    struct probe probe = hash_index_probe(index, hash);
    for (uint32_t candidate; (candidate = hash_index_next(index, &probe));)
        times += candidate == ref;
    return times;
}

/* The edges of signed and of saturating arithmetic, and the tag of a free slot. */
static const uint16_t tags[] = {0, 1, 0x00ff, 0x7fff, 0x8000, 0xff00, 0xffff};

TEST_EACH(the_vector_match_is_the_plain_one_for_every_set_of_slots, COUNT_OF(tags))
{
    uint16_t tag = tags[_i];
    /* What follows the tags in a bucket looks like the tag too. */
    _Alignas(CACHE_LINE) struct bucket bucket = {.overflow = tag * 0x10001U};
    for (int slot = 0; slot < BUCKET_SLOTS; slot++)
        bucket.refs[slot] = bucket.overflow;
    for (uint32_t slots = 0; slots < 1U << BUCKET_SLOTS; slots++) {
        for (int bit = 0; bit < 16; bit++) {
            for (int slot = 0; slot < BUCKET_SLOTS; slot++)
                bucket.tags[slot] = slots >> slot & 1 ? tag : tag ^ 1U << bit;
            require(bucket_match_plain(&bucket, tag) == slots);
            require(bucket_match(&bucket, tag) == slots);
        }
    }
}

TEST_EACH(an_index_under_churn_holds_what_was_put_in, COUNT_OF(capacities))
{
    struct regions regions = {.source = &memory_lazy};
    struct random random = {_i};
    struct hash_index index;
    struct {
        uint64_t hash;
        uint32_t ref;
    } model[300] = {0};
    uint32_t capacity = capacities[_i];
    ck_assert(hash_index_init(&index, capacity, &regions));
    for (uint32_t ref = 1; ref < 20000; ref++) {
        __auto_type entry = &model[random_below(&random, capacity)];
        uint32_t old = entry->ref;
        entry->ref = ref;
        if (!old) {
            /* Few homes and tags, the last bucket and tag 0 among them. */
            entry->hash = (random_next(&random) & 0xc000000000000003) | 0x3fffffff00000000;
            hash_index_insert(&index, entry->hash, ref);
        } else if (random_below(&random, 4)) {
            hash_index_replace(&index, entry->hash, old, ref);
        } else {
            hash_index_remove(&index, entry->hash, old);
            entry->ref = 0;
        }
        require(times_found(&index, entry->hash, old) == 0);
        entry = &model[random_below(&random, capacity)];
        require(times_found(&index, entry->hash, entry->ref) == (entry->ref != 0));
    }
    for (uint32_t i = 0; i < capacity; i++)
        if (model[i].ref)
            hash_index_remove(&index, model[i].hash, model[i].ref);
    for (uint32_t i = 0; i < index.bucket_count; i++)
        require(index.buckets[i].overflow == 0);
    regions_release(&regions);
}

TEST(candidates_may_be_removed_during_a_probe)
{
    struct regions regions = {.source = &memory_lazy};
    struct hash_index index;
    ck_assert(hash_index_init(&index, 35, &regions));
    for (uint32_t ref = 1; ref <= 35; ref++)
        hash_index_insert(&index, UINT64_MAX, ref);
    int removed = 0;
    struct probe probe = hash_index_probe(&index, UINT64_MAX);
    for (uint32_t ref; (ref = hash_index_next(&index, &probe)); removed++)
        hash_index_remove(&index, UINT64_MAX, ref);
    ck_assert_int_eq(removed, 35);
    regions_release(&regions);
}
