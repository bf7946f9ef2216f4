#include "dataplane/router/reload/steps.h"

#include "dataplane/router/long_jobs.h"

/* Against the running configuration, whose domain key a reload cannot change. */
bool strategies_check(const struct router *router, const struct config *config, struct error *error)
{
    const struct prefix_config *rows = config->prefixes.items;
    const struct name_table *table = &router->plane.tables.strategies;
    uint64_t count = name_table_count(table) - router->app_strategies.count;
    for (size_t i = 0; i < config->prefixes.count; i++) {
        if (!config_check_prefix(router->config, &rows[i], error))
            return false;
        long_job_pause();
        const struct name_row *row = name_table_find(table, rows[i].prefix);
        count += !row || prefix_choice_of(row).by_application;
        if (count > table->options.row_limit) {
            error_set(error, ERROR_INPUT, "router.max_routes allows %u prefixes, old and new",
                      table->options.row_limit);
            return node_blame(rows[i].origin, "prefix", error);
        }
    }
    return config_check_strategy(router->config, &config->cache.strategy, config->cache.origin,
                                 error);
}

static bool same(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct prefix_strategy)) == 0;
}

/* A burst may see one part old and the other new, and any admission goes with any search. */
static void set_base(struct router *router, const struct config *config, struct tally *tally)
{
    struct prefix_strategy *base = &router->plane.tables.options.strategy;
    struct prefix_strategy wanted = strategy_resolve(&config->cache.strategy, STRATEGY_DEFAULT);
    if (same(base, &wanted) && strategy_eviction(&config->cache.strategy) ==
                                   strategy_eviction(&router->config->cache.strategy))
        return;
    WRITE_ONCE(base->admission, wanted.admission);
    WRITE_ONCE(base->search, wanted.search);
    tally->changed++;
}

static bool set_prefix(struct router *router, const struct prefix_config *row, struct tally *tally,
                       struct error *error)
{
    long_job_pause();
    if (router_prefix_is_as(router, row))
        return true;
    ++*(router_has_prefix(router, row->prefix) ? &tally->changed : &tally->added);
    return router_set_prefix(router, row, error);
}

void strategies_apply(struct router *router, const struct config *config,
                      const struct list *old_prefixes, struct tally *tally)
{
    const struct prefix_config *rows = config->prefixes.items, *old = old_prefixes->items;
    struct dictionary kept = {0};
    struct error error;
    char uri[NAME_URI_ROOM];
    bool listed = true;
    long_job_leave();
    for (size_t i = 0; i < config->prefixes.count; i++)
        listed &= dictionary_add(&kept, name_to_uri(rows[i].prefix, uri)) != DICTIONARY_ABSENT;
    long_job_return();

    set_base(router, config, tally);
    for (size_t i = 0; i < config->prefixes.count; i++)
        if (!set_prefix(router, &rows[i], tally, &error))
            reload_note_failure(&error);
    for (size_t i = 0; listed && i < old_prefixes->count; i++) {
        long_job_pause();
        if (dictionary_find(&kept, name_to_uri(old[i].prefix, uri)) == DICTIONARY_ABSENT)
            tally->removed += router_unset_prefix(router, old[i].prefix, &error);
    }
    if (!listed && !fail_memory(&error))
        reload_note_failure(&error);
    dictionary_free(&kept);
}
