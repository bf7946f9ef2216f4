#include "control/controller/renumber.h"

#include "common/array.h"
#include "control/controller/round/decision_file.h"

struct renumbering {
    struct decision *decision; /* a copy, which is changed in place */
    uint32_t *numbers;         /* by old node */
    uint32_t old_count, count;
    struct error *error;
};

uint32_t renumber_node(const struct topology *from, const struct topology *to, uint32_t node)
{
    uint32_t number = dictionary_find(&to->ids, from->nodes[node].id);
    return number == DICTIONARY_ABSENT ? TOPOLOGY_NONE : number;
}

bool renumber_is_needed(const struct topology *from, const struct topology *to)
{
    for (uint32_t node = 0; node < from->node_count; node++)
        if (renumber_node(from, to, node) != node)
            return true;
    return from->node_count != to->node_count;
}

/* 0 stands for no router. */
static uint64_t new_id(const struct renumbering *renumbering, uint64_t id)
{
    if (!id || id > renumbering->old_count)
        return 0;
    uint32_t node = renumbering->numbers[id - 1];
    return node == TOPOLOGY_NONE ? 0 : network_id(node);
}

static void renumber_directory(const struct renumbering *renumbering, struct list *directory)
{
    struct policy_holder *holders = directory->items;
    size_t kept = 0;
    for (size_t i = 0; i < directory->count; i++) {
        holders[kept] = holders[i];
        holders[kept].router = new_id(renumbering, holders[kept].router);
        kept += holders[kept].router != 0;
    }
    directory->count = kept;
}

static void renumber_partitions(const struct renumbering *renumbering, struct list partitions)
{
    for (size_t i = 0; i < partitions.count; i++) {
        struct list caches = ((struct policy_partitions *)partitions.items)[i].caches;
        uint64_t *ids = caches.items;
        for (size_t part = 0; part < caches.count; part++)
            ids[part] = new_id(renumbering, ids[part]);
    }
}

static bool renumber_routers(const struct renumbering *renumbering)
{
    struct decision *decision = renumbering->decision;
    struct policy *policies;
    struct plan_router *planned;
    if (!ARRAY_IN(&decision->arena, policies, renumbering->count, renumbering->error) ||
        !ARRAY_IN(&decision->plan.arena, planned, renumbering->count, renumbering->error))
        return false;
    for (uint32_t node = 0; node < renumbering->count; node++)
        policies[node] = (struct policy){.version = POLICY_VERSION,
                                         .strategy = decision->policies[0].strategy,
                                         .placed_share = 1};
    for (uint32_t old = 0; old < renumbering->old_count; old++) {
        struct policy *policy = &decision->policies[old];
        if (old && policy->directory.items == policy[-1].directory.items)
            policy->directory = policy[-1].directory;
        else
            renumber_directory(renumbering, &policy->directory);
        renumber_partitions(renumbering, policy->partitions);
        uint32_t node = renumbering->numbers[old];
        if (node == TOPOLOGY_NONE)
            continue;
        policies[node] = *policy;
        planned[node] = decision->plan.routers[old];
    }
    decision->policies = policies;
    decision->plan.routers = planned;
    decision->router_count = decision->plan.router_count = renumbering->count;
    return true;
}

/* A plan cannot have more sets of caches than routers, so such a hashing is planned afresh. */
static bool renumber_hashings(const struct renumbering *renumbering)
{
    struct plan *plan = &renumbering->decision->plan;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < plan->hashing_count; i++) {
        struct plan_hashing hashing = plan->hashings[i];
        uint64_t egress = new_id(renumbering, network_id(hashing.egress));
        if (!egress || hashing.set_count > renumbering->count)
            continue;
        hashing.egress = (uint32_t)egress - 1;
        if (!ARRAY_IN(&plan->arena, hashing.set_of_router, renumbering->count, renumbering->error))
            return false;
        for (uint32_t node = 0; node < renumbering->count; node++)
            hashing.set_of_router[node] = PLAN_NONE;
        for (uint32_t old = 0; old < renumbering->old_count; old++)
            if (renumbering->numbers[old] != TOPOLOGY_NONE)
                hashing.set_of_router[renumbering->numbers[old]] =
                    plan->hashings[i].set_of_router[old];
        plan->hashings[kept++] = hashing;
    }
    plan->hashing_count = kept;
    return true;
}

struct decision *renumber_decision(const struct decision *decision, const struct topology *from,
                                   const struct topology *to, struct error *error)
{
    json_t *document = allocated(decision_to_json(decision, from), error);
    struct decision *copy = document ? decision_from_json(document, from, error) : NULL;
    json_decref(document);
    struct renumbering renumbering = {
        .decision = copy, .old_count = from->node_count, .count = to->node_count, .error = error};
    if (copy && ARRAY_IN(&copy->arena, renumbering.numbers, from->node_count, error)) {
        for (uint32_t node = 0; node < from->node_count; node++)
            renumbering.numbers[node] = renumber_node(from, to, node);
        if (renumber_routers(&renumbering) && renumber_hashings(&renumbering))
            return copy;
    }
    decision_free(copy);
    return NULL;
}
