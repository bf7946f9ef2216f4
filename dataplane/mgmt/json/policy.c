#include "dataplane/mgmt/json/operations.h"

#include "common/json.h"
#include "common/log.h"

static const struct field key_fields[] = {PREFIX_KEY_FIELDS(.fallback = "/"), {0}};
static const struct field set_fields[] = {PREFIX_FIELDS(.fallback = "/"), {0}};

static json_t *describe_parameters(struct strategy_in_force found)
{
    const struct strategy_parameter *list =
        forwarding_strategies[found.strategy.forwarding]->parameters;
    json_t *texts = json_array();
    for (unsigned place = 0; place < STRATEGY_PARAMETER_LIMIT; place++)
        if (parameter_is_given(found.parameters, place))
            texts = json_appended(
                texts, json_string(parameter_format(list, found.parameters, place, '=').text));
    return texts;
}

/* What applies under a prefix now. */
static json_t *describe(const struct router *router, struct name prefix)
{
    char uri[NAME_URI_ROOM];
    struct strategy_in_force found = router_strategy_for(router, prefix);
    json_t *row = json_pack("{ss ss so}", "prefix", name_to_uri(prefix, uri), "eviction",
                            router_eviction(router)->in_force->name, "parameters",
                            describe_parameters(found));
    return operations_add_strategy(row, found.strategy);
}

/* The first row may be the strategy that the prefix inherits, so a cursor is the table's plus one.
 */
static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct name_table *table = router_strategies(router);
    struct name under = arguments->page.prefix;
    uint64_t cursor = MAX(arguments->page.cursor, 1) - 1, before = cursor;
    size_t read = 0, bytes = 0;
    json_t *rows = json_array();
    if (!arguments->page.cursor && !name_table_find(table, under))
        rows = json_appended(rows, describe(router, under));
    for (const struct name_row *row; rows && (row = name_table_next(table, &cursor));
         before = cursor) {
        if (read++ == PAGE_ROWS_READ)
            return operations_page("prefixes", rows, before + 1);
        if (!name_starts_with(name_row_name(row), under))
            continue;
        if (json_array_size(rows) == arguments->page.limit || bytes >= PAGE_NAME_BYTES)
            return operations_page("prefixes", rows, before + 1);
        bytes += row->name_size;
        rows = json_appended(rows, describe(router, name_row_name(row)));
    }
    return operations_page("prefixes", rows, 0);
}

static json_t *describe_change(struct router *router, struct name prefix)
{
    router_follow_eviction(router);
    json_t *result = operations_add_eviction(describe(router, prefix), router);
    struct layers layers = router_layers(router);
    struct error warning;
    if (!prefix.size && layers_warn(&layers, &warning))
        return operations_add_warning(result, &warning);
    return result;
}

static json_t *set(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct prefix_config *prefix = &arguments->prefix;
    bool is_named = prefix->origin && node_member(prefix->origin, "prefix");
    if (!is_named && memcmp(&prefix->strategy, &STRATEGY_UNCHOSEN, sizeof prefix->strategy) == 0) {
        error_set(error, ERROR_INPUT, "there is nothing to set; give a prefix or a strategy");
        return NULL;
    }
    if (!router_set_prefix(router, prefix, error))
        return NULL;
    json_t *result = describe_change(router, prefix->prefix);
    struct layers layers = router_layers(router);
    struct error warning;
    if (!layers_warn_of_prefix(&layers, prefix->prefix, &prefix->strategy, &warning))
        return result;
    log_note("%s", warning.text);
    return operations_add_warning(result, &warning);
}

static json_t *unset(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    struct name prefix = arguments->prefix.prefix;
    return router_unset_prefix(router, prefix, error) ? describe_change(router, prefix) : NULL;
}

const struct operation policy_list_operation = {"policy.list", page_fields, list,
                                                .kind = REQUEST_READS};
const struct operation policy_set_operation = {"policy.set", set_fields, set,
                                               .kind = REQUEST_CHANGES};
const struct operation policy_unset_operation = {"policy.unset", key_fields, unset,
                                                 .kind = REQUEST_CHANGES};
