#include "common/array.h"

#include <stdlib.h>
#include <string.h>

bool array_grow(void *pointer, size_t *room, size_t item_size)
{
    void *items;
    memcpy(&items, pointer, sizeof items);
    size_t more = 2 * *room + 64;
    items = reallocarray(items, more, item_size);
    if (!items)
        return false;
    memcpy(pointer, &items, sizeof items);
    *room = more;
    return true;
}
