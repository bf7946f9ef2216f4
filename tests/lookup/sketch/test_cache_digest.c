#include <bloom.h>
#include <stdlib.h>

#include "lookup/sketch/cache_digest.h"
#include "tests/support/suite.h"

enum { NAMES = 20000, STRANGERS = 300000 };
static const double rates[] = {0.2, 0.05, 0.01, 0.001};

static bool has(struct cache_digest digest, uint64_t hash)
{
    struct digest_block bits = cache_digest_bits(hash);
    return cache_digest_has(digest, hash, &bits);
}

TEST_EACH(it_misses_nothing_and_errs_at_the_chosen_rate_as_libbloom_does, COUNT_OF(rates))
{
    struct cache_digest digest;
    struct bloom bloom;
    ck_assert(cache_digest_init(&digest, (uint32_t)cache_digest_blocks(NAMES, rates[_i])));
    ck_assert_int_eq(bloom_init(&bloom, NAMES, rates[_i]), 0);
    for (uint64_t name = 0; name < NAMES; name++) {
        uint64_t hash = random_mix(name);
        cache_digest_add(digest, hash);
        bloom_add(&bloom, &hash, sizeof hash);
    }
    for (uint64_t name = 0; name < NAMES; name++)
        require(has(digest, random_mix(name)));
    double ours = 0, theirs = 0, expected = rates[_i] * STRANGERS;
    for (uint64_t name = NAMES; name < NAMES + STRANGERS; name++) {
        uint64_t hash = random_mix(name);
        ours += has(digest, hash);
        theirs += bloom_check(&bloom, &hash, sizeof hash);
    }
    ck_assert_double_eq_tol(ours / expected, 1, 0.2);
    ck_assert_double_eq_tol(ours / theirs, 1, 0.25);
    ck_assert_double_lt((double)cache_digest_size(digest) / bloom.bytes, _i ? 1.2 : 1.5);
    bloom_free(&bloom);
    free(digest.blocks);
}

/* Peers of different releases must agree on this. */
TEST(a_hash_has_the_documented_bits)
{
    struct cache_digest digest;
    ck_assert(cache_digest_init(&digest, 4));
    uint64_t hash = UINT64_C(0x8000000000000001), mixed = random_mix(hash);
    ck_assert_uint_eq(random_mix(1), UINT64_C(0x5692161d100b05e5));
    cache_digest_add(digest, hash);
    const uint8_t *block = (const uint8_t *)&digest.blocks[2];
    for (unsigned word = 0; word < 8; word++) {
        unsigned bit = mixed >> 8 * word & 63;
        ck_assert_uint_eq(block[8 * word + bit / 8], 1U << bit % 8);
    }
    free(digest.blocks);
}
