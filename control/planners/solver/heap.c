#include "control/planners/solver/heap.h"

#include <stdlib.h>

bool heap_grow(struct heap *heap)
{
    uint32_t room = heap->room + heap->room / 2 + 2;
    struct heap_entry *entries = reallocarray(heap->entries, room, sizeof *entries);
    if (entries)
        heap->entries = entries, heap->room = room;
    return entries;
}

bool heap_push(struct heap *heap, struct heap_entry entry)
{
    if (heap->count == heap->room && !heap_grow(heap))
        return false;
    uint32_t at = heap->count++;
    for (; at && entry.key < heap->entries[(at - 1) / 2].key; at = (at - 1) / 2)
        heap->entries[at] = heap->entries[(at - 1) / 2];
    heap->entries[at] = entry;
    return true;
}

static void sink(struct heap *heap, uint32_t at, struct heap_entry entry)
{
    for (uint32_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && heap->entries[child + 1].key < heap->entries[child].key;
        if (entry.key <= heap->entries[child].key)
            break;
        heap->entries[at] = heap->entries[child];
    }
    heap->entries[at] = entry;
}

struct heap_entry heap_pop(struct heap *heap)
{
    struct heap_entry top = heap->entries[0];
    sink(heap, 0, heap->entries[--heap->count]);
    return top;
}

void heap_reorder(struct heap *heap)
{
    for (uint32_t at = heap->count / 2; at-- > 0;)
        sink(heap, at, heap->entries[at]);
}

void heap_sort_falling(struct heap *heap)
{
    uint32_t count = heap->count;
    while (heap->count) {
        struct heap_entry least = heap_pop(heap);
        heap->entries[heap->count] = least;
    }
    heap->count = count;
}

void heap_sort_rising(struct heap *heap)
{
    heap_sort_falling(heap);
    for (uint32_t i = 0; i < heap->count / 2; i++) {
        struct heap_entry kept = heap->entries[i];
        heap->entries[i] = heap->entries[heap->count - 1 - i];
        heap->entries[heap->count - 1 - i] = kept;
    }
}
