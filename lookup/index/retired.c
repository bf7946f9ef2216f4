#include "lookup/index/retired.h"

#include <stdlib.h>
#include <string.h>

enum { ROOM_KEPT = 16384 }; /* by an empty list */

struct retired_item {
    retired_free_fn *free_item;
    void *owner, *item;
};

bool retired_reserve(struct retired *list, size_t count)
{
    if (!list || list->count + count <= list->room)
        return true;
    size_t room = 2 * (list->count + count);
    struct retired_item *items = reallocarray(list->items, room, sizeof *items);
    if (items)
        list->items = items, list->room = room;
    return items;
}

void retired_add(struct retired *list, retired_free_fn *free_item, void *owner, void *item)
{
    if (list)
        list->items[list->count++] = (struct retired_item){free_item, owner, item};
    else
        free_item(owner, item);
}

void retired_seal(struct retired *list)
{
    list->sealed = list->count;
}

void retired_free_sealed(struct retired *list)
{
    if (!list->sealed)
        return;
    for (size_t i = 0; i < list->sealed; i++)
        list->items[i].free_item(list->items[i].owner, list->items[i].item);
    list->count -= list->sealed;
    memmove(list->items, list->items + list->sealed, list->count * sizeof *list->items);
    list->sealed = 0;
    if (!list->count && list->room > ROOM_KEPT) {
        free(list->items);
        *list = (struct retired){0};
    }
}

void retired_destroy(struct retired *list)
{
    retired_seal(list);
    retired_free_sealed(list);
    free(list->items);
    *list = (struct retired){0};
}
