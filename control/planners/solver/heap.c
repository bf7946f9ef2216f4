#include "control/planners/solver/heap.h"

#include <stdlib.h>

#include "common/heap.h"

static bool has_lesser_key(const void *a, const void *b)
{
    return ((const struct key_heap_entry *)a)->key < ((const struct key_heap_entry *)b)->key;
}

static const struct heap_order by_key = {.item_size = sizeof(struct key_heap_entry),
                                         .before = has_lesser_key};

bool key_heap_grow(struct key_heap *heap)
{
    uint32_t room = heap->room + heap->room / 2 + 2;
    struct key_heap_entry *entries = reallocarray(heap->entries, room, sizeof *entries);
    if (!entries)
        return false;
    heap->entries = entries;
    heap->room = room;
    return true;
}

bool key_heap_push(struct key_heap *heap, struct key_heap_entry entry)
{
    if (heap->count == heap->room && !key_heap_grow(heap))
        return false;
    heap_rise(by_key, heap->entries, heap->count++, &entry);
    return true;
}

struct key_heap_entry key_heap_pop(struct key_heap *heap)
{
    struct key_heap_entry top = heap->entries[0];
    struct key_heap_entry last = heap->entries[--heap->count];
    heap_sink(by_key, heap->entries, heap->count, 0, &last);
    return top;
}

void key_heap_reorder(struct key_heap *heap)
{
    for (uint32_t at = heap->count / 2; at-- > 0;) {
        struct key_heap_entry entry = heap->entries[at];
        heap_sink(by_key, heap->entries, heap->count, at, &entry);
    }
}

void key_heap_sort_falling(struct key_heap *heap)
{
    uint32_t count = heap->count;
    while (heap->count) {
        struct key_heap_entry least = key_heap_pop(heap);
        heap->entries[heap->count] = least;
    }
    heap->count = count;
}

void key_heap_sort_rising(struct key_heap *heap)
{
    key_heap_sort_falling(heap);
    for (uint32_t i = 0; i < heap->count / 2; i++) {
        struct key_heap_entry kept = heap->entries[i];
        heap->entries[i] = heap->entries[heap->count - 1 - i];
        heap->entries[heap->count - 1 - i] = kept;
    }
}
