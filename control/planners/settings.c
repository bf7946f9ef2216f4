#include "control/planners/settings.h"

#include "common/text/units.h"

const char *const optimal_models[] = {"static", "dynamic", NULL};

bool planner_parse_count(const char *text, void *value, struct arena *arena, struct error *error)
{
    *(uint64_t *)value = PLANNER_AUTO;
    if (text_same_key(text, "auto") || parse_count(text, value, error))
        return true;
    error_append(error, ", or auto");
    return false;
}

void planner_settings_default(struct planner_settings *settings)
{
    static const struct field fields[] = {PLANNER_FIELDS(0), {0}};
    struct error never;
    *settings = (struct planner_settings){0};
    schema_bind(fields, NULL, settings, NULL, &never);
}

/* The count follows the topology, not the routers that are up, so that names keep their partition.
 */
uint64_t planner_partitions(const struct planner_settings *settings, uint32_t routers)
{
    enum { PARTITIONS_A_ROUTER = 8, LEAST_PARTITIONS = 256 };
    if (settings->partitions != PLANNER_AUTO)
        return settings->partitions;
    return power_of_two_above(MAX(LEAST_PARTITIONS, PARTITIONS_A_ROUTER * routers));
}
