#include "dataplane/router/app_strategies.h"

#include <stdlib.h>

#include "lookup/app_share.h"

size_t app_strategies_limit(const struct name_table *table)
{
    return MIN(table->options.row_limit / 2, APP_STRATEGY_LIMIT);
}

bool app_strategies_add(struct app_strategies *list, const struct name_table *table,
                        struct name prefix, uint32_t owner, struct error *error)
{
    size_t own = 0, limit = app_strategies_limit(table);
    for (size_t i = 0; i < list->count; i++)
        own += list->items[i].owner == owner;
    if (!app_share_allows(limit, list->count + 1, own + 1))
        return fail_input(error, "this face has its share of applications' %zu strategy choices",
                          limit);
    uint8_t *bytes = allocated(malloc(prefix.size + 1), error);
    if (!bytes)
        return false;
    memcpy(bytes, prefix.bytes, prefix.size);
    list->items[list->count++] = (struct app_strategy){
        .prefix = {bytes, prefix.size}, .owner = owner, .serial = ++list->last_serial};
    return true;
}

void app_strategies_remove(struct app_strategies *list, struct name prefix)
{
    for (size_t i = 0; i < list->count; i++) {
        if (!name_equal(list->items[i].prefix, prefix))
            continue;
        free((void *)list->items[i].prefix.bytes);
        list->count--;
        memmove(&list->items[i], &list->items[i + 1], (list->count - i) * sizeof *list->items);
        return;
    }
}

const struct app_strategy *app_strategies_after(const struct app_strategies *list, uint64_t serial)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].serial > serial)
            return &list->items[i];
    return NULL;
}

void app_strategies_free(struct app_strategies *list)
{
    while (list->count)
        free((void *)list->items[--list->count].prefix.bytes);
}
