#include "strategies/policy/compiled_policy.h"

#include <stdlib.h>

enum { PLACED_HERE = 0 };

/* The row with the key, or the free one where it would go. */
static struct id_row *row_of(const struct id_table *table, uint64_t hash, uint32_t key)
{
    uint32_t slot = scale_to((uint32_t)(hash >> 32), table->slots);
    while (table->rows[slot].key && table->rows[slot].key != key)
        slot = slot + 1 < table->slots ? slot + 1 : 0;
    return &table->rows[slot];
}

static struct id_row *router_row(const struct compiled_policy *compiled_policy, uint32_t id)
{
    return row_of(&compiled_policy->faces, random_mix(id), id);
}

static struct id_row *name_row_in(const struct id_table *table, struct name name, uint64_t seed,
                                  uint32_t *key)
{
    uint64_t hash = name_hash(name, seed);
    *key = (uint32_t)hash | 1;
    return row_of(table, hash, *key);
}

uint32_t compiled_policy_face(const struct compiled_policy *compiled_policy, uint32_t router)
{
    return router_row(compiled_policy, router)->value;
}

struct name object_of(struct name name, enum object_rule rule, uint64_t *segment)
{
    struct cursor cursor = cursor_over(name.bytes, name.size);
    struct tlv last = {0};
    const uint8_t *last_at = name.bytes;
    *segment = 0;
    if (rule == OBJECTS_BY_NAME)
        return name;
    for (const uint8_t *at = name.bytes; at < name.bytes + name.size && cursor_read(&cursor, &last);
         at = cursor.at)
        last_at = at;
    if (last.type == COMPONENT_SEGMENT && tlv_integer(last, segment))
        name.size = (size_t)(last_at - name.bytes);
    return name;
}

static struct home hashed_home(const struct compiled_policy *compiled_policy, struct name name)
{
    for (uint32_t i = 0; i < compiled_policy->prefix_size_count; i++) {
        struct name prefix = {name.bytes, compiled_policy->prefix_sizes[i]};
        if (prefix.size > name.size)
            continue;
        uint32_t key;
        const struct id_row *row =
            name_row_in(&compiled_policy->prefixes, prefix, compiled_policy->seed, &key);
        if (!row->key)
            continue;
        const struct egress *egress = &compiled_policy->egresses[row->value];
        uint32_t part = partition_of(name, compiled_policy->seed, egress->count);
        return (struct home){egress->caches[part],
                             egress->own[part] ? HOME_HASHED : HOME_ELSEWHERE};
    }
    return (struct home){0, HOME_UNSAID};
}

/* NULL if the table lacks the name's object. */
static const struct id_row *find_object(const struct compiled_policy *compiled_policy,
                                        const struct id_table *table, struct name name)
{
    if (table->slots <= 1)
        return NULL;
    uint64_t segment;
    uint32_t key;
    const struct id_row *row =
        name_row_in(table, object_of(name, compiled_policy->object_rule, &segment),
                    compiled_policy->seed, &key);
    return row->key ? row : NULL;
}

struct home compiled_policy_home(const struct compiled_policy *compiled_policy, struct name name)
{
    const struct id_row *row = find_object(compiled_policy, &compiled_policy->objects, name);
    if (row)
        return (struct home){row->value, row->value == PLACED_HERE ? HOME_PLACED : HOME_ELSEWHERE};
    struct home home = hashed_home(compiled_policy, name);
    if (home.kind == HOME_HASHED && find_object(compiled_policy, &compiled_policy->spread, name))
        home.kind = HOME_PLACED;
    return home;
}

static bool make_table(struct compiled_policy *compiled_policy, struct id_table *table,
                       size_t count, struct error *error)
{
    table->slots = (uint32_t)(2 * count + 1);
    return (table->rows = allocated(
                arena_alloc(&compiled_policy->arena, table->slots * sizeof *table->rows), error));
}

static bool add_ways(struct compiled_policy *compiled_policy, const struct policy *policy,
                     face_finder_fn *find_face, void *context, struct error *error)
{
    const struct policy_way *ways = policy->routers.items;
    size_t count = 0;
    for (size_t i = 0; i < policy->routers.count; i++)
        count += ways[i].ids.count;
    if (count > POLICY_ROUTER_LIMIT)
        return fail_input(error, "routers: %s ids; the most is %s", format_count(count).text,
                          format_count(POLICY_ROUTER_LIMIT).text);
    if (!make_table(compiled_policy, &compiled_policy->faces, count, error))
        return false;
    for (const struct policy_way *way = ways; way < ways + policy->routers.count; way++) {
        uint32_t face = find_face(context, way->face, error);
        if (!face)
            return node_blame(way->origin, "face", error);
        for (size_t i = 0; i < way->ids.count; i++) {
            uint32_t id = (uint32_t)((const uint64_t *)way->ids.items)[i];
            struct id_row *row = router_row(compiled_policy, id);
            if (row->key || id == compiled_policy->router) {
                error_set(error, ERROR_INPUT, "router %u %s", id,
                          row->key ? "is listed twice" : "is this one");
                return node_blame(way->origin, "ids", error);
            }
            *row = (struct id_row){id, face};
        }
    }
    return true;
}

static bool check_reachable(const struct compiled_policy *compiled_policy, uint64_t router,
                            struct error *error)
{
    return compiled_policy_face(compiled_policy, (uint32_t)router) ||
           fail_input(error, "no face under `routers` leads to router %lu", router);
}

/* What is placed here goes in first, and so wins over the directory. */
static void add_names(const struct compiled_policy *compiled_policy, struct id_table *table,
                      const struct list *names, uint32_t holder)
{
    for (size_t i = 0; i < names->count; i++) {
        uint32_t key;
        struct id_row *row =
            name_row_in(table, ((const struct name *)names->items)[i], compiled_policy->seed, &key);
        if (!row->key)
            *row = (struct id_row){key, holder};
    }
}

static bool add_objects(struct compiled_policy *compiled_policy, const struct policy *policy,
                        struct error *error)
{
    const struct policy_holder *holders = policy->directory.items;
    size_t count = 0;
    for (size_t i = 0; i < policy->directory.count; i++) {
        count += holders[i].objects.count;
        if (!check_reachable(compiled_policy, holders[i].router, error))
            return node_blame(policy->origin, "directory", error);
    }
    if (count > POLICY_OBJECT_LIMIT)
        return fail_input(error, "directory: %s objects; the most is %s", format_count(count).text,
                          format_count(POLICY_OBJECT_LIMIT).text);
    if (!make_table(compiled_policy, &compiled_policy->objects, count + policy->placed.count,
                    error) ||
        !make_table(compiled_policy, &compiled_policy->spread, policy->spread.count, error))
        return false;
    add_names(compiled_policy, &compiled_policy->spread, &policy->spread, PLACED_HERE);
    add_names(compiled_policy, &compiled_policy->objects, &policy->placed, PLACED_HERE);
    for (size_t i = 0; i < policy->directory.count; i++)
        add_names(compiled_policy, &compiled_policy->objects, &holders[i].objects,
                  (uint32_t)holders[i].router);
    return true;
}

static bool fill_egress(struct compiled_policy *compiled_policy, struct egress *egress,
                        const struct policy_partitions *partitions, struct error *error)
{
    const uint64_t *caches = partitions->caches.items, *own = partitions->own.items;
    if (!(egress->count = (uint32_t)partitions->caches.count))
        return fail_input(error, "there must be at least one partition");
    egress->caches = arena_alloc(&compiled_policy->arena, egress->count * sizeof *egress->caches);
    egress->own = arena_alloc(&compiled_policy->arena, egress->count);
    if (!egress->caches || !egress->own)
        return fail_memory(error);
    for (uint32_t part = 0; part < egress->count; part++) {
        egress->caches[part] = caches[part] == compiled_policy->router ? 0 : (uint32_t)caches[part];
        if (egress->caches[part] && !check_reachable(compiled_policy, caches[part], error))
            return false;
    }
    for (size_t i = 0; i < partitions->own.count; i++) {
        if (own[i] >= egress->count)
            return fail_input(error, "`own` has partition %lu, but they go from 0 to %u", own[i],
                              egress->count - 1);
        egress->own[own[i]] = true;
    }
    return true;
}

/* Each distinct size costs a miss one hash. */
static bool add_prefix_size(struct compiled_policy *compiled_policy, uint32_t size,
                            struct error *error)
{
    uint32_t *sizes = compiled_policy->prefix_sizes, at = 0;
    while (at < compiled_policy->prefix_size_count && sizes[at] > size)
        at++;
    if (at < compiled_policy->prefix_size_count && sizes[at] == size)
        return true;
    if (compiled_policy->prefix_size_count == POLICY_PREFIX_SIZE_LIMIT)
        return fail_input(error, "the prefixes have over %d different lengths",
                          POLICY_PREFIX_SIZE_LIMIT);
    memmove(sizes + at + 1, sizes + at,
            (compiled_policy->prefix_size_count++ - at) * sizeof *sizes);
    sizes[at] = size;
    return true;
}

static bool add_partitions(struct compiled_policy *compiled_policy, const struct policy *policy,
                           struct error *error)
{
    size_t count = policy->partitions.count;
    compiled_policy->egresses = arena_alloc(&compiled_policy->arena, count * sizeof(struct egress));
    compiled_policy->prefix_sizes =
        arena_alloc(&compiled_policy->arena, POLICY_PREFIX_SIZE_LIMIT * sizeof(uint32_t));
    if (!compiled_policy->egresses || !compiled_policy->prefix_sizes)
        return fail_memory(error);
    if (!make_table(compiled_policy, &compiled_policy->prefixes, count, error))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        const struct policy_partitions *one =
            (struct policy_partitions *)policy->partitions.items + i;
        uint32_t key;
        struct id_row *row =
            name_row_in(&compiled_policy->prefixes, one->prefix, compiled_policy->seed, &key);
        if (row->key)
            error_set(error, ERROR_INPUT, "it has partitions already");
        if (row->key || !add_prefix_size(compiled_policy, (uint32_t)one->prefix.size, error))
            return node_blame(one->origin, "prefix", error);
        if (!fill_egress(compiled_policy, &compiled_policy->egresses[i], one, error))
            return node_blame(one->origin, "caches", error);
        *row = (struct id_row){key, i};
    }
    return true;
}

static bool add_binding(struct compiled_policy *compiled_policy, const struct binding *binding,
                        face_finder_fn *find_face, void *context, struct error *error)
{
    if (!binding_is_given(binding))
        return true;
    const char *const *names = binding->faces.items;
    struct bound_faces *bound = arena_alloc(
        &compiled_policy->arena, sizeof *bound + binding->faces.count * sizeof *bound->ids);
    if (!(compiled_policy->bound = allocated(bound, error)))
        return false;
    for (bound->clients = binding->clients; bound->count < binding->faces.count; bound->count++)
        if (!(bound->ids[bound->count] = find_face(context, names[bound->count], error)))
            return node_blame(binding->origin, "faces", error);
    return binding_choose(binding, &compiled_policy->choice, error);
}

struct compiled_policy *compiled_policy_create(const struct policy *policy,
                                               face_finder_fn *find_face, void *context,
                                               struct error *error)
{
    struct compiled_policy *compiled_policy = allocated(malloc(sizeof *compiled_policy), error);
    if (!compiled_policy)
        return NULL;
    *compiled_policy = (struct compiled_policy){
        .epoch = policy->epoch,
        .router = (uint32_t)policy->router,
        .choice = policy->strategy,
        .seed = policy->seed,
        .half_life = policy->half_life ? policy->half_life : DEFAULT_HALF_LIFE,
        .sample_one_in = (uint32_t)policy->sample_one_in,
        .object_rule = policy->demand_by,
        .placed_share = policy->placed_share,
        .placed_count = policy->placed.count + policy->spread.count,
    };
    if (add_ways(compiled_policy, policy, find_face, context, error) &&
        add_objects(compiled_policy, policy, error) &&
        add_partitions(compiled_policy, policy, error) &&
        add_binding(compiled_policy, &policy->binding, find_face, context, error) &&
        greedy_table_create(&policy->embedding, find_face, context, &compiled_policy->arena,
                            &compiled_policy->greedy_table, error))
        return compiled_policy;
    compiled_policy_destroy(compiled_policy);
    return NULL;
}

void compiled_policy_destroy(struct compiled_policy *compiled_policy)
{
    if (compiled_policy)
        arena_free(&compiled_policy->arena);
    free(compiled_policy);
}
