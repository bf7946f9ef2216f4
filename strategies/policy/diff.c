/* Each document becomes a set of facts, section by section, and the sets are compared. */
#include "strategies/policy/diff.h"

#include "common/json.h"

/* Sets facts[key], taking over the key. */
static bool note(json_t *facts, json_t *key, json_t *value)
{
    bool noted = key && json_object_set_nocheck(facts, json_string_value(key), value) == 0;
    json_decref(key);
    return noted;
}

static bool flatten_route(json_t *facts, json_t *route)
{
    json_t *cost = json_integer(json_integer_at(route, "cost"));
    bool noted =
        note(facts,
             json_sprintf("%s via %s", json_text_at(route, "prefix"), json_text_at(route, "face")),
             cost);
    json_decref(cost);
    return noted;
}

static bool flatten_way(json_t *facts, json_t *way)
{
    size_t i;
    json_t *id;
    json_array_foreach (json_object_get(way, "ids"), i, id)
        if (!note(facts, json_sprintf("%lld", json_integer_value(id)),
                  json_object_get(way, "face")))
            return false;
    return true;
}

static bool flatten_placed(json_t *facts, json_t *name)
{
    return note(facts, json_incref(name), json_true());
}

static bool flatten_holder(json_t *facts, json_t *holder)
{
    size_t i;
    json_t *name;
    json_array_foreach (json_object_get(holder, "objects"), i, name)
        if (!note(facts, json_incref(name), json_object_get(holder, "router")))
            return false;
    return true;
}

static bool flatten_partitions(json_t *facts, json_t *partitions)
{
    const char *prefix = json_text_at(partitions, "prefix");
    size_t i;
    json_t *item;
    json_array_foreach (json_object_get(partitions, "caches"), i, item)
        if (json_integer_value(item) && !note(facts, json_sprintf("%s part %zu", prefix, i), item))
            return false;
    json_array_foreach (json_object_get(partitions, "own"), i, item)
        if (!note(facts, json_sprintf("%s own %lld", prefix, json_integer_value(item)),
                  json_true()))
            return false;
    return true;
}

static const struct {
    const char *section;
    bool (*flatten)(json_t *facts, json_t *item);
} lists[] = {
    {"routes", flatten_route},     {"routers", flatten_way},           {"placed", flatten_placed},
    {"directory", flatten_holder}, {"partitions", flatten_partitions}, {"spread", flatten_placed},
};

/* Any other section is one fact, with an empty key. */
static bool flatten(json_t *facts, const char *section, json_t *value)
{
    for (size_t row = 0; row < COUNT_OF(lists); row++) {
        if (strcmp(lists[row].section, section) != 0)
            continue;
        for (size_t i = 0; i < json_array_size(value); i++)
            if (!lists[row].flatten(facts, json_array_get(value, i)))
                return false;
        return true;
    }
    return !value || json_object_set(facts, "", value) == 0;
}

struct account {
    json_t *diff;
    const char *router, *section;
    size_t limit;
};

static bool record(const struct account *account, const char *key, json_t *from, json_t *to)
{
    json_t *counts = json_object_get(account->diff, !from ? "added" : !to ? "removed" : "changed");
    json_t *changes = json_object_get(account->diff, "changes");
    json_int_t count = json_integer_at(counts, account->section);
    return json_object_set_new(counts, account->section, json_integer(count + 1)) == 0 &&
           (json_array_size(changes) >= account->limit ||
            json_array_append_new(changes, json_pack("{ss* ss ss sO? sO?}", "node", account->router,
                                                     "section", account->section, "key", key,
                                                     "from", from, "to", to)) == 0);
}

static bool compare(const struct account *account, json_t *before, json_t *after)
{
    const char *key;
    json_t *value;
    json_object_foreach (before, key, value)
        if (!json_equal(value, json_object_get(after, key)) &&
            !record(account, key, value, json_object_get(after, key)))
            return false;
    json_object_foreach (after, key, value)
        if (!json_object_get(before, key) && !record(account, key, NULL, value))
            return false;
    return true;
}

json_t *policy_diff_create(void)
{
    return json_pack("{s{} s{} s{} s[]}", "added", "removed", "changed", "changes");
}

static bool says_what_to_do(const struct field *field)
{
    return field->key && strcmp(field->key, "version") != 0 && strcmp(field->key, "epoch") != 0 &&
           strcmp(field->key, "reason") != 0;
}

bool policy_diff_add(json_t *diff, const char *router, json_t *from, json_t *to, size_t limit)
{
    bool whole = diff;
    for (const struct field *field = policy_fields; whole && !field_is_end(field); field++) {
        if (!says_what_to_do(field) ||
            json_equal(json_object_get(from, field->key), json_object_get(to, field->key)))
            continue;
        json_t *before = json_object(), *after = json_object();
        whole = before && after && flatten(before, field->key, json_object_get(from, field->key)) &&
                flatten(after, field->key, json_object_get(to, field->key)) &&
                compare(&(struct account){diff, router, field->key, limit}, before, after);
        json_decref(before);
        json_decref(after);
    }
    return whole;
}
