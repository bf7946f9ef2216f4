/* Which prefixes have their own strategy because an application asked for it, and which face did.
 * Such a choice outlasts its face. For the control thread. A zeroed list is empty. */
#pragma once

#include "strategies/choices.h"

enum { APP_STRATEGY_LIMIT = 4096 };

struct app_strategies {
    struct app_strategy {
        struct name prefix;
        uint32_t owner;
        uint64_t serial; /* from 1, and rising along the list */
    } items[APP_STRATEGY_LIMIT];
    size_t count;
    uint64_t last_serial;
    uint64_t displaced; /* choices that gave way to the operator's */
};

/* For all applications together: half of the table, and APP_STRATEGY_LIMIT at the most. */
size_t app_strategies_limit(const struct name_table *table);

/* Charges a prefix that is not in the table yet to a face, within lookup/app_share.h. */
bool app_strategies_add(struct app_strategies *list, const struct name_table *table,
                        struct name prefix, uint32_t owner, struct error *error);

/* `prefix` may be the list's own. */
void app_strategies_remove(struct app_strategies *list, struct name prefix);

/* The first with a higher serial, or NULL. */
const struct app_strategy *app_strategies_after(const struct app_strategies *list, uint64_t serial);

void app_strategies_free(struct app_strategies *list);
