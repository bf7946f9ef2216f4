/* Arrays in an arena, and arrays that grow. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

/* Sets `pointer` to a zeroed array in an arena, and is that pointer. NULL fills the error. */
#define ARRAY_IN(arena, pointer, count, error) \
    ((pointer) = allocated(arena_alloc(arena, ((size_t)(count) + 1) * sizeof *(pointer)), error))

/* Makes room for one more item after `count` in an array for free(), whose pointer and `room` start
 * as zeros. False when out of memory, and the array is then as it was. */
#define ARRAY_GROW(pointer, count, room) \
    ((count) < (room) || array_grow(&(pointer), &(room), sizeof *(pointer)))
bool array_grow(void *pointer, size_t *room, size_t item_size);
