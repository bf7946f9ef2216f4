#include "dataplane/router/strategies.h"

#include "dataplane/router/internal.h"

struct prefix_strategy router_strategy(const struct router *router)
{
    return tables_base_strategy(&router->plane.tables, router->plane.tables.compiled_policy);
}

struct prefix_strategy router_strategy_for(const struct router *router, struct name name)
{
    return tables_strategy(&router->plane.tables, name, router_strategy(router));
}

const struct name_table *router_strategies(const struct router *router)
{
    return &router->plane.tables.strategies;
}

const struct app_strategies *router_app_strategies(const struct router *router)
{
    return &router->app_strategies;
}

static bool searches_digests(const struct name_table *strategies, struct name prefix)
{
    const struct name_row *row = name_table_find(strategies, prefix);
    return row && strategy_needs_digests(*(const struct prefix_strategy *)row->value);
}

/* With `row` NULL the prefix loses its own. */
static bool write_prefix(struct router *router, struct name prefix, const struct strategy_row *row,
                         struct error *error)
{
    struct name_table *strategies = &router->plane.tables.strategies;
    router_reclaim_routes(router);
    bool was_applications = strategy_row_is_applications(name_table_find(strategies, prefix));
    router->digest_prefixes -= searches_digests(strategies, prefix);
    bool changed = row ? name_table_put(strategies, prefix, row, sizeof *row, error)
                       : name_table_remove(strategies, prefix, error);
    router->digest_prefixes += searches_digests(strategies, prefix);
    if (changed && was_applications && !(row && row->by_application))
        app_strategies_remove(&router->app_strategies, prefix);
    return changed;
}

/* In a full table, the latest choice of an application gives way to the operator's. */
static bool put_operators(struct router *router, struct name prefix,
                          struct prefix_strategy strategy, struct error *error)
{
    const struct name_table *table = &router->plane.tables.strategies;
    const struct app_strategies *theirs = &router->app_strategies;
    if (name_table_count(table) == table->options.row_limit && theirs->count &&
        !name_table_find(table, prefix)) {
        if (!write_prefix(router, theirs->items[theirs->count - 1].prefix, NULL, error))
            return false;
        router->app_strategies.displaced++;
    }
    return write_prefix(router, prefix, &(struct strategy_row){.strategy = strategy}, error);
}

/* A prefix that has a row already stays charged as it is. */
static bool put_applications(struct router *router, struct name prefix,
                             struct prefix_strategy strategy, uint32_t owner, struct error *error)
{
    const struct name_table *table = &router->plane.tables.strategies;
    struct app_strategies *theirs = &router->app_strategies;
    const struct name_row *old = name_table_find(table, prefix);
    struct strategy_row row = {.strategy = strategy,
                               .by_application = !old || strategy_row_is_applications(old)};
    if (old)
        return write_prefix(router, prefix, &row, error);
    if (!app_strategies_add(theirs, table, prefix, owner, error))
        return false;
    if (write_prefix(router, prefix, &row, error))
        return true;
    app_strategies_remove(theirs, prefix);
    return false;
}

/* Such a choice takes no row in the table, where it would hide the controller's strategy. */
static bool is_only_eviction(const struct strategy_choice *choice)
{
    return choice->eviction >= 0 && choice->preset < 0 && choice->admission < 0 &&
           choice->search < 0 && choice->forwarding < 0;
}

static bool root_decides_eviction(const struct router *router)
{
    return router->root_choice.preset >= 0 || router->root_choice.eviction >= 0;
}

bool router_has_prefix(const struct router *router, struct name prefix)
{
    return name_table_find(&router->plane.tables.strategies, prefix) ||
           (!prefix.size && root_decides_eviction(router));
}

bool router_prefix_is_as(const struct router *router, const struct prefix_config *prefix)
{
    const struct tables *tables = &router->plane.tables;
    const struct strategy_choice *choice = &prefix->strategy, *root = &router->root_choice;
    if (!prefix->prefix.size &&
        (choice->preset != root->preset || choice->eviction != root->eviction))
        return false;
    const struct name_row *row = name_table_find(&tables->strategies, prefix->prefix);
    if (is_only_eviction(choice))
        return !row;
    struct prefix_strategy wanted = strategy_resolve(choice, tables->options.strategy);
    return row && !strategy_row_is_applications(row) &&
           memcmp(row->value, &wanted, sizeof wanted) == 0;
}

bool router_set_prefix(struct router *router, const struct prefix_config *prefix,
                       struct error *error)
{
    const struct strategy_choice *choice = &prefix->strategy;
    if (!config_check_prefix(router->config, prefix, error))
        return false;
    struct prefix_strategy strategy =
        strategy_resolve(choice, router->plane.tables.options.strategy);
    bool changed = is_only_eviction(choice)
                       ? write_prefix(router, prefix->prefix, NULL, error)
                       : put_operators(router, prefix->prefix, strategy, error);
    if (!changed)
        return node_blame(prefix->origin, "prefix", error);
    if (!prefix->prefix.size)
        router->root_choice = *choice;
    return true;
}

bool router_unset_prefix(struct router *router, struct name prefix, struct error *error)
{
    char uri[NAME_URI_ROOM];
    if (!router_has_prefix(router, prefix))
        return fail_input(error, "%.200s has no strategy of its own", name_to_uri(prefix, uri));
    if (!write_prefix(router, prefix, NULL, error))
        return false;
    if (!prefix.size)
        router->root_choice = STRATEGY_UNCHOSEN;
    return true;
}

bool router_set_forwarding(struct router *router, struct name prefix, int forwarding,
                           uint32_t owner, struct error *error)
{
    const struct tables *tables = &router->plane.tables;
    struct prefix_strategy above = router_strategy(router);
    struct prefix_strategy own = tables_strategy(tables, prefix, above);
    if (prefix.size)
        above = tables_strategy(tables, name_parent(prefix), above);
    own.forwarding = forwarding < 0 ? above.forwarding : (uint8_t)forwarding;
    bool needless = (forwarding < 0 || !prefix.size) && memcmp(&own, &above, sizeof own) == 0;
    if (!prefix.size && router->root_choice.preset >= 0)
        needless = false; /* the preset must go on hiding the controller's */
    return needless ? write_prefix(router, prefix, NULL, error)
                    : put_applications(router, prefix, own, owner, error);
}
