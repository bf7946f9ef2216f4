#include "lookup/cache_rules.h"

#include <stdlib.h>

#include "common/text/units.h"
#include "ndn/name_uri.h"

const struct cache_rule *cache_rules_at(const struct cache_rules *rules, struct name prefix)
{
    const struct cache_rule *rule = cache_rules_find(rules, prefix);
    return rule && rule->prefix.size == prefix.size ? rule : NULL;
}

static bool copy_rules(struct cache_rules *rules, const struct cache_rule *list, uint64_t seed,
                       struct error *error)
{
    struct name_table_options options = {
        .row_limit = (uint32_t)rules->count + 1, .seed = seed, .memory = &memory_lazy};
    for (size_t i = 0; i < rules->count; i++)
        options.spare_bytes += 2 * list[i].prefix.size;
    if (!name_table_init(&rules->table, &options, error))
        return false;
    rules->list = arena_alloc(&rules->arena, (rules->count + 1) * sizeof *list);
    if (!rules->list)
        return fail_memory(error);
    for (uint32_t i = 0; i < rules->count; i++) {
        if (!name_table_put(&rules->table, list[i].prefix, &i, sizeof i, error))
            return false;
        rules->list[i] = list[i];
        rules->list[i].whole_quota = list[i].quota;
        rules->list[i].prefix = name_row_name(name_table_find(&rules->table, list[i].prefix));
    }
    return true;
}

static void inherit_pins(struct cache_rules *rules)
{
    for (size_t i = 0; i < rules->count; i++) {
        struct cache_rule *rule = &rules->list[i];
        for (struct name prefix = rule->prefix; !rule->pinned && prefix.size;) {
            const struct cache_rule *above = cache_rules_find(rules, name_parent(prefix));
            if (!above)
                break;
            rule->pinned = above->pinned;
            prefix = above->prefix;
        }
    }
}

static bool divide_quotas(struct cache_rules *rules, struct error *error)
{
    for (const struct cache_rule *rule = rules->list; rule < rules->list + rules->count; rule++) {
        const struct cache_rule *found =
            rule->prefix.size ? cache_rules_find(rules, name_parent(rule->prefix)) : NULL;
        if (!found || !found->whole_quota)
            continue;
        struct cache_rule *above = &rules->list[found - rules->list];
        char uri[NAME_URI_ROOM], above_uri[NAME_URI_ROOM];
        if (!rule->whole_quota || rule->whole_quota >= above->quota)
            return fail_input(
                error,
                "%.200s lies under the quota of %.200s, so it needs a quota of its own, "
                "of less than the %s that is left of that",
                name_to_uri(rule->prefix, uri), name_to_uri(above->prefix, above_uri),
                format_size(above->quota).text);
        above->quota -= rule->whole_quota;
    }
    for (size_t i = 0; i < rules->count; i++)
        rules->pinned_quotas += rules->list[i].pinned ? rules->list[i].quota : 0;
    return true;
}

uint64_t cache_rules_set_aside(const struct cache_rules *rules, account_bytes_fn *bytes_of,
                               const void *context)
{
    uint64_t bytes = 0;
    for (size_t i = 0; rules && rules->pinned_quotas && i < rules->count; i++) {
        const struct cache_rule *rule = &rules->list[i];
        if (rule->pinned && rule->quota)
            bytes += rule->quota - MIN(bytes_of(context, rule->account), rule->quota);
    }
    return bytes;
}

/* A new rule gets no account of the set before, since Data may still be charged to those. */
static void give_accounts(struct cache_rules *rules, const struct cache_rules *before)
{
    bool taken[CACHE_ACCOUNTS] = {true};
    for (size_t i = 0; before && i < before->count; i++)
        taken[before->list[i].account] = true;
    uint16_t next = 0;
    for (struct cache_rule *rule = rules->list; rule < rules->list + rules->count; rule++) {
        const struct cache_rule *old = cache_rules_at(before, rule->prefix);
        while (!old && taken[next])
            next++;
        rule->account = old ? old->account : next;
        taken[rule->account] = true;
    }
}

/* Narrows *shared, whose `bytes` are NULL at first, to the components that it shares with the
 * prefix of each rule that `other` lacks or has otherwise. */
static void add_differences(struct name *shared, const struct cache_rules *rules,
                            const struct cache_rules *other)
{
    for (size_t i = 0; rules && i < rules->count; i++) {
        const struct cache_rule *rule = &rules->list[i];
        const struct cache_rule *twin = cache_rules_at(other, rule->prefix);
        if (twin && twin->pinned == rule->pinned && twin->quota == rule->quota)
            continue;
        if (!shared->bytes)
            *shared = rule->prefix;
        while (!name_starts_with(rule->prefix, *shared))
            *shared = name_parent(*shared);
    }
}

bool cache_rules_equal(const struct cache_rules *a, const struct cache_rules *b)
{
    struct name shared = {0};
    add_differences(&shared, a, b);
    add_differences(&shared, b, a);
    return !shared.bytes;
}

static bool find_change(struct cache_rules *rules, const struct cache_rules *before)
{
    struct name shared = {0};
    add_differences(&shared, rules, before);
    add_differences(&shared, before, rules);
    uint8_t *bytes = arena_alloc(&rules->arena, shared.size + 1);
    if (bytes && shared.size)
        memcpy(bytes, shared.bytes, shared.size);
    rules->changed = (struct name){bytes, shared.size};
    return bytes;
}

struct cache_rules *cache_rules_create(const struct cache_rule *list, size_t count,
                                       const struct cache_rules *before, uint64_t seed,
                                       struct error *error)
{
    struct cache_rules *rules = allocated(calloc(1, sizeof *rules), error);
    if (!rules)
        return NULL;
    rules->serial = before ? before->serial + 1 : 1;
    rules->count = count;
    if (copy_rules(rules, list, seed, error)) {
        inherit_pins(rules);
        give_accounts(rules, before);
        if (divide_quotas(rules, error) && (find_change(rules, before) || fail_memory(error)))
            return rules;
    }
    cache_rules_destroy(rules);
    return NULL;
}

void cache_rules_destroy(struct cache_rules *rules)
{
    if (!rules)
        return;
    name_table_destroy(&rules->table);
    arena_free(&rules->arena);
    free(rules);
}
