#include "control/controller/round/protection.h"

#include <math.h>

#include "common/array.h"
#include "control/controller/round/demand_merge.h"
#include "strategies/policy/compiled_policy.h"

struct protecting {
    struct plan *plan;
    const struct problem *problem;
    uint64_t seed;
    double *room, *used; /* by router */
    double *parts;    /* [hashing * routers + router]: the share of the partitions that it keeps */
    uint32_t *caches; /* by hashing, the routers in its sets */
    struct plan_detour *directory;
    uint32_t count;
};

static bool measure_parts(struct protecting *protecting, struct error *error)
{
    struct plan *plan = protecting->plan;
    size_t routers = plan->router_count;
    if (!ARRAY_IN(&plan->arena, protecting->parts, plan->hashing_count * routers, error) ||
        !ARRAY_IN(&plan->arena, protecting->caches, plan->hashing_count, error))
        return false;
    for (uint32_t i = 0; i < plan->hashing_count; i++) {
        const struct plan_hashing *hashing = &plan->hashings[i];
        uint32_t *owned;
        if (!ARRAY_IN(&plan->arena, owned, hashing->set_count, error))
            return false;
        for (uint32_t part = 0; part < hashing->partition_count; part++)
            owned[hashing->set_of_partition[part]]++;
        for (uint32_t router = 0; router < routers; router++) {
            if (hashing->set_of_router[router] == PLAN_NONE)
                continue;
            protecting->parts[i * routers + router] =
                (double)owned[hashing->set_of_router[router]] / hashing->partition_count;
            protecting->caches[i]++;
        }
    }
    return true;
}

/* Whether a partition may have several caches, as where no one cache is within everyone's reach. */
static bool has_copies(const struct protecting *protecting, const struct plan_hashing *hashing)
{
    return protecting->caches[hashing - protecting->plan->hashings] > hashing->set_count;
}

static void protect_packet(struct protecting *protecting, const struct plan_hashing *hashing,
                           uint32_t number)
{
    const struct problem_object *object = &protecting->problem->objects[number];
    struct name name = {object->name, object->name_size};
    uint32_t cache = plan_cache_of(hashing, hashing->egress,
                                   partition_of(name, protecting->seed, hashing->partition_count));
    if (cache == PLAN_NONE || (double)object->size > protecting->room[cache])
        return;
    protecting->room[cache] -= (double)object->size;
    protecting->used[cache] += (double)object->size;
    protecting->plan->routers[cache].placed_count++;
    protecting->directory[protecting->count++] = (struct plan_detour){number, cache};
}

/* An object that does not fit still takes its room, so that less popular ones are not protected
 * against it. */
static void protect_segments(struct protecting *protecting, const struct plan_hashing *hashing,
                             uint32_t number)
{
    struct plan *plan = protecting->plan;
    const double *parts = &protecting->parts[(hashing - plan->hashings) * plan->router_count];
    double size = (double)protecting->problem->objects[number].size;
    bool fits = true;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        protecting->room[router] -= size * parts[router];
        fits &= protecting->room[router] >= 0 || parts[router] == 0;
    }
    if (!fits)
        return;
    for (uint32_t router = 0; router < plan->router_count; router++)
        protecting->used[router] += size * parts[router];
    plan->protected[plan->protected_count++] = number;
}

static void write_placements(const struct protecting *protecting, struct plan_copy *copies)
{
    struct plan *plan = protecting->plan;
    for (uint32_t i = 0; i < plan->router_count; i++) {
        struct plan_router *router = &plan->routers[i];
        router->placed = copies;
        copies += router->placed_count;
        router->placed_count = 0;
        router->placed_size = (uint64_t)ceil(protecting->used[i]);
        router->directory = protecting->directory;
        router->directory_count = protecting->count;
    }
    for (uint32_t i = 0; i < protecting->count; i++) {
        struct plan_detour row = protecting->directory[i];
        const struct problem_object *object = &protecting->problem->objects[row.object];
        struct plan_router *holder = &plan->routers[row.holder];
        holder->placed[holder->placed_count++] =
            (struct plan_copy){row.object, plan_key(object->name, object->name_size)};
    }
}

bool protection_add(struct plan *plan, const struct problem *problem, double share, uint64_t seed,
                    struct error *error)
{
    if (share == 0)
        return true;
    struct protecting protecting = {.plan = plan, .problem = problem, .seed = seed};
    const struct ranked_object *ranked = demand_merge_rank(problem, &plan->arena);
    if (!ranked)
        return fail_memory(error);
    struct plan_copy *copies;
    if (!ARRAY_IN(&plan->arena, copies, problem->object_count, error) ||
        !ARRAY_IN(&plan->arena, protecting.directory, problem->object_count, error) ||
        !ARRAY_IN(&plan->arena, plan->protected, problem->object_count, error) ||
        !ARRAY_IN(&plan->arena, protecting.room, plan->router_count, error) ||
        !ARRAY_IN(&plan->arena, protecting.used, plan->router_count, error) ||
        !measure_parts(&protecting, error))
        return false;
    for (uint32_t router = 0; router < plan->router_count; router++)
        protecting.room[router] = share * (double)problem->capacities[router];
    for (uint32_t i = 0; i < problem->object_count && ranked[i].requests > 0; i++) {
        const struct problem_object *object = &problem->objects[ranked[i].object];
        const struct plan_hashing *hashing =
            plan_hashing_of_origin(plan, &problem->origins[object->origin]);
        if (!hashing)
            continue;
        if (object->segments > 1 || has_copies(&protecting, hashing))
            protect_segments(&protecting, hashing, ranked[i].object);
        else
            protect_packet(&protecting, hashing, ranked[i].object);
    }
    write_placements(&protecting, copies);
    return true;
}
