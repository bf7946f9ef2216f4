#include "dataplane/dpdk/shortfalls.h"

#include "common/log.h"

struct error *shortfalls_add(struct shortfalls *list, enum shortfall_topic topic,
                             enum shortfall_weight weight)
{
    list->count = MIN(list->count + 1, SHORTFALL_LIMIT);
    struct shortfall *added = &list->items[list->count - 1];
    *added = (struct shortfall){
        .topic = topic, .weight = weight, .port = NO_PORT, .error.kind = ERROR_SYSTEM};
    return &added->error;
}

void shortfalls_add_for_port(struct shortfalls *list, size_t port, const struct error *error)
{
    *shortfalls_add(list, SHORT_OF_DRIVER, SHORTFALL_STOPS) = *error;
    list->items[list->count - 1].port = (int)port;
}

bool shortfalls_report(const struct shortfalls *list, struct error *error)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].weight == SHORTFALL_STOPS) {
            *error = list->items[i].error;
            return false;
        }
    }
    for (size_t i = 0; i < list->count; i++)
        log_note("%s", list->items[i].error.text);
    return true;
}
