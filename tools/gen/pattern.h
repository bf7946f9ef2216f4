/* The content of generated Data. It follows from the name and the size, so a consumer can check
 * every byte without a digest: little-endian 64-bit words, counting on from XXH3(name, size). */
#pragma once

#include "ndn/name.h"

#define PATTERN_STEP UINT64_C(0x9e3779b97f4a7c15)

static inline void pattern_write(struct name name, uint8_t *content, size_t size)
{
    uint64_t word = name_hash(name, size);
    for (size_t i = 0; i < size / 8; i++, word += PATTERN_STEP)
        memcpy(content + 8 * i, &(uint64_t){htole64(word)}, 8);
    for (size_t at = size - size % 8; at < size; at++, word >>= 8)
        content[at] = (uint8_t)word;
}

/* Empty content never matches. */
static inline bool pattern_matches(struct name name, const uint8_t *content, size_t size)
{
    uint64_t word = name_hash(name, size), difference = 0;
    for (size_t i = 0; i < size / 8; i++, word += PATTERN_STEP) {
        uint64_t found;
        memcpy(&found, content + 8 * i, 8);
        difference |= le64toh(found) ^ word;
    }
    for (size_t at = size - size % 8; at < size; at++, word >>= 8)
        difference |= content[at] ^ (uint8_t)word;
    return size && !difference;
}
