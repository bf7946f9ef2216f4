/* Memory that a writer has unlinked from a shared table, and that readers may still hold.
 *
 * The writer seals the list, waits until every reader has passed a point where it holds nothing (an
 * RCU grace period), and then frees what it sealed. One writer at a time. A zeroed list is empty.
 * Where there are no other threads, pass NULL for the list: items are then freed at once. */
#pragma once

#include "common/base.h"

typedef void retired_free_fn(void *owner, void *item);

struct retired {
    struct retired_item *items;
    size_t sealed, count, room;
};

/* Makes sure that the next `count` calls of retired_add cannot fail. False when out of memory. */
bool retired_reserve(struct retired *list, size_t count);
void retired_add(struct retired *list, retired_free_fn *free_item, void *owner, void *item);

void retired_seal(struct retired *list);
void retired_free_sealed(struct retired *list);

/* Frees everything, when no reader is left. Do it before the items' owners go. */
void retired_destroy(struct retired *list);
