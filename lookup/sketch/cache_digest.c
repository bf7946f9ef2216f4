#include "lookup/sketch/cache_digest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FULLEST = 256 }; /* names a block, at which nearly every answer is yes */

/* Blocks fill unevenly, by a Poisson law, so the usual formula for the mean load would flatter. */
static double false_positive_rate(double load)
{
    double rate = 0, chance = exp(-load), clear = 1;
    for (int names = 1; names < 2 * FULLEST; names++) {
        chance *= load / names;
        clear *= 63.0 / 64;
        rate += chance * pow(1 - clear, DIGEST_BLOCK_WORDS);
    }
    return rate;
}

uint64_t cache_digest_blocks(uint64_t entries, double rate)
{
    double low = 0.01, high = FULLEST;
    while (high > low * 1.002) {
        double load = sqrt(low * high);
        *(false_positive_rate(load) > rate ? &high : &low) = load;
    }
    return (uint64_t)fmax(ceil((double)entries / low), 1);
}

bool cache_digest_init(struct cache_digest *digest, uint32_t block_count)
{
    size_t size = block_count * sizeof *digest->blocks;
    void *blocks = aligned_alloc(CACHE_LINE, size);
    *digest =
        (struct cache_digest){blocks ? memset(blocks, 0, size) : NULL, blocks ? block_count : 0};
    return blocks;
}
