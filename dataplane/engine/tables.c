#include "dataplane/engine/tables.h"

#include <stdlib.h>

enum { MEASUREMENTS_A_ROUTE = 4, MEASUREMENTS_MOST = 262144 };

bool tables_init(struct tables *tables, const struct tables_options *options, struct error *error)
{
    *tables = (struct tables){.options = *options, .regions.source = options->memory};
    tables->lazy_regions.source = &memory_lazy;
    struct name_table_options names = {.row_limit = options->route_limit,
                                       .seed = options->seed,
                                       .memory = options->memory,
                                       .retired = options->retired};
    struct name_table_options routers = names;
    routers.row_limit = ROUTER_ID_LIMIT;
    names.spare_bytes = options->spare_route_bytes;
    if (options->routes_retired)
        names.retired = options->routes_retired;
    uint64_t records =
        MIN(MEASUREMENTS_A_ROUTE * (uint64_t)options->route_limit, MEASUREMENTS_MOST);
    if (!measurements_init(&tables->measurements, (uint32_t)records, &tables->regions) ||
        !duplicates_init(&tables->duplicates, options->frames_remembered, options->seed,
                         &tables->lazy_regions))
        return fail_memory(error);
    return face_slots_init(&tables->faces, options->face_limit, error) &&
           name_table_init(&tables->fib, &names, error) &&
           name_table_init(&tables->strategies, &names, error) &&
           name_table_init(&tables->routers, &routers, error);
}

void tables_destroy(struct tables *tables)
{
    name_table_destroy(&tables->fib);
    name_table_destroy(&tables->strategies);
    name_table_destroy(&tables->routers);
    regions_release(&tables->regions);
    regions_release(&tables->lazy_regions);
    compiled_policy_destroy(tables->compiled_policy);
    tables->compiled_policy = NULL;
    cache_rules_destroy(tables->cache_rules);
    tables->cache_rules = NULL;
    face_slots_destroy(&tables->faces);
}

static void free_policy(void *owner, void *compiled_policy)
{
    compiled_policy_destroy(compiled_policy);
}

bool tables_set_policy(struct tables *tables, struct compiled_policy *compiled_policy,
                       struct error *error)
{
    struct compiled_policy *old = tables->compiled_policy;
    if (!retired_reserve(tables->options.retired, 1))
        return fail_memory(error);
    if (compiled_policy)
        compiled_policy->serial = ++tables->policy_serial;
    PUBLISH(tables->compiled_policy, compiled_policy);
    retired_add(tables->options.retired, free_policy, NULL, old);
    return true;
}

static void free_rules(void *owner, void *rules)
{
    cache_rules_destroy(rules);
}

bool tables_set_cache_rules(struct tables *tables, struct cache_rules *rules, struct error *error)
{
    struct cache_rules *old = tables->cache_rules;
    if (!retired_reserve(tables->options.retired, 1))
        return fail_memory(error);
    PUBLISH(tables->cache_rules, rules);
    retired_add(tables->options.retired, free_rules, NULL, old);
    return true;
}

enum { ROUTER_KEY_SIZE = 2 + sizeof(uint32_t) };

static struct name router_key(uint8_t bytes[ROUTER_KEY_SIZE], uint32_t id)
{
    tlv_write(bytes, COMPONENT_GENERIC, &id, sizeof id);
    return (struct name){bytes, ROUTER_KEY_SIZE};
}

bool tables_set_router(struct tables *tables, uint32_t id, uint32_t face, struct error *error)
{
    uint8_t bytes[ROUTER_KEY_SIZE];
    struct name key = router_key(bytes, id);
    return face ? name_table_put(&tables->routers, key, &face, sizeof face, error)
                : name_table_remove(&tables->routers, key, error);
}

uint32_t tables_router_face(const struct tables *tables, uint32_t id)
{
    uint8_t bytes[ROUTER_KEY_SIZE];
    const struct name_row *row = name_table_find(&tables->routers, router_key(bytes, id));
    return row ? *(const uint32_t *)row->value : 0;
}
