/* Where tables get their memory: large zeroed regions, taken once at start-up. */
#pragma once

#include "common/error.h"

struct memory_source {
    /* Zeroed and aligned to a cache line; NULL on failure. */
    void *(*reserve)(const struct memory_source *source, size_t size);
    void (*release)(const struct memory_source *source, void *region, size_t size);
};

/* Address space that takes real memory only as it is touched, on the toucher's NUMA node. */
extern const struct memory_source memory_lazy;

/* The same, asking the kernel for transparent huge pages: fewer TLB misses, coarser growth. */
extern const struct memory_source memory_lazy_huge;

/* The regions of one owner, released together. Start it as {.source = ...}. */
struct regions {
    const struct memory_source *source;
    struct region *list;
};

/* NULL on failure. */
void *regions_reserve(struct regions *regions, size_t size);
void regions_release(struct regions *regions);
