#include "common/json.h"
#include "common/random.h"
#include "strategies/policy/change.h"
#include "tests/support/suite.h"

static struct arena arena;
static struct error error;
static struct random chance;

/* Through text, as a request travels. Takes over the document. */
static struct node *as_received(json_t *document)
{
    char *text = json_dumps(document, JSON_COMPACT | JSON_REAL_PRECISION(12));
    require(text);
    json_t *parsed = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    struct node *root = document_from_json(&arena, parsed, &error);
    require(parsed && root);
    json_decref(parsed);
    json_decref(document);
    free(text);
    return root;
}

static struct node *parse(const char *text)
{
    struct node *root = document_parse(&arena, "test", text, strlen(text), &error);
    assert_ok(root);
    return root;
}

static struct policy policy_of(const char *text)
{
    struct policy policy;
    assert_ok(policy_bind(parse(text), &policy, &arena, &error));
    return policy;
}

static json_t *change_between(const struct policy *from, const struct policy *to)
{
    struct outline *before = outline_of_policy(from), *after = outline_of_policy(to);
    json_t *change = policy_change_write(1, before, after, to);
    free(before);
    free(after);
    return change;
}

static bool apply(const struct node *root, const struct policy *base, struct policy *result)
{
    struct policy_change change;
    return policy_change_bind(root, &change, &arena, &error) &&
           policy_change_apply(&change, as_received(policy_to_json(base)), result, &arena, &error);
}

static bool one_in(uint64_t count)
{
    return !random_below(&chance, count);
}

static void vary(const struct field *field, void *value, uint64_t rarity);

static void vary_scalar(const struct field *field, void *value)
{
    char text[32];
    uint64_t number = random_below(&chance, one_in(2) ? 4 : 60);
    snprintf(text, sizeof text, "/some/text/%lu", number);
    if (field->type == FIELD_PARSED)
        require(field->parse(text, value, &arena, &error));
    else if (field->type == FIELD_TEXT)
        *(const char **)value =
            number || field->required || !field->key ? arena_copy_text(&arena, text) : NULL;
    else if (field->type == FIELD_CHOICE)
        *(int *)value = (int)(number % 2) - (field->optional && one_in(2));
    else if (field->type == FIELD_BOOL)
        *(bool *)value = number % 2;
    else if (field->type == FIELD_REAL)
        *(double *)value = (double)(number % 21) / 20;
    else if (field->type == FIELD_DURATION)
        *(uint64_t *)value = number * SECOND;
    else
        *(uint64_t *)value =
            (uint64_t)MIN(field->least + (double)number, field->most ? field->most : 100);
}

/* Drops, adds, changes and swaps items. Values repeat often. */
static void vary_list(const struct field *field, struct list *list, uint64_t rarity)
{
    enum { MOST_ADDED = 24 };
    size_t size = field->item_size, count = 0, added = 0;
    char *items = arena_alloc(&arena, (list->count + MOST_ADDED + 1) * size);
    size_t old_count = one_in(4 * rarity) ? 0 : list->count;
    for (size_t i = 0; i <= old_count; i++) {
        for (; added < MOST_ADDED && (rarity == 1 ? !one_in(10) : one_in(rarity)); added++)
            vary(field->item, items + count++ * size, 1);
        if (i == old_count || one_in(rarity))
            continue;
        memcpy(items + count * size, (char *)list->items + i * size, size);
        vary(field->item, items + count++ * size, rarity);
    }
    if (count && one_in(rarity)) {
        char *other = items + random_below(&chance, count) * size;
        memcpy(items + count * size, items, size);
        memmove(items, other, size);
        memcpy(other, items + count * size, size);
    }
    *list = (struct list){items, count};
}

/* Changes about one value in `rarity`. It follows the table, so it covers any new field. */
static void vary(const struct field *field, void *value, uint64_t rarity)
{
    if (field->type == FIELD_SECTION) {
        for (const struct field *inner = field->fields; !field_is_end(inner); inner++)
            vary(inner, (char *)value + inner->offset, rarity);
    } else if (field->type == FIELD_LIST) {
        vary_list(field, value, rarity);
    } else if (field->type != FIELD_ORIGIN && one_in(rarity)) {
        vary_scalar(field, value);
    }
}

static struct policy varied(struct policy policy, uint64_t rarity)
{
    vary(&policy_section, &policy, rarity);
    policy.version = POLICY_VERSION;
    if (one_in(8)) {
        policy.embedding = (struct policy_embedding){0};
        policy.binding = (struct binding){0};
    }
    return policy;
}

static size_t size_of(const json_t *document)
{
    return json_dumpb(document, NULL, 0, JSON_COMPACT | JSON_REAL_PRECISION(12));
}

TEST(the_change_between_two_random_policies_turns_the_first_into_the_second)
{
    static const uint64_t rarities[] = {1, 3, 10, 50, 1000};
    unsigned shorter = 0, pairs = 600;
    for (unsigned seed = 0; seed < pairs; seed++) {
        chance.state = seed;
        struct policy from = varied((struct policy){0}, 1), result;
        struct policy to = varied(from, rarities[seed % COUNT_OF(rarities)]);
        json_t *change = change_between(&from, &to), *wanted = policy_to_json(&to);
        require(policy_change_is_shorter(change, &to) == (size_of(change) < size_of(wanted)));
        shorter += size_of(change) < size_of(wanted);
        ck_assert_msg(apply(as_received(change), &from, &result), "seed %u: %s", seed, error.text);
        json_t *got = policy_to_json(&result);
        ck_assert_msg(json_equal(got, wanted), "seed %u gives another policy", seed);
        json_decref(got);
        json_decref(wanted);
        arena_free(&arena);
    }
    ck_assert(shorter > pairs / 2 && shorter < pairs);
}

#define IDS "10, 11, 12, 13, 14, 15, 16, 17, 18, 19"
#define NAMES "/kept/a, /kept/b, /kept/c, /kept/d"
#define CACHES "2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3"

static const struct {
    const char *from, *to, *edits;
} short_changes[] = {
    {"{version: 1, epoch: 4, placed: [/a]}", "{version: 1, epoch: 5, placed: [/a]}", "null"},
    {"{version: 1, seed: 4, strategy: lcd}", "{version: 1, seed: 5}",
     "{\"strategy\":null,\"seed\":5}"},
    {"{version: 1, placed: [/a, " NAMES "]}", "{version: 1, placed: [" NAMES ", /z]}",
     "{\"placed\":{\"remove\":[0],\"add\":{\"4\":\"/z\"}}}"},
    {"{version: 1, placed: [/a]}", "{version: 1, placed: [/b]}", "{\"placed\":[\"/b\"]}"},
    {"{version: 1, routers: [{face: x, ids: [2]}, {face: y, ids: [" IDS "]}]}",
     "{version: 1, routers: [{face: y, ids: [2, " IDS "]}]}",
     "{\"routers\":{\"remove\":[0],\"edit\":{\"1\":{\"ids\":{\"add\":{\"0\":2}}}}}}"},
    {"{version: 1, partitions: [{prefix: /p, caches: [2, " CACHES ", 0]}]}",
     "{version: 1, partitions: [{prefix: /p, caches: [0, " CACHES ", 0]}]}",
     "{\"partitions\":{\"edit\":{\"0\":{\"caches\":{\"remove\":[0],\"add\":{\"0\":0}}}}}}"},
};

TEST_EACH(a_change_holds_only_what_differs, COUNT_OF(short_changes))
{
    struct policy from = policy_of(short_changes[_i].from), to = policy_of(short_changes[_i].to);
    json_t *change = change_between(&from, &to), *edits = json_object_get(change, "edits");
    char *text = json_dumps(edits ? edits : json_null(), JSON_COMPACT | JSON_ENCODE_ANY);
    ck_assert_str_eq(text, short_changes[_i].edits);
    free(text);
    json_decref(change);
    arena_free(&arena);
}

TEST(a_change_that_was_made_for_another_policy_fails_its_checksum)
{
    struct policy from = policy_of("{version: 1, placed: [/a, " NAMES "]}"), result;
    struct policy other = policy_of("{version: 1, placed: [" NAMES ", /a]}");
    struct policy to = policy_of("{version: 1, placed: [" NAMES "]}");
    const struct node *change = as_received(change_between(&from, &to));
    assert_fails(apply(change, &other, &result), "checksum: the result has");
    assert_ok(apply(change, &from, &result));
    arena_free(&arena);
}

/* Controllers and routers of different releases must agree on it. */
TEST(the_checksum_of_a_policy_never_changes)
{
    struct policy policy = policy_of(
        "{version: 1, epoch: 9, router: 1, strategy: racp, half_life: 1min, placed_share: 0.35,"
        " routes: [{prefix: /a, face: x, cost: 3}], routers: [{face: x, ids: [2, 3]}],"
        " directory: [{router: 2, objects: [/a/b]}], binding: {clients: true}}");
    struct label checksum = checksum_format(policy_checksum(&policy));
    ck_assert_str_eq(checksum.text, "1ced0e93bdb596fa");
    arena_free(&arena);
}

static const struct {
    const char *edits, *words;
} bad_edits[] = {
    {"[]", "edits: expected keys"},
    {"{plcaed: []}", "did you mean 'placed'"},
    {"{epoch: 4}", "beside `edits`"},
    {"{version: null}", "'version' is missing"},
    {"{seed: {a: 1}}", "seed: expected one value"},
    {"{placed_share: 2}", "the most is 1"},
    {"{placed: {drop: [0]}}", "unknown key 'drop'"},
    {"{placed: {remove: [2]}}", "placed: remove: a list of 2 items has no position 2"},
    {"{placed: {remove: [0, 0, 0]}}", "position 0 is given twice"},
    {"{placed: {remove: [[0]]}}", "expected a position"},
    {"{placed: {remove: 0}}", "expected a list of positions"},
    {"{placed: {add: [/c]}}", "expected positions with values"},
    {"{placed: {add: {3: /c}}}", "a list of 3 items has no position 3"},
    {"{placed: {add: {1: /c, 01: /d}}}", "given twice"},
    {"{placed: {add: {1: null}}}", "an item is empty"},
    {"{placed: {edit: {0: {}}}}", "these items have no keys"},
    {"{routers: {remove: [0], edit: {0: {}}}}", "removed or edited already"},
    {"{routers: {edit: {0: 1}}}", "routers: edit: 0: expected keys"},
    {"{routers: {edit: {0: {ids: {add: {0: 0}}}}}}", "the least is 1"},
};

TEST_EACH(a_bad_change_is_refused_with_its_cause, COUNT_OF(bad_edits))
{
    struct policy base = policy_of("{version: 1, placed: [/a, /b], routers: [{face: x, ids: 2}]}");
    struct policy result;
    char text[256];
    snprintf(text, sizeof text, "{version: 1, base: 1, edits: %s}", bad_edits[_i].edits);
    assert_fails(apply(parse(text), &base, &result), bad_edits[_i].words);
    arena_free(&arena);
}
