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
