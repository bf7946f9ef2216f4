/* The Internet checksum (RFC 1071). Sums are of words as they lie in memory, so a result is stored
 * without swapping, and a number is swapped before it is added. */
#pragma once

#include <string.h>

#include "common/base.h"

/* The sum of fewer than 65,536 bytes, not yet folded. It is below 2^48, so many can be added. */
uint64_t checksum_add(const void *bytes, size_t size);

/* The same for a constant, small multiple of four bytes. */
static ALWAYS_INLINE uint64_t checksum_add_words(const void *bytes, size_t size)
{
    uint64_t sum = 0;
    for (size_t at = 0; at < size; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, (const uint8_t *)bytes + at, sizeof word);
        sum += word;
    }
    return sum;
}

/* Adding a number to itself with its halves swapped leaves their sum, and its carry, on top. */
static ALWAYS_INLINE uint16_t checksum_fold(uint64_t sum)
{
    uint32_t half = (uint32_t)((sum + (sum << 32 | sum >> 32)) >> 32);
    return (uint16_t)((half + (half << 16 | half >> 16)) >> 16);
}

/* What bytes add to a sum when they lie `offset` bytes into it. */
static inline uint64_t checksum_at(uint64_t sum, size_t offset)
{
    return offset % 2 ? sum << 8 : sum;
}

/* Of a sum over bytes that include their checksum. */
static ALWAYS_INLINE bool checksum_is_right(uint64_t sum)
{
    return checksum_fold(sum) == UINT16_MAX;
}
