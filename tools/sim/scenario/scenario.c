#include "tools/sim/scenario/scenario.h"

#include <string.h>

#include "common/config/flags.h"
#include "control/topology/topology.h"

enum { DEFAULT_REQUESTS = 100000 };

static const char *const conflicts[][2] = {
    {"trace", "zipf"},          {"trace", "weibull"},      {"zipf", "weibull"},
    {"trace", "objects"},       {"trace", "shift_every"},  {"origin", "origins"},
    {"move_to", "move_radius"}, {"origin", "origin_rule"}, {"client", "clients"},
    {"mobile", "forwarding"},   {"plan", "forwarding"},
};

/* The first means nothing without the second. */
static const char *const needs[][2] = {
    {"plateau", "zipf"},
    {"weibull_scale", "weibull"},
    {"shift_by", "shift_every"},
    {"read_scale", "read_shape"},
    {"read_shape", "segment_size"},
    {"shard", "journal"},
    {"both_move", "mobile"},
    {"moves", "mobile"},
    {"move_every", "mobile"},
    {"move_radius", "mobile"},
    {"move_to", "mobile"},
    {"link_gap", "mobile"},
    {"mobile_rate", "mobile"},
    {"mobile_timeout", "mobile"},
    {"route_lifetime", "mobile"},
    {"chunking", "chunk_plan"},
    {"next_hops", "forwarding"},
};

static const struct node *given(const struct scenario *scenario, const char *key)
{
    const struct node *member = node_member(scenario->keys, key);
    return member && member->kind != NODE_NULL ? member : NULL;
}

bool scenario_blame(const struct scenario *scenario, const char *key, size_t item,
                    struct error *error)
{
    const struct node *member = given(scenario, key), *place = member;
    if (member && member->kind == NODE_LIST)
        for (place = member->first; place && item; item--)
            place = place->next;
    error_wrap(error, "%s", member ? member->key : key);
    return node_blame(place, NULL, error);
}

/* A key as it would be written beside another: as a flag, or in a file. */
static struct label spelt_like(const struct node *other, const char *key)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%s%s", other->file ? "" : "--", key);
    for (char *at = label.text; !other->file && (at = strchr(at, '_'));)
        *at = '-';
    return label;
}

static bool check_pairs(const struct scenario *scenario, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(conflicts); i++) {
        const struct node *first = given(scenario, conflicts[i][0]);
        if (first && given(scenario, conflicts[i][1]))
            return fail_in_scenario(scenario, conflicts[i][1], 0, error,
                                    "cannot go with %s; give one of them", first->key);
    }
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        const struct node *first = given(scenario, needs[i][0]);
        if (first && !given(scenario, needs[i][1]))
            return fail_in_scenario(scenario, needs[i][0], 0, error, "needs %s too",
                                    spelt_like(first, needs[i][1]).text);
    }
    return true;
}

static bool same_capacity(const void *a, const void *b, size_t size)
{
    return ((const struct capacity *)a)->amount == ((const struct capacity *)b)->amount;
}

static bool same_bytes(const void *a, const void *b, size_t size)
{
    return memcmp(a, b, size) == 0;
}

/* A repeated value would count one run twice, and narrow the confidence intervals for nothing. */
static bool check_axis(const struct scenario *scenario, const char *key, struct list list,
                       size_t size, struct error *error)
{
    bool (*same)(const void *, const void *, size_t) =
        strcmp(key, "cache") ? same_bytes : same_capacity;
    if (given(scenario, key) && (!list.count || list.count > 1000))
        return fail_at(scenario->keys, key, error, "the list must have 1 to 1000 items");
    for (size_t i = 0; i < list.count; i++) {
        for (size_t j = 0; j < i; j++) {
            if (same((char *)list.items + i * size, (char *)list.items + j * size, size))
                return fail_in_scenario(scenario, key, i, error, "item %zu repeats item %zu", i + 1,
                                        j + 1);
        }
    }
    return true;
}

static bool check_axes(const struct scenario *scenario, struct error *error)
{
    const struct capacity *caches = scenario->caches.items;
    for (size_t i = 1; i < scenario->caches.count; i++) {
        if (caches[i].in_bytes != caches[0].in_bytes)
            return fail_in_scenario(scenario, "cache", i, error,
                                    "give every size in objects, or every size in bytes");
    }
    if (scenario->seed_count && scenario->seeds.count > 1)
        return fail_in_scenario(scenario, "seeds", 0, error,
                                "cannot go with a list of seeds; give one of them");
    return check_axis(scenario, "cache", scenario->caches, sizeof *caches, error) &&
           check_axis(scenario, "strategy", scenario->presets, sizeof(int), error) &&
           check_axis(scenario, "eviction", scenario->evictions, sizeof(int), error) &&
           check_axis(scenario, "forwarding", scenario->forwardings,
                      sizeof(struct forwarding_choice), error) &&
           check_axis(scenario, "chunking", scenario->chunkings, sizeof(int), error) &&
           check_axis(scenario, "zipf", scenario->zipfs, sizeof(double), error) &&
           check_axis(scenario, "seed", scenario->seeds, sizeof(uint64_t), error);
}

static bool check_objective(const struct scenario *scenario, struct error *error)
{
    bool has_auto = false;
    for (size_t i = 0; i < scenario->presets.count; i++)
        has_auto |= ((const int *)scenario->presets.items)[i] == preset_named("auto");
    if (node_member(scenario->keys, "objective") && !has_auto)
        return fail_in_scenario(scenario, "objective", 0, error,
                                "has no effect without --strategy auto");
    if (scenario->loop.objective == OBJECTIVE_LATENCY &&
        node_member(scenario->keys, "origin_weight"))
        return fail_in_scenario(scenario, "origin_weight", 0, error,
                                "has no effect with --objective latency; use --origin-delay");
    return true;
}

static bool check(const struct scenario *scenario, struct error *error)
{
    if (!scenario->topology)
        return fail_input(error, "--topology is missing: a map, or a generator such as tree:2:4");
    if (!scenario->trace && !scenario->zipfs.count && scenario->weibull == 0 &&
        !scenario->mobile.calls)
        return fail_input(error, "the workload is missing: give --trace FILE, --zipf EXPONENT or "
                                 "--weibull SHAPE");
    if (scenario->client_share == 0)
        return fail_in_scenario(scenario, "client_share", 0, error,
                                "no clients are left; the share must be above 0");
    if (scenario->population && scenario->demand_rule != DEMAND_GRAVITY &&
        scenario->origin_rule != ORIGINS_BY_GRAVITY)
        return fail_in_scenario(
            scenario, "population", 0, error,
            "has no effect without --demand-rule gravity or --origin-rule gravity");
    return check_pairs(scenario, error) && check_objective(scenario, error) &&
           check_axes(scenario, error);
}

bool scenario_merge_file(struct node *flags, struct arena *arena, struct error *error)
{
    const struct node *path = node_member(flags, "scenario");
    struct node *file = path ? document_read(arena, path->text, error) : NULL;
    if (!file)
        return !path;
    /* A later format's keys would otherwise be reported first, as unknown. */
    const struct node *version = node_member(file, "version");
    uint64_t number;
    if (version && version->kind == NODE_TEXT && parse_count(version->text, &number, error) &&
        number > SCENARIO_VERSION)
        return fail_at(file, "version", error, "this cairn reads scenarios up to version %d",
                       SCENARIO_VERSION);
    return flags_merge(flags, file, error);
}

bool scenario_read(struct scenario *scenario, struct node *flags, struct arena *arena,
                   struct error *error)
{
    struct plan_files plans;
    if (!scenario_merge_file(flags, arena, error) ||
        !plan_files_read(flags, &plans, arena, error) ||
        !scenario_bind(scenario, flags, arena, error))
        return false;
    scenario->plans = plans;
    return true;
}

bool scenario_bind(struct scenario *scenario, struct node *flags, struct arena *arena,
                   struct error *error)
{
    *scenario = SCENARIO_UNSAID;
    if (!schema_bind(scenario_fields, flags, scenario, arena, error) || !check(scenario, error))
        return false;
    if (!scenario->trace && !scenario->requests && scenario_has_workload(scenario))
        scenario->requests = DEFAULT_REQUESTS;
    if (!topology_is_generated(scenario->topology))
        scenario->topology = node_path(arena, given(scenario, "topology"));
    return scenario->topology || fail_memory(error);
}

/* A path on the command line need not be UTF-8, which JSON must be. */
static json_t *text_json(const char *text)
{
    return json_stringn(text, text_utf8_prefix(text, strlen(text)));
}

static json_t *value_json(const struct node *node)
{
    if (node->kind != NODE_LIST)
        return text_json(node->text);
    if (node->first && !node->first->next)
        return text_json(node->first->text);
    json_t *list = json_array();
    for (const struct node *item = node->first; item; item = item->next)
        json_array_append_new(list, text_json(item->text));
    return list;
}

json_t *scenario_json(const struct scenario *scenario)
{
    json_t *object = json_object();
    for (const struct field *field = scenario_fields;
         !field->key || strcmp(field->key, "jobs") != 0; field++)
        if (field->key && !field->positional && given(scenario, field->key))
            json_object_set_new(object, field->key, value_json(given(scenario, field->key)));
    return object;
}
