#include "control/controller/round/trim.h"

#include <stdlib.h>

#include "common/sort.h"
#include "ndn/name_uri.h"

#define HOLDER_SIZE strlen("{'router':65535,'objects':[]},")
#define PARTITION_SIZE (2 * strlen("65535,")) /* in `caches`, and perhaps in `own` */

struct listed {
    double requests;
    uint32_t size; /* of its name in a list; 0 for an object that the plan does not name */
    uint32_t rank; /* from the most valuable */
};

struct trimming {
    struct plan *plan;
    const struct problem *problem;
    struct trim_limits limits;
    struct listed *objects;
    uint32_t *order, count; /* the objects that the plan names */
};

static void list(struct trimming *trimming, uint32_t object)
{
    if (trimming->objects[object].size)
        return;
    char uri[NAME_URI_ROOM];
    const struct problem_object *given = &trimming->problem->objects[object];
    name_to_uri((struct name){given->name, given->name_size}, uri);
    trimming->objects[object].size = (uint32_t)(strlen(uri) + strlen("'',"));
    trimming->order[trimming->count++] = object;
}

static void list_objects(struct trimming *trimming)
{
    const struct plan *plan = trimming->plan;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        const struct plan_router *own = &plan->routers[router];
        for (uint32_t i = 0; i < own->placed_count; i++)
            list(trimming, own->placed[i].object);
        if (plan_shares_directory(plan, router))
            continue;
        for (uint32_t i = 0; i < own->directory_count; i++)
            list(trimming, own->directory[i].object);
    }
}

static int most_valuable_first(const void *left, const void *right, void *context)
{
    const struct listed *objects = context;
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    double ours = objects[a].requests / objects[a].size;
    double theirs = objects[b].requests / objects[b].size;
    return compare_then(COMPARE(theirs, ours), COMPARE(a, b));
}

static void rank_objects(struct trimming *trimming)
{
    const struct problem *problem = trimming->problem;
    for (size_t i = 0; i < problem->demand_count; i++)
        trimming->objects[problem->demand[i].object].requests += problem->demand[i].requests;
    qsort_r(trimming->order, trimming->count, sizeof *trimming->order, most_valuable_first,
            trimming->objects);
    for (uint32_t rank = 0; rank < trimming->count; rank++)
        trimming->objects[trimming->order[rank]].rank = rank;
}

/* What a policy takes besides its names, at the most. */
static uint64_t fixed_size(const struct trimming *trimming)
{
    const struct problem *problem = trimming->problem;
    uint64_t size = trimming->plan->router_count * HOLDER_SIZE;
    for (uint32_t i = 0; i < problem->origin_count; i++) {
        const struct plan_hashing *hashing =
            plan_hashing_for(trimming->plan, problem->origins[i].egress);
        size += hashing ? hashing->partition_count * PARTITION_SIZE : 0;
    }
    return size;
}

static uint32_t size_if_kept(const struct trimming *trimming, uint32_t object, uint32_t kept)
{
    return trimming->objects[object].rank < kept ? trimming->objects[object].size : 0;
}

/* Whether the plan is within the limits with only its `kept` most valuable objects. */
static bool fits(const struct trimming *trimming, uint32_t kept)
{
    const struct plan *plan = trimming->plan;
    uint64_t fixed = fixed_size(trimming), directory = 0, all = 0;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        const struct plan_router *own = &plan->routers[router];
        uint64_t placed = 0;
        for (uint32_t i = 0; i < own->placed_count; i++)
            placed += size_if_kept(trimming, own->placed[i].object, kept);
        if (!plan_shares_directory(plan, router)) {
            directory = 0;
            for (uint32_t i = 0; i < own->directory_count; i++)
                directory += size_if_kept(trimming, own->directory[i].object, kept);
            all += directory;
        }
        all += placed;
        if (fixed + placed + directory > trimming->limits.policy || all > trimming->limits.plan)
            return false;
    }
    return true;
}

static uint32_t most_that_fit(const struct trimming *trimming)
{
    uint32_t kept = 0, too_many = trimming->count;
    while (kept + 1 < too_many) {
        uint32_t middle = kept + (too_many - kept) / 2;
        if (fits(trimming, middle))
            kept = middle;
        else
            too_many = middle;
    }
    return kept;
}

static void cut_placed(const struct trimming *trimming, struct plan_router *router, uint32_t kept)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < router->placed_count; i++) {
        uint32_t object = router->placed[i].object;
        if (trimming->objects[object].rank < kept)
            router->placed[count++] = router->placed[i];
        else
            router->placed_size -= trimming->problem->objects[object].size;
    }
    router->placed_count = count;
}

/* Into a copy, since other routers may have the same list. */
static bool cut_directory(const struct trimming *trimming, struct plan_router *router,
                          uint32_t kept)
{
    struct plan_detour *rows =
        arena_alloc(&trimming->plan->arena, router->directory_count * sizeof *rows);
    if (!rows)
        return false;
    uint32_t count = 0;
    for (uint32_t i = 0; i < router->directory_count; i++)
        if (trimming->objects[router->directory[i].object].rank < kept)
            rows[count++] = router->directory[i];
    router->directory = rows;
    router->directory_count = count;
    return true;
}

static bool cut(const struct trimming *trimming, uint32_t kept)
{
    struct plan *plan = trimming->plan;
    bool shared = false;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        struct plan_router *own = &plan->routers[router];
        bool next_shares =
            router + 1 < plan->router_count && plan_shares_directory(plan, router + 1);
        cut_placed(trimming, own, kept);
        if (shared) {
            own->directory = own[-1].directory;
            own->directory_count = own[-1].directory_count;
        } else if (!cut_directory(trimming, own, kept)) {
            return false;
        }
        shared = next_shares;
    }
    return true;
}

static bool trim(struct trimming *trimming, uint32_t *dropped)
{
    list_objects(trimming);
    if (!trimming->count || fits(trimming, trimming->count))
        return true;
    rank_objects(trimming);
    uint32_t kept = most_that_fit(trimming);
    *dropped = trimming->count - kept;
    return cut(trimming, kept);
}

bool plan_trim(struct plan *plan, const struct problem *problem, struct trim_limits limits,
               uint32_t *dropped, struct error *error)
{
    struct trimming trimming = {
        .plan = plan,
        .problem = problem,
        .limits = limits,
        .objects = calloc(problem->object_count + 1UL, sizeof *trimming.objects),
        .order = calloc(problem->object_count + 1UL, sizeof *trimming.order)};
    *dropped = 0;
    bool done = trimming.objects && trimming.order && trim(&trimming, dropped);
    free(trimming.objects);
    free(trimming.order);
    return done || fail_memory(error);
}
