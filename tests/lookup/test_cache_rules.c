#include "lookup/cache_rules.h"
#include "ndn/name_uri.h"
#include "tests/support/suite.h"

static struct arena arena;

static struct name uri(const char *text)
{
    struct error error;
    struct name name;
    assert_ok(name_parse(text, &name, &arena, &error));
    return name;
}

#define RULES(before, ...)                         \
    make_rules((struct cache_rule[]){__VA_ARGS__}, \
               sizeof((struct cache_rule[]){__VA_ARGS__}) / sizeof(struct cache_rule), before)

static struct cache_rules *make_rules(const struct cache_rule *list, size_t count,
                                      const struct cache_rules *before)
{
    struct error error;
    struct cache_rules *rules = cache_rules_create(list, count, before, 1, &error);
    assert_ok(rules);
    return rules;
}

TEST(a_name_follows_its_longest_rule_with_any_pin_above_it_and_a_part_of_any_quota)
{
    struct cache_rules *rules =
        RULES(NULL, {uri("/a/b/c"), .quota = 5}, {uri("/a"), .pinned = true, .quota = 19},
              {uri("/a/b"), .quota = 7}, {uri("/x"), .quota = 1});
    const struct cache_rule *rule = cache_rules_find(rules, uri("/a/b/c/d"));
    ck_assert(rule->pinned && rule->quota == 5);
    ck_assert_uint_eq(cache_rules_find(rules, uri("/a/x"))->quota, 12);
    ck_assert_uint_eq(rules->pinned_quotas, 19);
    ck_assert(!cache_rules_find(rules, uri("/x/y"))->pinned);
    ck_assert_ptr_null(cache_rules_find(rules, uri("/ab")));
    ck_assert_ptr_null(cache_rules_at(rules, uri("/a/c")));
    cache_rules_destroy(rules);
}

TEST(a_prefix_keeps_its_account_and_a_new_one_gets_none_that_was_in_use)
{
    struct cache_rules *old =
        RULES(NULL, {uri("/s/a"), .quota = 1}, {uri("/s/b"), .quota = 1}, {uri("/t"), .quota = 1});
    struct cache_rules *new =
        RULES(old, {uri("/t"), .quota = 1}, {uri("/s/c"), .quota = 1}, {uri("/s/b"), .quota = 2});
    ck_assert_uint_eq(new->list[0].account, old->list[2].account);
    ck_assert_uint_eq(new->list[2].account, old->list[1].account);
    for (size_t i = 0; i < old->count; i++)
        ck_assert_uint_ne(new->list[1].account, old->list[i].account);
    ck_assert(name_equal(new->changed, uri("/s")));
    ck_assert(!cache_rules_equal(old, new) && cache_rules_equal(new, new));
    cache_rules_destroy(old);
    cache_rules_destroy(new);
}

TEST_EACH(a_rule_under_a_quota_needs_a_smaller_one_of_its_own, 2)
{
    struct error error;
    struct cache_rule list[] = {{uri("/a"), .quota = 100},
                                {uri("/a/b/c"), .quota = 100 * _i, .pinned = true}};
    assert_fails(cache_rules_create(list, 2, NULL, 1, &error),
                 "/a/b/c lies under the quota of /a,");
}
