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

/* A newcomer fetches as the first router does, and keeps nothing for others. */
static bool add_newcomer(const struct renumbering *renumbering, struct policy *policy)
{
    const struct policy *model = renumbering->decision->policies;
    struct policy_partitions *rows;
    if (!ARRAY_IN(&renumbering->decision->arena, rows, model->partitions.count, renumbering->error))
        return false;
    for (size_t i = 0; i < model->partitions.count; i++) {
        rows[i] = ((const struct policy_partitions *)model->partitions.items)[i];
        rows[i].own.count = 0;
    }
    *policy = *model;
    policy->placed.count = 0;
    policy->placed_share = 1;
    policy->partitions.items = rows;
    return true;
}

static bool renumber_routers(const struct renumbering *renumbering)
{
    struct decision *decision = renumbering->decision;
    struct policy *policies;
    if (!ARRAY_IN(&decision->arena, policies, renumbering->count, renumbering->error))
        return false;
    for (uint32_t old = 0; old < renumbering->old_count; old++) {
        struct policy *policy = &decision->policies[old];
        if (old && policy->directory.items == policy[-1].directory.items)
            policy->directory = policy[-1].directory;
        else
            renumber_directory(renumbering, &policy->directory);
        renumber_partitions(renumbering, policy->partitions);
        if (renumbering->numbers[old] != TOPOLOGY_NONE)
            policies[renumbering->numbers[old]] = *policy;
    }
    for (uint32_t node = 0; node < renumbering->count; node++)
        if (!policies[node].version && !add_newcomer(renumbering, &policies[node]))
            return false;
    decision->policies = policies;
    decision->router_count = decision->plan.router_count = renumbering->count;
    return true;
}

/* A hashing whose egress has left, or that has more sets of caches than there are routers, is
 * emptied. The next plan then does not start from it. */
static bool renumber_hashing(const struct renumbering *renumbering, struct plan_hashing *hashing)
{
    uint32_t *sets;
    if (!ARRAY_IN(&renumbering->decision->plan.arena, sets, renumbering->count, renumbering->error))
        return false;
    for (uint32_t node = 0; node < renumbering->count; node++)
        sets[node] = PLAN_NONE;
    uint64_t egress = new_id(renumbering, network_id(hashing->egress));
    if (!egress || hashing->set_count > renumbering->count) {
        *hashing = (struct plan_hashing){.egress = PLAN_NONE, .set_of_router = sets};
        return true;
    }
    for (uint32_t old = 0; old < renumbering->old_count; old++)
        if (renumbering->numbers[old] != TOPOLOGY_NONE)
            sets[renumbering->numbers[old]] = hashing->set_of_router[old];
    hashing->egress = (uint32_t)egress - 1;
    hashing->set_of_router = sets;
    return true;
}

/* Changes only what a decision's file holds. */
static bool renumber(struct decision *decision, const struct topology *from,
                     const struct topology *to, struct error *error)
{
    struct renumbering renumbering = {.decision = decision,
                                      .old_count = from->node_count,
                                      .count = to->node_count,
                                      .error = error};
    if (!ARRAY_IN(&decision->arena, renumbering.numbers, from->node_count, error))
        return false;
    for (uint32_t node = 0; node < from->node_count; node++)
        renumbering.numbers[node] = renumber_node(from, to, node);
    for (uint32_t i = 0; i < decision->plan.hashing_count; i++)
        if (!renumber_hashing(&renumbering, &decision->plan.hashings[i]))
            return false;
    return renumber_routers(&renumbering);
}

/* Reading a decision's file derives the rest of its plan. */
static struct decision *copy_of(const struct decision *decision, const struct topology *topology,
                                struct error *error)
{
    json_t *document = allocated(decision_to_json(decision, topology), error);
    struct decision *copy = document ? decision_from_json(document, topology, error) : NULL;
    json_decref(document);
    return copy;
}

struct decision *renumber_decision(const struct decision *decision, const struct topology *from,
                                   const struct topology *to, struct error *error)
{
    struct decision *draft = copy_of(decision, from, error);
    if (!draft || !renumber_is_needed(from, to))
        return draft;
    struct decision *result = renumber(draft, from, to, error) ? copy_of(draft, to, error) : NULL;
    decision_free(draft);
    return result;
}
