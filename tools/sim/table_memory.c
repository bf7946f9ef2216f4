#include "tools/sim/table_memory.h"

#include <stdlib.h>

#define SMALL_REGION (64 * KIB)
#define BLOCK_SIZE (2 * MIB)
#define STAGGER_SPAN (4 * KIB) /* no page is smaller */

static void *reserve(const struct memory_source *source, size_t size)
{
    struct table_packer *packer = ((const struct table_memory *)source)->packer;
    if (size > SMALL_REGION) {
        char *region = memory_lazy.reserve(&memory_lazy, size + STAGGER_SPAN);
        return region ? region + packer->turn++ * 7 * CACHE_LINE % STAGGER_SPAN : NULL;
    }
    size = round_up(size, CACHE_LINE);
    if (size > packer->left) {
        char *block = regions_reserve(&packer->blocks, BLOCK_SIZE);
        if (!block)
            return NULL;
        packer->next = block, packer->left = BLOCK_SIZE;
    }
    packer->left -= size;
    packer->next += size;
    return packer->next - size;
}

static void release(const struct memory_source *source, void *region, size_t size)
{
    if (size > SMALL_REGION)
        memory_lazy.release(&memory_lazy, (char *)region - (uintptr_t)region % STAGGER_SPAN,
                            size + STAGGER_SPAN);
}

struct table_memory *table_memory_create(bool huge_pages)
{
    struct table_memory *memory = calloc(1, sizeof *memory + sizeof *memory->packer);
    if (!memory)
        return NULL;
    *memory = (struct table_memory){{reserve, release}, (struct table_packer *)(memory + 1)};
    memory->packer->blocks.source = huge_pages ? &memory_lazy_huge : &memory_lazy;
    return memory;
}

void table_memory_destroy(struct table_memory *memory)
{
    if (memory)
        regions_release(&memory->packer->blocks);
    free(memory);
}
