#include "lookup/index/slab.h"

#include <string.h>
#include <sys/mman.h>

enum {
    PAGE_UNITS = SLAB_PAGE_SIZE / SLAB_ALIGNMENT,
    SPARE_PAGES = 2,     /* a class with this many pages' worth of free slots gives one up */
    PAGES_COMPARED = 16, /* in the search for a sparse one */
};

/* Page 0 is never used, so that 0 ends lists and is no object's reference. */
struct slab_page {
    uint32_t previous, next;
    uint32_t freed; /* a list of slots, linked through their first word */
    uint16_t used;
    uint16_t carved; /* slots handed out at least once */
    uint16_t slots;
    uint16_t slot_units;
    uint8_t class;
    uint8_t refusals; /* times that its owner kept an object from moving */
};

/* Sixteen classes for each doubling, and none finer than the alignment. */
static unsigned class_of(size_t size)
{
    unsigned units = (unsigned)((size - 1) / SLAB_ALIGNMENT);
    unsigned shift = 27 - (unsigned)__builtin_clz(units | 16);
    return 16 * shift + (units >> shift);
}

static unsigned class_units(unsigned class)
{
    return class < 32 ? class + 1 : (class % 16 + 17) << (class / 16 - 1);
}

static uint32_t pages_for(uint64_t objects, uint64_t bytes)
{
    /* Rounding to a class and the tail of a page together waste under an eighth. */
    uint64_t size = bytes + bytes / 8 + objects * SLAB_ALIGNMENT;
    size += (MIN(objects, SLAB_CLASSES) * SPARE_PAGES + 3) * SLAB_PAGE_SIZE;
    return (uint32_t)(MIN(size, SLAB_SIZE_LIMIT) / SLAB_PAGE_SIZE);
}

uint64_t slab_memory(uint64_t objects, uint64_t bytes)
{
    return pages_for(objects, bytes) * (SLAB_PAGE_SIZE + sizeof(struct slab_page));
}

bool slab_init(struct slab *slab, uint64_t objects, uint64_t bytes, struct regions *regions)
{
    *slab = (struct slab){.untouched = 1, .page_count = pages_for(objects, bytes)};
    slab->base = regions_reserve(regions, (size_t)slab->page_count * SLAB_PAGE_SIZE);
    slab->pages = regions_reserve(regions, slab->page_count * sizeof *slab->pages);
    return slab->base && slab->pages;
}

static void link_partial(struct slab *slab, uint32_t number)
{
    struct slab_page *page = &slab->pages[number];
    uint32_t *head = &slab->classes[page->class].partial;
    page->previous = 0;
    page->next = *head;
    slab->pages[*head].previous = number;
    *head = number;
}

static void unlink_partial(struct slab *slab, const struct slab_page *page)
{
    *(page->previous ? &slab->pages[page->previous].next : &slab->classes[page->class].partial) =
        page->next;
    slab->pages[page->next].previous = page->previous;
}

static ALWAYS_INLINE uint32_t take_slot(struct slab *slab, struct slab_class *class)
{
    struct slab_page *page = &slab->pages[class->partial];
    uint32_t ref = page->freed;
    if (ref)
        memcpy(&page->freed, slab_at(slab, ref), sizeof page->freed);
    else
        ref = class->partial * PAGE_UNITS + (uint32_t)page->carved++ * page->slot_units;
    class->free_slots--;
    if (++page->used == page->slots)
        unlink_partial(slab, page);
    return ref;
}

static void return_slot(struct slab *slab, struct slab_page *page, uint32_t ref)
{
    memcpy(slab_at(slab, ref), &page->freed, sizeof page->freed);
    page->freed = ref;
    page->used--;
    slab->classes[page->class].free_slots++;
}

/* The page must be empty, and in no list. */
static void release_page(struct slab *slab, uint32_t number)
{
    struct slab_page *page = &slab->pages[number];
    slab->classes[page->class].free_slots -= page->slots;
    page->next = slab->empty;
    slab->empty = number;
    slab->pages_in_use--;
}

/* A page that could not be emptied goes last, or one pinned object would block its whole class. */
static uint32_t cost_to_empty(const struct slab_page *page)
{
    return (uint32_t)page->refusals * PAGE_UNITS + page->used;
}

static uint32_t sparse_page(const struct slab *slab, const struct slab_class *class)
{
    uint32_t best = class->partial, number = best;
    for (int i = 0; number && i < PAGES_COMPARED; i++, number = slab->pages[number].next)
        if (cost_to_empty(&slab->pages[number]) < cost_to_empty(&slab->pages[best]))
            best = number;
    return best;
}

/* Empties one page of a class into its others. */
static void evacuate(struct slab *slab, struct slab_class *class)
{
    uint32_t number = sparse_page(slab, class), first = number * PAGE_UNITS;
    struct slab_page *page = &slab->pages[number];
    bool is_free[PAGE_UNITS] = {0};
    for (uint32_t ref = page->freed; ref; memcpy(&ref, slab_at(slab, ref), sizeof ref))
        is_free[(ref - first) / page->slot_units] = true;

    unlink_partial(slab, page);
    for (uint32_t slot = 0; slot < page->carved; slot++) {
        if (is_free[slot])
            continue;
        uint32_t from = first + slot * page->slot_units, to = take_slot(slab, class);
        if (!slab->move(slab->owner, from, to)) {
            slab_free(slab, to);
            page->refusals += page->refusals < UINT8_MAX;
            link_partial(slab, number);
            return;
        }
        return_slot(slab, page, from);
    }
    release_page(slab, number);
}

static COLD bool add_page(struct slab *slab, unsigned class)
{
    for (unsigned other = 0; slab->move && !slab->empty && other < SLAB_CLASSES; other++)
        if (slab->classes[other].free_slots >= SPARE_PAGES * (PAGE_UNITS / class_units(other)))
            evacuate(slab, &slab->classes[other]);

    uint32_t number = slab->empty;
    if (number)
        slab->empty = slab->pages[number].next;
    else if (slab->untouched < slab->page_count)
        number = slab->untouched++;
    else
        return false;
    slab->pages_in_use++;
    unsigned units = class_units(class);
    slab->pages[number] = (struct slab_page){
        .slots = (uint16_t)(PAGE_UNITS / units), .slot_units = (uint16_t)units, .class = class};
    slab->classes[class].free_slots += PAGE_UNITS / units;
    link_partial(slab, number);
    return true;
}

uint32_t slab_alloc(struct slab *slab, size_t size)
{
    unsigned class = class_of(size);
    if (UNLIKELY(!slab->classes[class].partial) && !add_page(slab, class))
        return 0;
    return take_slot(slab, &slab->classes[class]);
}

static bool stays_with_class(const struct slab *slab, const struct slab_page *empty)
{
    return slab->keeps_pages && slab->classes[empty->class].free_slots == empty->slots;
}

void slab_free(struct slab *slab, uint32_t ref)
{
    uint32_t number = ref / PAGE_UNITS;
    struct slab_page *page = &slab->pages[number];
    if (page->used == page->slots)
        link_partial(slab, number);
    return_slot(slab, page, ref);
    if (!page->used && !stays_with_class(slab, page)) {
        unlink_partial(slab, page);
        release_page(slab, number);
    }
}

bool slab_has_slot(const struct slab *slab, size_t size)
{
    return slab->classes[class_of(size)].partial;
}

void slab_trim(struct slab *slab)
{
    for (uint32_t number = slab->empty; number; number = slab->pages[number].next)
        madvise(slab_at(slab, number * PAGE_UNITS), SLAB_PAGE_SIZE, MADV_DONTNEED);
}
