#include "control/controller/round/trim.h"

#include <stdlib.h>

#include "common/sort.h"
#include "ndn/name_uri.h"

#define HOLDER_SIZE strlen("{'router':65535,'objects':[]},")
#define ROW_SIZE strlen("{'prefix':,'caches':[],'own':[]},")
#define PARTITION_SIZE (2 * strlen("65535,")) /* in `caches`, and perhaps in `own` */

struct listed {
    double volume; /* requests times size */
    uint32_t size; /* of its name in a list; 0 for an object that the plan does not name */
    uint32_t rank; /* from the most valuable */
};

struct trimming {
    struct plan *plan;
    const struct problem *problem;
    struct trim_limits limits;
    struct listed *objects;
    uint32_t *order, count; /* the objects that the plan names */
    uint32_t kept;          /* how many of them there is room for */
};

static size_t name_size_in_list(const struct problem_object *object)
{
    char uri[NAME_URI_ROOM];
    return strlen(name_to_uri((struct name){object->name, object->name_size}, uri)) + strlen("'',");
}

static void list(struct trimming *trimming, uint32_t object)
{
    if (trimming->objects[object].size)
        return;
    trimming->objects[object].size =
        (uint32_t)name_size_in_list(&trimming->problem->objects[object]);
    trimming->order[trimming->count++] = object;
}

static void list_objects(struct trimming *trimming)
{
    const struct plan *plan = trimming->plan;
    for (uint32_t i = 0; i < plan->protected_count; i++)
        list(trimming, plan->protected[i]);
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
    double ours = objects[a].volume / objects[a].size;
    double theirs = objects[b].volume / objects[b].size;
    return compare_then(COMPARE(theirs, ours), COMPARE(a, b));
}

static void rank_objects(struct trimming *trimming)
{
    const struct problem *problem = trimming->problem;
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_demand *row = &problem->demand[i];
        trimming->objects[row->object].volume +=
            row->requests * (double)problem->objects[row->object].size;
    }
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
            plan_hashing_of_origin(trimming->plan, &problem->origins[i]);
        size += hashing ? hashing->partition_count * PARTITION_SIZE : 0;
    }
    for (uint32_t i = 0; i < trimming->plan->spread_count; i++) {
        const struct plan_spread *spread = &trimming->plan->spreads[i];
        size += spread->piece_count * PARTITION_SIZE + ROW_SIZE +
                2 * name_size_in_list(&problem->objects[spread->object]);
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
    uint64_t directory = 0, all = 0;
    for (uint32_t i = 0; i < plan->protected_count; i++)
        all += size_if_kept(trimming, plan->protected[i], kept);
    uint64_t fixed = fixed_size(trimming) + all;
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

static bool is_kept(const void *context, uint32_t object)
{
    const struct trimming *trimming = context;
    return trimming->objects[object].rank < trimming->kept;
}

static void cut_protected(const struct trimming *trimming)
{
    struct plan *plan = trimming->plan;
    uint32_t count = 0;
    for (uint32_t i = 0; i < plan->protected_count; i++)
        if (is_kept(trimming, plan->protected[i]))
            plan->protected[count++] = plan->protected[i];
    plan->protected_count = count;
}

static bool trim(struct trimming *trimming, uint32_t *dropped)
{
    list_objects(trimming);
    if (!trimming->count || fits(trimming, trimming->count))
        return true;
    rank_objects(trimming);
    trimming->kept = most_that_fit(trimming);
    *dropped = trimming->count - trimming->kept;
    cut_protected(trimming);
    for (uint32_t router = 0; router < trimming->plan->router_count; router++)
        cut_placed(trimming, &trimming->plan->routers[router], trimming->kept);
    return plan_filter_directories(trimming->plan, is_kept, trimming);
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
