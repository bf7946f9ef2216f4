#include "control/controller/round/hashed_prefixes.h"

#include "common/array.h"
#include "common/sort.h"

#define PARTITION_SIZE strlen("65535,")
/* A change moves content, so a prefix displaces a hashed one only with this much more demand. */
#define WORTH_DISPLACING 2

static bool was_hashed(const struct decision *in_force, struct name prefix)
{
    if (!in_force)
        return false;
    const struct list *rows = &in_force->policies->partitions;
    for (size_t i = 0; i < rows->count; i++)
        if (name_equal(((const struct policy_partitions *)rows->items)[i].prefix, prefix))
            return true;
    return false;
}

/* How many registered prefixes may be hashed beside the file's. A planner's work for an egress
 * grows with the square of the routers, however few the partitions are. */
static uint64_t count_room(const struct round *round, uint64_t partitions, uint64_t configured)
{
    uint64_t routers = round->network->topology->node_count;
    uint64_t room = REGISTERED_PARTITION_LIMIT / (routers * MAX(partitions, routers));
    if (round->limits) {
        /* A partition may be in both `caches` and `own`, and half a policy is left for names. */
        uint64_t rows = round->limits->policy / 2 / (2 * PARTITION_SIZE * partitions);
        room = MIN(room, rows - MIN(rows, configured));
    }
    return configured ? room : MAX(room, 1);
}

/* `volumes` is by origin, and `order` has room for all of them. Returns how many it lists. */
static uint32_t rank_registered(const struct round *round, const struct problem *problem,
                                double *volumes, uint32_t *order)
{
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_object *object = &problem->objects[problem->demand[i].object];
        volumes[object->origin] += problem->demand[i].requests * (double)object->size;
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < problem->origin_count; i++) {
        const struct network_origin *origin = &round->network->origins[i];
        if (!origin->registered || volumes[i] <= 0)
            continue;
        if (was_hashed(round->in_force, origin->prefix))
            volumes[i] *= WORTH_DISPLACING;
        order[count++] = i;
    }
    sort_by_score(order, count, volumes);
    return count;
}

bool hashed_prefixes_choose(const struct round *round, const struct planner_settings *settings,
                            struct problem *problem, struct arena *arena, struct error *error)
{
    struct problem_origin *origins;
    double *volumes;
    uint32_t *order;
    if (!ARRAY_IN(arena, origins, problem->origin_count, error) ||
        !ARRAY_IN(arena, volumes, problem->origin_count, error) ||
        !ARRAY_IN(arena, order, problem->origin_count, error))
        return false;
    uint64_t configured = 0;
    for (uint32_t i = 0; i < problem->origin_count; i++) {
        bool registered = round->network->origins[i].registered;
        origins[i] = problem->origins[i];
        origins[i].hashing = registered ? HASH_NEVER : HASH_IF_SERVED;
        configured += !registered;
    }
    problem->origins = origins;
    uint64_t partitions = planner_partitions(settings, problem->topology->node_count);
    if (!partitions || partitions > PARTITION_LIMIT)
        return true; /* the planner refuses that */
    uint64_t size = configured * partitions * PARTITION_SIZE;
    if (round->limits && size > round->limits->policy)
        return fail_input(error,
                          "each policy would take %s, and the limit is %s; lower `partitions`",
                          format_size(size).text, format_size(round->limits->policy).text);
    uint64_t wanted = rank_registered(round, problem, volumes, order);
    uint64_t room = count_room(round, partitions, configured);
    for (uint64_t i = 0; i < MIN(wanted, room); i++)
        origins[order[i]].hashing = HASH_IF_SERVED;
    return true;
}
