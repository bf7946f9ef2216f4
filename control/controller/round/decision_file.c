#include "control/controller/round/decision_file.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/json.h"

static json_t *write_sets(const uint32_t *sets, uint32_t count)
{
    json_t *array = json_array();
    for (uint32_t i = 0; i < count; i++)
        array = json_appended(array, sets[i] == PLAN_NONE ? json_null() : json_integer(sets[i]));
    return array;
}

static json_t *write_plan(const struct plan *plan)
{
    json_t *popular = json_array(), *hashings = json_array();
    for (uint32_t i = 0; i < plan->popular_count; i++)
        popular = json_appended(popular, json_sprintf("%lx", plan->popular[i].key));
    for (const struct plan_hashing *at = plan->hashings; at < plan->hashings + plan->hashing_count;
         at++)
        hashings = json_appended(hashings,
                                 json_pack("{si so so}", "egress", at->egress, "set_of_partition",
                                           write_sets(at->set_of_partition, at->partition_count),
                                           "set_of_router",
                                           write_sets(at->set_of_router, plan->router_count)));
    return json_pack("{so so so*}", "popular", popular, "hashings", hashings, "reach_ns",
                     plan->reach ? json_integer((json_int_t)plan->reach) : NULL);
}

/* A directory that all routers share is written once, and so is `spread`. */
json_t *decision_to_json(const struct decision *decision, const struct topology *topology)
{
    json_t *routers = json_array();
    for (uint32_t node = 0; node < decision->router_count; node++) {
        struct policy policy = decision->policies[node];
        bool shared = node && policy.directory.count &&
                      policy.directory.items == decision->policies[node - 1].directory.items;
        policy.directory.count *= !shared;
        policy.spread.count *= !node;
        routers = json_appended(routers, json_pack("{ss sb so}", "node", topology->nodes[node].id,
                                                   "same_directory", shared, "policy",
                                                   policy_to_json(&policy)));
    }
    return json_pack("{si ss sO so so}", "version", DECISION_FORMAT, "reason", decision->reason,
                     "details", decision->details, "plan", write_plan(&decision->plan), "routers",
                     routers);
}

static bool read_router(struct decision *decision, uint32_t node, json_t *row, const char *id,
                        struct error *error)
{
    const char *given = json_text_at(row, "node");
    if (!given || strcmp(given, id) != 0)
        return fail_input(error, "it is for another topology, in which '%.100s' is not router %u",
                          id, network_id(node));
    struct policy *policy = &decision->policies[node];
    const struct node *root =
        document_from_json(&decision->arena, json_object_get(row, "policy"), error);
    if (!root || !policy_bind(root, policy, &decision->arena, error))
        return false;
    if (node && json_true_at(row, "same_directory"))
        policy->directory = policy[-1].directory;
    policy->spread = decision->policies->spread;
    struct plan_router *planned = &decision->plan.routers[node];
    planned->placed_count = (uint32_t)policy->placed.count;
    planned->placed =
        arena_alloc(&decision->plan.arena, policy->placed.count * sizeof *planned->placed + 1);
    for (uint32_t i = 0; planned->placed && i < planned->placed_count; i++) {
        struct name name = ((const struct name *)policy->placed.items)[i];
        planned->placed[i].key = plan_key(name.bytes, name.size);
    }
    return planned->placed || fail_memory(error);
}

/* Raises *count above each set. NULL where one is not below the routers' count, or is absent and
 * must not be. */
static uint32_t *read_sets(struct plan *plan, json_t *array, bool may_lack, uint32_t *count)
{
    uint32_t *sets = arena_alloc(&plan->arena, json_array_size(array) * sizeof *sets + 1);
    for (size_t i = 0; sets && i < json_array_size(array); i++) {
        json_t *item = json_array_get(array, i);
        json_int_t set = json_is_integer(item) ? json_integer_value(item) : -1;
        if (set >= plan->router_count || (set < 0 && !may_lack))
            return NULL;
        sets[i] = set < 0 ? PLAN_NONE : (uint32_t)set;
        *count = MAX(*count, sets[i] + 1);
    }
    return sets;
}

static bool read_plan(struct plan *plan, json_t *given, struct error *error)
{
    json_t *popular = json_object_get(given, "popular"),
           *hashings = json_object_get(given, "hashings");
    struct plan_copy *copies =
        arena_alloc(&plan->arena, json_array_size(popular) * sizeof *copies + 1);
    plan->hashings =
        arena_alloc(&plan->arena, json_array_size(hashings) * sizeof *plan->hashings + 1);
    if (!copies || !plan->hashings)
        return fail_memory(error);
    plan->reach = (uint64_t)MAX(json_integer_at(given, "reach_ns"), 0);
    for (plan->popular = copies; plan->popular_count < json_array_size(popular);
         plan->popular_count++) {
        const char *key = json_string_value(json_array_get(popular, plan->popular_count));
        copies[plan->popular_count].key = key ? strtoull(key, NULL, 16) : 0;
    }
    for (; plan->hashing_count < json_array_size(hashings); plan->hashing_count++) {
        json_t *row = json_array_get(hashings, plan->hashing_count);
        json_t *parts = json_object_get(row, "set_of_partition");
        json_t *routers = json_object_get(row, "set_of_router");
        struct plan_hashing *hashing = &plan->hashings[plan->hashing_count];
        hashing->egress = (uint32_t)json_integer_at(row, "egress");
        hashing->partition_count = (uint32_t)json_array_size(parts);
        if (json_array_size(routers) != plan->router_count ||
            !(hashing->set_of_partition = read_sets(plan, parts, false, &hashing->set_count)) ||
            !(hashing->set_of_router = read_sets(plan, routers, true, &hashing->set_count)))
            return fail_input(error, "its partitions are damaged");
    }
    return true;
}

static bool read_pieces(const struct decision *decision, size_t row, struct plan_spread *spread)
{
    for (uint32_t node = 0; node < decision->router_count; node++) {
        const struct list *rows = &decision->policies[node].partitions;
        if (row >= rows->count)
            return false;
        struct list own = ((const struct policy_partitions *)rows->items)[row].own;
        for (size_t i = 0; i < own.count; i++) {
            uint64_t piece = ((const uint64_t *)own.items)[i];
            if (piece >= spread->piece_count)
                return false;
            spread->held[(size_t)node * spread->piece_count + piece] = true;
        }
    }
    return true;
}

/* In a plan that does not hash, each row of partitions is an object in pieces. */
static bool read_spreads(struct decision *decision, struct error *error)
{
    struct plan *plan = &decision->plan;
    const struct list *rows = &decision->policies->partitions;
    if (plan->hashing_count || !decision->policies->spread.count)
        return true;
    if (!ARRAY_IN(&plan->arena, plan->spreads, rows->count, error))
        return false;
    for (size_t i = 0; i < rows->count; i++) {
        const struct policy_partitions *row = (const struct policy_partitions *)rows->items + i;
        struct plan_spread *spread = &plan->spreads[plan->spread_count++];
        spread->key = plan_key(row->prefix.bytes, row->prefix.size);
        spread->piece_count = (uint32_t)row->caches.count;
        if (!spread->piece_count || spread->piece_count > PLAN_PIECE_LIMIT)
            return fail_input(error, "its pieces are damaged");
        if (!ARRAY_IN(&plan->arena, spread->held, plan->router_count * row->caches.count, error))
            return false;
        if (!read_pieces(decision, i, spread))
            return fail_input(error, "its pieces are damaged");
    }
    return true;
}

static bool read_decision(struct decision *decision, json_t *document,
                          const struct topology *topology, struct error *error)
{
    json_int_t version = json_integer_at(document, "version");
    if (version > DECISION_FORMAT)
        return fail_input(error, "it has version %lld, and this release reads up to %d", version,
                          DECISION_FORMAT);
    const char *reason;
    json_t *details, *plan, *routers;
    if (json_unpack(document, "{ss so so so}", "reason", &reason, "details", &details, "plan",
                    &plan, "routers", &routers) != 0 ||
        json_object_update(decision->details, details) != 0)
        return fail_input(error, "it is not a saved decision");
    if (json_array_size(routers) != topology->node_count)
        return fail_input(error, "it is for %zu routers, and the topology has %u",
                          json_array_size(routers), topology->node_count);
    decision->plan.router_count = topology->node_count;
    decision->plan.details = json_incref(json_object_get(details, "figures"));
    if (!(decision->plan.routers = arena_alloc(&decision->plan.arena,
                                               topology->node_count * sizeof(struct plan_router))))
        return fail_memory(error);
    for (uint32_t node = 0; node < topology->node_count; node++)
        if (!read_router(decision, node, json_array_get(routers, node), topology->nodes[node].id,
                         error))
            return false;
    return read_plan(&decision->plan, plan, error) && read_spreads(decision, error) &&
           decision_explain(decision, error, "%s", reason);
}

struct decision *decision_from_json(json_t *document, const struct topology *topology,
                                    struct error *error)
{
    struct decision *decision = decision_create(topology->node_count, error);
    if (!decision || read_decision(decision, document, topology, error))
        return decision;
    decision_free(decision);
    return NULL;
}
