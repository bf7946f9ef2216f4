#include "dataplane/port/ip/checksum.h"

/* DPDK's rte_raw_cksum adds two bytes at a time, or as the compiler sees fit. */
typedef uint32_t lanes __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint64_t wide_lanes __attribute__((vector_size(32)));

/* clang 14 exports no symbol for clones, and ThreadSanitizer has not started when one is chosen. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define FOR_EACH_CPU __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_CPU
#endif

/* From byte N on, this keeps the last N bytes of a vector. */
static const _Alignas(CACHE_LINE) uint64_t keep_last[] = {
    0, 0, 0, 0, UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};

FOR_EACH_CPU static uint64_t add_vectors(const void *bytes, size_t size)
{
    const uint8_t *at = bytes, *end = at + (size & ~(size_t)1);
    uint16_t word = 0;
    if (size % 2)
        memcpy(&word, end, 1);
    uint64_t sum = word;
    if (UNLIKELY(size < sizeof(lanes))) {
        for (; at < end; at += sizeof word, sum += word)
            memcpy(&word, at, sizeof word);
        return sum;
    }
    /* Whole lanes may wrap round, since the sum of their upper halves tells that of the lower. */
    lanes whole = *(const lanes *)(end - sizeof(lanes)) &
                  *(const lanes *)((const uint8_t *)keep_last + (size_t)(end - at) % sizeof(lanes));
    lanes upper = whole >> 16;
    for (end -= sizeof(lanes); at <= end; at += sizeof(lanes)) {
        whole += *(const lanes *)at;
        upper += *(const lanes *)at >> 16;
    }
    wide_lanes pairs = (wide_lanes)(whole - (upper << 16) + upper);
    uint64_t pair = (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
    return sum + (uint32_t)pair + (pair >> 32);
}

uint64_t checksum_add_any(const void *bytes, size_t size)
{
    return add_vectors(bytes, size);
}
