/* Both filters are given the name's hash, which a packet already has. */
#include <bloom.h>
#include <stdlib.h>

#include "benches/micro/micro.h"
#include "lookup/sketch/cache_digest.h"

#define RATE 0.01

struct filter {
    const uint64_t *hashes; /* of the names to add, and then of as many others */
    struct cache_digest digest;
    struct bloom bloom; /* used where the digest has no blocks */
    size_t false_positives;
};

static size_t add(struct micro *micro, void *state)
{
    struct filter *filter = state;
    for (const uint64_t *hash = filter->hashes; hash < filter->hashes + micro->entries; hash++) {
        if (filter->digest.blocks)
            cache_digest_add(filter->digest, *hash);
        else
            bloom_add(&filter->bloom, hash, sizeof *hash);
    }
    return micro->entries; /* the next row checks that they are all there */
}

static size_t count_present(struct filter *filter, const uint64_t *hashes, size_t count)
{
    size_t present = 0;
    for (const uint64_t *hash = hashes; hash < hashes + count; hash++) {
        if (filter->digest.blocks) {
            struct digest_block bits = cache_digest_bits(*hash);
            present += cache_digest_has(filter->digest, *hash, &bits);
        } else {
            present += bloom_check(&filter->bloom, hash, sizeof *hash) == 1;
        }
    }
    return present;
}

static size_t find_present(struct micro *micro, void *state)
{
    struct filter *filter = state;
    return count_present(filter, filter->hashes, micro->entries);
}

/* A false positive is no wrong answer; the note gives their rate. */
static size_t find_absent(struct micro *micro, void *state)
{
    struct filter *filter = state;
    filter->false_positives =
        count_present(filter, filter->hashes + micro->entries, micro->entries);
    return micro->entries;
}

static json_t *compare(struct micro *micro, const char *operation, micro_pass_fn *pass,
                       struct filter filters[2])
{
    return micro_compare(micro, operation, (struct micro_contender){"cairn", pass, &filters[0]},
                         (struct micro_contender){"libbloom", pass, &filters[1]});
}

static bool measure(struct micro *micro, struct filter filters[2])
{
    json_t *row = NULL;
    if (!compare(micro, "add", add, filters) ||
        !compare(micro, "find, present", find_present, filters) ||
        !(row = compare(micro, "find, absent", find_absent, filters)))
        return false;
    double entries = (double)micro->entries;
    json_t *note = json_sprintf("%.2f%% false at %.1f bits a name; libbloom %.2f%% at %.1f",
                                100 * (double)filters[0].false_positives / entries,
                                8 * (double)cache_digest_size(filters[0].digest) / entries,
                                100 * (double)filters[1].false_positives / entries,
                                filters[1].bloom.bits / entries);
    return json_object_set_new(row, "note", note) == 0 || fail_memory(micro->error);
}

bool micro_digest(struct micro *micro)
{
    uint64_t *hashes = regions_reserve(&micro->regions, 2 * micro->entries * sizeof *hashes);
    for (size_t i = 0; hashes && i < 2 * micro->entries; i++)
        hashes[i] = name_hash(micro_name(&micro->keys[i]), 0);
    struct filter filters[2] = {{.hashes = hashes}, {.hashes = hashes}};
    bool made = hashes &&
                cache_digest_init(&filters[0].digest,
                                  (uint32_t)cache_digest_blocks(micro->entries, RATE)) &&
                bloom_init(&filters[1].bloom, (int)micro->entries, RATE) == 0;
    bool done = made ? measure(micro, filters) : fail_memory(micro->error);
    free(filters[0].digest.blocks);
    bloom_free(&filters[1].bloom);
    return done;
}
