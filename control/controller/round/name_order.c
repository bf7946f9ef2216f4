#include "control/controller/round/name_order.h"

#include <stdlib.h>

#include "common/sort.h"

static int compare_names(const void *left, const void *right)
{
    const struct name *a = left, *b = right;
    return compare_then(memcmp(a->bytes, b->bytes, MIN(a->size, b->size)),
                        COMPARE(a->size, b->size));
}

static void sort_names(const struct list *names)
{
    if (names->count)
        qsort(names->items, names->count, sizeof(struct name), compare_names);
}

void decision_sort_names(struct decision *decision)
{
    sort_names(&decision->policies->spread);
    for (uint32_t node = 0; node < decision->router_count; node++) {
        const struct policy *policy = &decision->policies[node];
        const struct policy_holder *holders = policy->directory.items;
        sort_names(&policy->placed);
        if (node && holders == policy[-1].directory.items)
            continue;
        for (size_t i = 0; i < policy->directory.count; i++)
            sort_names(&holders[i].objects);
    }
}
