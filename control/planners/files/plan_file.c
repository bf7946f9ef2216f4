#include "control/planners/files/plan_file.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/json.h"
#include "common/text/text_file.h"
#include "control/planners/settings.h"
#include "strategies/policy/policy.h"

/* jansson's setters take a NULL value and fail, so one flag covers every allocation. */
struct writer {
    const struct problem *problem;
    uint64_t reach;
    bool failed;
};

static const char *id_of(const struct writer *writer, uint32_t router)
{
    return writer->problem->topology->nodes[router].id;
}

static void put(struct writer *writer, json_t *object, const char *key, json_t *value)
{
    writer->failed |= json_object_set_new(object, key, value) != 0;
}

static void append(struct writer *writer, json_t *array, json_t *value)
{
    writer->failed |= json_array_append_new(array, value) != 0;
}

static json_t *list_names(struct writer *writer, const struct plan_copy *copies, uint32_t count)
{
    json_t *names = json_array();
    for (uint32_t i = 0; i < count; i++)
        append(writer, names, json_string(writer->problem->objects[copies[i].object].name));
    return names;
}

static bool fetches_from(const struct writer *writer, uint32_t router, uint32_t holder)
{
    return holder != PLAN_NONE && holder != router &&
           reach_covers(writer->reach,
                        distance_between(writer->problem->distances, router, holder));
}

static json_t *list_detours(struct writer *writer, const struct plan_router *part, uint32_t router)
{
    json_t *detours = json_object();
    for (const struct plan_detour *row = part->directory;
         row && row < part->directory + part->directory_count; row++)
        if (fetches_from(writer, router, row->holder))
            put(writer, detours, writer->problem->objects[row->object].name,
                json_string(id_of(writer, row->holder)));
    return detours;
}

static json_t *describe_hashing(struct writer *writer, const struct plan_hashing *hashing,
                                uint32_t routers, bool with_directories)
{
    json_t *sets = json_array(), *partitions = json_array(),
           *ingresses = with_directories ? json_object() : NULL;
    for (uint32_t set = 0; set < hashing->set_count; set++)
        append(writer, sets, json_array());
    for (uint32_t i = 0; i < hashing->partition_count; i++)
        append(writer, partitions, json_integer(hashing->set_of_partition[i]));
    for (uint32_t i = 0; i < routers; i++) {
        if (hashing->set_of_router[i] != PLAN_NONE)
            append(writer, json_array_get(sets, hashing->set_of_router[i]),
                   json_string(id_of(writer, i)));
        if (!with_directories)
            continue;
        json_t *caches = json_array();
        for (uint32_t set = 0; set < hashing->set_count; set++) {
            uint32_t cache = hashing->cache_for[(size_t)i * hashing->set_count + set];
            append(writer, caches,
                   cache == PLAN_NONE ? json_null() : json_string(id_of(writer, cache)));
        }
        put(writer, ingresses, id_of(writer, i), caches);
    }
    return json_pack("{ss so so so*}", "egress", id_of(writer, hashing->egress), "sets", sets,
                     "set_of_partition", partitions, "directories", ingresses);
}

static json_t *describe_spread(struct writer *writer, const struct plan_spread *spread,
                               uint32_t routers, bool with_directories)
{
    json_t *placement = json_object(), *directories = with_directories ? json_object() : NULL;
    for (uint32_t router = 0; router < routers; router++) {
        json_t *held = json_array(), *sources = with_directories ? json_array() : NULL;
        for (uint32_t piece = 0; piece < spread->piece_count; piece++) {
            size_t cell = (size_t)router * spread->piece_count + piece;
            uint32_t source = spread->source[cell];
            if (spread->held[cell])
                append(writer, held, json_integer(piece));
            if (with_directories)
                append(writer, sources,
                       fetches_from(writer, router, source) ? json_string(id_of(writer, source))
                                                            : json_null());
        }
        put(writer, placement, id_of(writer, router), held);
        if (with_directories)
            put(writer, directories, id_of(writer, router), sources);
    }
    return json_pack("{ss si so so*}", "name", writer->problem->objects[spread->object].name,
                     "pieces", spread->piece_count, "placement", placement, "directories",
                     directories);
}

static void put_placement(struct writer *writer, json_t *document, const struct plan *plan,
                          bool with_directories)
{
    json_t *placement = json_object(), *directories = with_directories ? json_object() : NULL;
    for (uint32_t i = 0; i < plan->router_count; i++) {
        const struct plan_router *part = &plan->routers[i];
        put(writer, placement, id_of(writer, i),
            list_names(writer, part->placed, part->placed_count));
        if (with_directories)
            put(writer, directories, id_of(writer, i), list_detours(writer, part, i));
    }
    if (plan->popular)
        put(writer, document, "popular", list_names(writer, plan->popular, plan->popular_count));
    put(writer, document, "placement", placement);
    if (with_directories)
        put(writer, document, "directories", directories);
    if (!plan->spread_count)
        return;
    json_t *spreads = json_array();
    for (uint32_t i = 0; i < plan->spread_count; i++)
        append(writer, spreads,
               describe_spread(writer, &plan->spreads[i], plan->router_count, with_directories));
    put(writer, document, "spread", spreads);
}

json_t *plan_to_json(const struct plan *plan, const struct problem *problem, bool with_directories)
{
    struct writer writer = {.problem = problem, .reach = plan->reach};
    json_t *document =
        json_pack("{ss si ss ss sI so}", "format", "cairn-plan", "version", PLAN_FILE_VERSION,
                  "planner", plan->planner, "reason", plan->reason, "moved",
                  (json_int_t)plan->moved, "forecast", plan_forecast_json(&plan->forecast));
    writer.failed |= json_object_update(document, plan->details) != 0;
    if (plan->hashing_count) {
        json_t *egresses = json_array();
        for (uint32_t i = 0; i < plan->hashing_count; i++)
            append(&writer, egresses,
                   describe_hashing(&writer, &plan->hashings[i], plan->router_count,
                                    with_directories));
        put(&writer, document, "egresses", egresses);
    } else {
        put_placement(&writer, document, plan, with_directories);
    }
    return json_if_whole(document, !writer.failed);
}

static bool read_names(struct plan *plan, const json_t *names, struct plan_copy **copies,
                       uint32_t *count, struct error *error)
{
    size_t index;
    const json_t *name;
    if (names && !json_is_array(names))
        return fail_input(error, "expected a list of names");
    if (!ARRAY_IN(&plan->arena, *copies, json_array_size(names), error))
        return false;
    *count = (uint32_t)json_array_size(names);
    json_array_foreach (names, index, name) {
        if (!json_is_string(name))
            return fail_input(error, "item %zu is not a name", index + 1);
        (*copies)[index] = (struct plan_copy){
            PLAN_NONE, plan_key(json_string_value(name), json_string_length(name))};
    }
    return true;
}

static uint32_t router_named(const struct topology *topology, const json_t *id)
{
    return json_is_string(id) ? dictionary_find(&topology->ids, json_string_value(id)) : PLAN_NONE;
}

static bool read_hashing(struct plan *plan, const json_t *document, const struct topology *topology,
                         struct error *error)
{
    const json_t *sets = json_object_get(document, "sets"),
                 *owners = json_object_get(document, "set_of_partition");
    struct plan_hashing *hashing = &plan->hashings[plan->hashing_count++];
    hashing->egress = router_named(topology, json_object_get(document, "egress"));
    hashing->set_count = (uint32_t)json_array_size(sets);
    hashing->partition_count = (uint32_t)json_array_size(owners);
    if (!hashing->set_count || hashing->set_count > DISTANCES_ROUTER_LIMIT ||
        !hashing->partition_count)
        return fail_input(error, "an egress needs from 1 to %d 'sets', and 'set_of_partition'",
                          DISTANCES_ROUTER_LIMIT);
    if (!ARRAY_IN(&plan->arena, hashing->set_of_router, plan->router_count, error) ||
        !ARRAY_IN(&plan->arena, hashing->set_of_partition, hashing->partition_count, error))
        return false;
    for (uint32_t i = 0; i < plan->router_count; i++)
        hashing->set_of_router[i] = PLAN_NONE;
    size_t set, index;
    const json_t *members, *item;
    json_array_foreach (sets, set, members)
        json_array_foreach (members, index, item)
            if (router_named(topology, item) != PLAN_NONE)
                hashing->set_of_router[router_named(topology, item)] = (uint32_t)set;
    json_array_foreach (owners, index, item) {
        if (!json_is_integer(item) || (uint64_t)json_integer_value(item) >= hashing->set_count)
            return fail_input(error, "partition %zu belongs to none of the sets", index);
        hashing->set_of_partition[index] = (uint32_t)json_integer_value(item);
    }
    return true;
}

static bool read_spread(struct plan *plan, const json_t *document, const struct topology *topology,
                        struct error *error)
{
    const char *name = json_text_at(document, "name");
    json_int_t count = json_integer_at(document, "pieces");
    if (!name || count < 1 || count > PLAN_PIECE_LIMIT)
        return fail_input(error, "an object needs a 'name', and from 1 to %d 'pieces'",
                          PLAN_PIECE_LIMIT);
    struct plan_spread *spread = &plan->spreads[plan->spread_count++];
    *spread = (struct plan_spread){
        .object = PLAN_NONE, .piece_count = (uint32_t)count, .key = plan_key(name, strlen(name))};
    if (!ARRAY_IN(&plan->arena, spread->held, (size_t)count * plan->router_count, error))
        return false;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        const json_t *item, *held = json_object_get(json_object_get(document, "placement"),
                                                    topology->nodes[router].id);
        size_t index;
        json_array_foreach (held, index, item) {
            json_int_t piece = json_integer_value(item);
            if (!json_is_integer(item) || piece < 0 || piece >= count)
                return fail_input(error, "the pieces of '%.100s' go from 0 to %lld", name,
                                  count - 1);
            spread->held[router * count + piece] = true;
        }
    }
    return true;
}

static bool read_spreads(struct plan *plan, const json_t *spreads, const struct topology *topology,
                         struct error *error)
{
    if (json_array_size(spreads) > POLICY_PREFIX_LIMIT)
        return fail_input(error, "%zu objects; the most is %d", json_array_size(spreads),
                          POLICY_PREFIX_LIMIT);
    if (!ARRAY_IN(&plan->arena, plan->spreads, json_array_size(spreads), error))
        return false;
    for (size_t i = 0; i < json_array_size(spreads); i++)
        if (!read_spread(plan, json_array_get(spreads, i), topology, error))
            return false;
    return true;
}

static bool read_document(struct plan *plan, const struct topology *topology, struct error *error)
{
    const json_t *document = plan->details, *egresses = json_object_get(document, "egresses"),
                 *egress;
    const json_t *placement = json_object_get(document, "placement");
    if (json_integer_at(document, "version") != PLAN_FILE_VERSION ||
        !(json_is_object(placement) || json_is_array(egresses)))
        return fail_input(error,
                          "this is not a plan of version %d, as 'cairn plan KIND --json' prints",
                          PLAN_FILE_VERSION);
    if (json_array_size(egresses) > PROBLEM_ORIGIN_LIMIT)
        return fail_input(error, "%zu egresses; the most is %d", json_array_size(egresses),
                          PROBLEM_ORIGIN_LIMIT);
    if (!ARRAY_IN(&plan->arena, plan->routers, plan->router_count, error) ||
        !ARRAY_IN(&plan->arena, plan->hashings, json_array_size(egresses), error))
        return false;
    for (uint32_t i = 0; i < plan->router_count; i++)
        if (!read_names(plan, json_object_get(placement, topology->nodes[i].id),
                        &plan->routers[i].placed, &plan->routers[i].placed_count, error))
            return fail_within(error, "the placement of '%.100s'", topology->nodes[i].id);
    size_t index;
    json_array_foreach (egresses, index, egress)
        if (!read_hashing(plan, egress, topology, error))
            return false;
    if (!read_spreads(plan, json_object_get(document, "spread"), topology, error))
        return fail_within(error, "spread");
    return read_names(plan, json_object_get(document, "popular"), &plan->popular,
                      &plan->popular_count, error) ||
           fail_within(error, "popular");
}

bool plan_read(const char *path, const struct topology *topology, struct plan *plan,
               struct error *error)
{
    *plan = (struct plan){.router_count = topology->node_count};
    size_t size;
    char *text = text_file_read(path, DOCUMENT_SIZE_LIMIT, &size, error);
    if (!text)
        return false;
    json_error_t fault;
    plan->details = json_loadb(text, size, 0, &fault);
    free(text);
    if (!plan->details)
        return fail_input(error, "%s:%d: %s; expected what 'cairn plan KIND --json' prints", path,
                          fault.line, fault.text);
    return read_document(plan, topology, error) || fail_within(error, "%s", path);
}
