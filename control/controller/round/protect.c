#include "control/controller/round/protect.h"

#include "control/controller/round/demand_merge.h"
#include "strategies/policy/compiled_policy.h"

static uint32_t cache_of(const struct plan *plan, const struct problem *problem,
                         const struct problem_object *object, uint64_t seed)
{
    uint32_t egress = problem->origins[object->origin].egress;
    const struct plan_hashing *hashing = plan_hashing_for(plan, egress);
    if (!hashing || !hashing->partition_count)
        return PLAN_NONE;
    struct name name = {object->name, object->name_size};
    return plan_cache_of(hashing, egress, partition_of(name, seed, hashing->partition_count));
}

/* Returns the rows of the directory. */
static uint32_t choose(struct plan *plan, const struct problem *problem, double share,
                       uint64_t seed, const struct ranked_object *ranked,
                       struct plan_detour *directory)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < problem->object_count && ranked[i].requests > 0; i++) {
        const struct problem_object *object = &problem->objects[ranked[i].object];
        uint32_t cache = cache_of(plan, problem, object, seed);
        if (cache == PLAN_NONE || (double)(plan->routers[cache].placed_size + object->size) >
                                      share * (double)problem->capacities[cache])
            continue;
        plan->routers[cache].placed_size += object->size;
        plan->routers[cache].placed_count++;
        directory[count++] = (struct plan_detour){ranked[i].object, cache};
    }
    return count;
}

bool protect_popular(struct plan *plan, const struct problem *problem, double share, uint64_t seed,
                     struct error *error)
{
    if (share == 0)
        return true;
    size_t most = problem->object_count + 1UL;
    const struct ranked_object *ranked = demand_merge_rank(problem, &plan->arena);
    struct plan_detour *directory = arena_alloc(&plan->arena, most * sizeof *directory);
    struct plan_copy *copies = arena_alloc(&plan->arena, most * sizeof *copies);
    if (!ranked || !directory || !copies)
        return fail_memory(error);
    uint32_t count = choose(plan, problem, share, seed, ranked, directory);
    for (struct plan_router *router = plan->routers; router < plan->routers + plan->router_count;
         router++) {
        router->placed = copies;
        copies += router->placed_count;
        router->placed_count = 0;
        router->directory = directory;
        router->directory_count = count;
    }
    for (const struct plan_detour *row = directory; row < directory + count; row++) {
        const struct problem_object *object = &problem->objects[row->object];
        struct plan_router *holder = &plan->routers[row->holder];
        holder->placed[holder->placed_count++] =
            (struct plan_copy){row->object, plan_key(object->name, object->name_size)};
    }
    return true;
}
