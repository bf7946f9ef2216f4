/* A binary heap of numbered things, with the least key on top. A zeroed heap is an empty one. */
#pragma once

#include "common/base.h"

struct heap_entry {
    double key;
    uint32_t item, tag;
};

struct heap {
    struct heap_entry *entries; /* for the owner to free() */
    uint32_t count, room;
};

/* False when out of memory. */
bool heap_push(struct heap *heap, struct heap_entry entry);
bool heap_grow(struct heap *heap);

struct heap_entry heap_pop(struct heap *heap);

/* Restores the order after the owner has changed the entries. */
void heap_reorder(struct heap *heap);

/* Sorts the entries by key. Only a rising order is still a heap. */
void heap_sort_falling(struct heap *heap);
void heap_sort_rising(struct heap *heap);
