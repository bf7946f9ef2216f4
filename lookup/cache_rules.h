/* The pins and quotas in force, by prefix. A packet follows the rule with the longest prefix of its
 * name, and its bytes are charged to that rule's account.
 *
 * A set of rules is immutable, so any thread may read it. A change makes a new set. */
#pragma once

#include "common/arena.h"
#include "lookup/index/name_table.h"

/* Account 0 is for Data under no rule. */
enum { CACHE_RULE_LIMIT = 4000, CACHE_ACCOUNTS = 2 * CACHE_RULE_LIMIT + 1 };

#define QUOTA_LIMIT (1024 * 1024 * GIB) /* so that a sum of them is in range */

struct cache_rule {
    struct name prefix;
    /* Bytes, or 0 for none. In a set, it is what the rules under this one leave of `whole_quota`.
     */
    uint64_t quota;
    uint64_t whole_quota;
    bool pinned; /* its Data is always cached, and never evicted */
    uint16_t account;
};

struct cache_rules {
    uint64_t serial;        /* one above that of the set before */
    struct name changed;    /* all that differs from the set before lies under this prefix */
    uint64_t pinned_quotas; /* the sum of those of its pinned rules */
    size_t count;
    struct cache_rule *list;
    struct name_table table; /* of indexes into `list` */
    struct arena arena;
};

/* Copies at most CACHE_RULE_LIMIT rules with distinct prefixes, and gives each an account: the one
 * that its prefix has in `before`, if any. A rule under a pinned prefix is pinned too. A rule
 * under a quota needs a quota of its own, which is a part of that one. `before` may be NULL. */
struct cache_rules *cache_rules_create(const struct cache_rule *list, size_t count,
                                       const struct cache_rules *before, uint64_t seed,
                                       struct error *error);
void cache_rules_destroy(struct cache_rules *rules);

/* The bytes that the quotas of pinned rules set aside, beyond what their accounts hold. */
typedef uint64_t account_bytes_fn(const void *context, uint16_t account);
uint64_t cache_rules_set_aside(const struct cache_rules *rules, account_bytes_fn *bytes_of,
                               const void *context);

/* Whether two sets would treat all Data alike. Either may be NULL. */
bool cache_rules_equal(const struct cache_rules *a, const struct cache_rules *b);

/* The rule that a name follows, or NULL. `rules` may be NULL. */
static inline const struct cache_rule *cache_rules_find(const struct cache_rules *rules,
                                                        struct name name)
{
    const struct name_row *row = rules ? name_table_longest(&rules->table, name) : NULL;
    return row ? &rules->list[*(const uint32_t *)row->value] : NULL;
}

/* The rule for exactly this prefix, or NULL. `rules` may be NULL. */
const struct cache_rule *cache_rules_at(const struct cache_rules *rules, struct name prefix);
