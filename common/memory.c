#include "common/memory.h"

#include <stdlib.h>
#include <sys/mman.h>

#define HUGE_PAGE (2 * MIB)

struct region {
    struct region *next;
    void *start;
    size_t size;
};

static void *reserve_lazy(const struct memory_source *source, size_t size)
{
    void *region = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (region == MAP_FAILED)
        return NULL;
    /* Advice only: a kernel without transparent huge pages refuses it, and all still works. */
    madvise(region, size, source == &memory_lazy_huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    return region;
}

static void release_lazy(const struct memory_source *source, void *region, size_t size)
{
    munmap(region, size);
}

/* The kernel aligns a mapping to huge pages only when its size is a multiple of one. */
static size_t huge_size(size_t size)
{
    return size < HUGE_PAGE / 2 ? size : round_up(size, HUGE_PAGE);
}

static void *reserve_huge(const struct memory_source *source, size_t size)
{
    return reserve_lazy(source, huge_size(size));
}

static void release_huge(const struct memory_source *source, void *region, size_t size)
{
    munmap(region, huge_size(size));
}

const struct memory_source memory_lazy = {reserve_lazy, release_lazy};
const struct memory_source memory_lazy_huge = {reserve_huge, release_huge};

void *regions_reserve(struct regions *regions, size_t size)
{
    size = MAX(size, 1);
    struct region *region = malloc(sizeof *region);
    void *start = region ? regions->source->reserve(regions->source, size) : NULL;
    if (!start) {
        free(region);
        return NULL;
    }
    *region = (struct region){regions->list, start, size};
    regions->list = region;
    return start;
}

void regions_release(struct regions *regions)
{
    while (regions->list) {
        struct region *region = regions->list;
        regions->list = region->next;
        regions->source->release(regions->source, region->start, region->size);
        free(region);
    }
}
