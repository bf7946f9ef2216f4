#include "dataplane/router/strategies.h"

#include <stdlib.h>

#include "dataplane/router/internal.h"
#include "lookup/app_share.h"

struct prefix_strategy router_strategy(const struct router *router)
{
    return tables_base_strategy(&router->plane.tables, router->plane.tables.compiled_policy);
}

struct strategy_in_force router_strategy_for(const struct router *router, struct name name)
{
    return choices_find(router_strategies(router), name, router_strategy(router));
}

const struct name_table *router_strategies(const struct router *router)
{
    return &router->plane.tables.strategies;
}

const struct app_strategies *router_app_strategies(const struct router *router)
{
    return &router->app_strategies;
}

/* Charges a prefix that is not in the table yet to a face, within lookup/app_share.h. */
static bool app_strategies_add(struct app_strategies *list, const struct name_table *table,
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

/* `prefix` may be the list's own. */
static void app_strategies_remove(struct app_strategies *list, struct name prefix)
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

static bool searches_digests(const struct prefix_choice *choice)
{
    return choice->own.search != INHERITED && strategy_needs_digests(choice->own);
}

/* With `choice` NULL the prefix loses its row. */
static bool write_prefix(struct router *router, struct name prefix,
                         const struct prefix_choice *choice, struct error *error)
{
    struct name_table *table = &router->plane.tables.strategies;
    router_reclaim_routes(router);
    struct prefix_choice old = prefix_choice_of(name_table_find(table, prefix));
    bool written = choice ? choices_put(table, prefix, choice, error)
                          : name_table_remove(table, prefix, error);
    if (!written)
        return false;
    router->digest_prefixes -= searches_digests(&old);
    router->digest_prefixes += choice && searches_digests(choice);
    if (old.by_application && !(choice && choice->by_application))
        app_strategies_remove(&router->app_strategies, prefix);
    return true;
}

/* In a full table, the latest choice of an application gives way to the operator's. */
static bool put_operators(struct router *router, struct name prefix,
                          const struct prefix_choice *choice, struct error *error)
{
    const struct name_table *table = router_strategies(router);
    struct app_strategies *theirs = &router->app_strategies;
    if (name_table_count(table) == table->options.row_limit && theirs->count &&
        !name_table_find(table, prefix)) {
        if (!write_prefix(router, theirs->items[theirs->count - 1].prefix, NULL, error))
            return false;
        theirs->displaced++;
    }
    return write_prefix(router, prefix, choice, error);
}

static bool add_applications(struct router *router, struct name prefix, struct prefix_choice choice,
                             uint32_t owner, struct error *error)
{
    struct app_strategies *theirs = &router->app_strategies;
    if (!app_strategies_add(theirs, router_strategies(router), prefix, owner, error))
        return false;
    choice.by_application = true;
    if (write_prefix(router, prefix, &choice, error))
        return true;
    app_strategies_remove(theirs, prefix);
    return false;
}

/* A pin, a quota or a choice of eviction alone gets no row: those are kept elsewhere, and any row
 * makes each packet search the table. A prefix that chooses nothing gets one, so that it can be
 * listed and unset. */
static bool needs_row(const struct prefix_config *prefix, const struct prefix_choice *choice)
{
    if (!prefix_choice_is_empty(choice))
        return true;
    return prefix->strategy.eviction < 0 && !prefix_is_only_rule(prefix);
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
    const struct strategy_choice *chosen = &prefix->strategy, *root = &router->root_choice;
    if (!prefix->prefix.size &&
        (chosen->preset != root->preset || chosen->eviction != root->eviction))
        return false;
    struct prefix_choice wanted;
    struct error ignored;
    if (!prefix_choice_parse(chosen, prefix->parameters, &wanted, &ignored))
        return false;
    const struct name_row *row = name_table_find(router_strategies(router), prefix->prefix);
    if (!needs_row(prefix, &wanted))
        return !row;
    struct prefix_choice present = prefix_choice_of(row);
    return row && prefix_choice_equal(&present, &wanted);
}

bool router_set_prefix(struct router *router, const struct prefix_config *prefix,
                       struct error *error)
{
    struct prefix_choice choice;
    if (!config_check_prefix(router->config, prefix, error) ||
        !prefix_choice_parse(&prefix->strategy, prefix->parameters, &choice, error))
        return false;
    bool written = needs_row(prefix, &choice)
                       ? put_operators(router, prefix->prefix, &choice, error)
                       : write_prefix(router, prefix->prefix, NULL, error);
    if (!written)
        return node_blame(prefix->origin, "prefix", error);
    if (!prefix->prefix.size)
        router->root_choice = prefix->strategy;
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

bool router_set_forwarding(struct router *router, struct name prefix, uint8_t forwarding,
                           const struct parameter_values *parameters, uint32_t owner,
                           struct error *error)
{
    const struct name_row *row = name_table_find(router_strategies(router), prefix);
    struct prefix_choice choice = prefix_choice_of(row);
    bool is_routers_own =
        !prefix.size && forwarding == router_strategy(router).forwarding && !parameters->given;
    choice.own.forwarding = is_routers_own ? INHERITED : forwarding;
    choice.parameters = *parameters;
    if (prefix_choice_is_empty(&choice))
        return write_prefix(router, prefix, NULL, error);
    if (name_table_would_waste(router_strategies(router), prefix, prefix_choice_size(&choice)))
        return fail_input(error, "the table of strategies has no room for a choice of this size");
    /* A prefix that has a row already stays charged as it is. */
    return row ? write_prefix(router, prefix, &choice, error)
               : add_applications(router, prefix, choice, owner, error);
}

size_t app_strategies_limit(const struct name_table *table)
{
    return MIN(table->options.row_limit / 2, APP_STRATEGY_LIMIT);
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
