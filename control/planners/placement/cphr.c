/* CPHR: the names behind each egress are hashed into partitions, each partition has its own set of
 * caches, and an ingress sends a request to that set's cache if the way there is short enough. */
#include <math.h>

#include "common/text/units.h"
#include "control/planners/placement/cache_sets.h"
#include "control/planners/placement/ledger.h"

struct cphr {
    struct planning *planning;
    struct object_list ranked;
    struct ledger ledger;
    double worst_stretch, least_served;
    uint64_t set_count, cache_count;
    uint32_t unserved; /* egresses */

    /* Of the egress in hand. */
    struct plan_hashing *hashing;
    const struct plan_hashing *previous;
    struct cache_sets sets;
    double egress_share;               /* of all requests */
    double *share;                     /* by ingress */
    double *capacity;                  /* by set, the mean of its caches' */
    uint32_t *members, *quota, *owned; /* by set; the last two count partitions */
    uint32_t *heir;                    /* by previous set */
};

static bool wants_hashing(const struct problem_origin *origin, uint32_t egress)
{
    return origin->egress == egress && origin->hashing != HASH_NEVER;
}

/* An ingress weighs by the bytes it asks of this egress; with no demand yet, all weigh the same. */
static void weigh_ingresses(struct cphr *cphr)
{
    const struct planning *planning = cphr->planning;
    const struct problem *problem = planning->problem;
    uint32_t egress = cphr->hashing->egress;
    cphr->egress_share = 0;
    for (uint32_t i = 0; i < problem->origin_count; i++)
        if (wants_hashing(&problem->origins[i], egress))
            cphr->egress_share += planning->origin_share[i];
    for (uint32_t i = 0; i < planning->routers; i++)
        cphr->share[i] = planning_reaches(planning, i, egress) * planning->unlisted[i] *
                         planning->mean_size * cphr->egress_share;
    for (uint32_t object = 0; object < planning->objects; object++)
        if (wants_hashing(&problem->origins[problem->objects[object].origin], egress))
            EACH_ASKER (asker, planning, object)
                cphr->share[asker->router] +=
                    asker->requests * (double)planning_size(planning, object);
    double sum = 0;
    for (uint32_t i = 0; i < planning->routers; i++)
        sum += cphr->share[i];
    if (sum == 0)
        for (uint32_t i = 0; i < planning->routers; i++)
            sum += cphr->share[i] = planning_reaches(planning, i, egress);
    for (uint32_t i = 0; i < planning->routers; i++)
        cphr->share[i] /= sum;
}

/* Each ingress uses the nearest cache of a set among those within the stretch bound. */
static bool choose_caches(struct cphr *cphr)
{
    struct planning *planning = cphr->planning;
    struct plan_hashing *hashing = cphr->hashing;
    size_t size = (size_t)planning->routers * hashing->set_count;
    if (!IN_PLAN(planning, hashing->cache_for, size))
        return false;
    for (size_t i = 0; i < size; i++)
        hashing->cache_for[i] = PLAN_NONE;
    for (uint32_t cache = 0; cache < planning->routers; cache++) {
        uint32_t set = hashing->set_of_router[cache];
        for (uint32_t i = 0; set != PLAN_NONE && i < planning->routers; i++) {
            uint32_t *chosen = &hashing->cache_for[(size_t)i * hashing->set_count + set];
            if (cache_sets_can_serve(&cphr->sets, i, cache) &&
                (*chosen == PLAN_NONE || planning_distance(planning, i, cache).delay <
                                             planning_distance(planning, i, *chosen).delay))
                *chosen = cache;
        }
    }
    return true;
}

/* A set's due of the partitions follows its capacity. `quota` is that, rounded down. */
static void weigh_sets(struct cphr *cphr)
{
    const struct plan_hashing *hashing = cphr->hashing;
    double sum = 0;
    for (uint32_t set = 0; set < hashing->set_count; set++)
        cphr->capacity[set] = cphr->members[set] = cphr->owned[set] = 0;
    for (uint32_t i = 0; i < cphr->planning->routers; i++) {
        uint32_t set = hashing->set_of_router[i];
        if (set == PLAN_NONE)
            continue;
        cphr->capacity[set] += (double)cphr->planning->capacity[i];
        cphr->members[set]++;
        cphr->cache_count++;
    }
    for (uint32_t set = 0; set < hashing->set_count; set++)
        sum += cphr->capacity[set] /= cphr->members[set];
    for (uint32_t set = 0; set < hashing->set_count; set++)
        cphr->quota[set] = (uint32_t)(cphr->capacity[set] / sum * hashing->partition_count);
}

/* A partition stays with the set that has one of its caches, as far as that set's due allows. */
static void keep_partitions(struct cphr *cphr, uint32_t spare)
{
    const struct plan_hashing *previous = cphr->previous;
    struct plan_hashing *hashing = cphr->hashing;
    for (uint32_t set = 0; set < previous->set_count; set++)
        cphr->heir[set] = PLAN_NONE;
    for (uint32_t i = 0; i < cphr->planning->routers; i++)
        if (previous->set_of_router[i] != PLAN_NONE)
            cphr->heir[previous->set_of_router[i]] =
                MIN(cphr->heir[previous->set_of_router[i]], hashing->set_of_router[i]);
    for (uint32_t i = 0; i < hashing->partition_count; i++) {
        uint32_t set = cphr->heir[previous->set_of_partition[i]];
        if (set == PLAN_NONE || cphr->owned[set] >= cphr->quota[set] + (spare > 0))
            continue;
        spare -= cphr->owned[set]++ == cphr->quota[set];
        hashing->set_of_partition[i] = set;
    }
}

static bool share_partitions(struct cphr *cphr)
{
    struct plan_hashing *hashing = cphr->hashing;
    if (!IN_PLAN(cphr->planning, hashing->set_of_partition, hashing->partition_count))
        return false;
    weigh_sets(cphr);
    uint32_t spare = hashing->partition_count;
    for (uint32_t set = 0; set < hashing->set_count; set++)
        spare -= cphr->quota[set];
    for (uint32_t i = 0; i < hashing->partition_count; i++)
        hashing->set_of_partition[i] = PLAN_NONE;
    if (cphr->previous && cphr->previous->partition_count == hashing->partition_count)
        keep_partitions(cphr, spare);
    /* The others first fill every quota, and then go one to a set. */
    for (uint32_t i = 0, set = 0, extra = 0; i < hashing->partition_count; i++) {
        if (hashing->set_of_partition[i] != PLAN_NONE)
            continue;
        while (cphr->owned[set] >= cphr->quota[set] + extra)
            if (++set == hashing->set_count)
                set = 0, extra++;
        hashing->set_of_partition[i] = set;
        cphr->owned[set]++;
        cphr->planning->plan->moved++;
    }
    return true;
}

static void add_requests(struct flow *flow, double requests, double size)
{
    flow->requests += requests;
    flow->size += requests * size;
}

/* With perfect eviction the sets together hold the most popular objects that fit, each once, and
 * some segments of the next. */
static void count_hits(struct cphr *cphr, uint32_t origin, struct flow *hits, struct flow *misses)
{
    const struct planning *planning = cphr->planning;
    double room = 0;
    for (uint32_t set = 0; set < cphr->hashing->set_count; set++)
        room += cphr->owned[set] ? cphr->capacity[set] * planning->origin_share[origin] : 0;
    for (uint32_t i = 0; i < planning->routers; i++) {
        double unlisted = planning->unlisted[i] * planning->origin_share[origin];
        hits[i] = (struct flow){i, origin, 0, 0};
        misses[i] = (struct flow){i, origin, unlisted, unlisted * planning->mean_size};
    }
    for (uint32_t i = 0; i < cphr->ranked.count; i++) {
        uint32_t object = cphr->ranked.objects[i];
        if (planning->problem->objects[object].origin != origin)
            continue;
        double size = (double)planning_size(planning, object);
        double part = size < room + 0.5;
        if (part == 0 && planning->problem->objects[object].segments > 1)
            part = fmax(room, 0) / size;
        room -= part * size;
        EACH_ASKER (asker, planning, object) {
            add_requests(&hits[asker->router], asker->requests * part, size);
            add_requests(&misses[asker->router], asker->requests * (1 - part), size);
        }
    }
}

/* The part of a flow whose `size` is still a sum. */
static struct flow part_of(struct flow flow, double part)
{
    return (struct flow){flow.ingress, flow.origin, flow.requests * part,
                         flow.requests > 0 ? flow.size / flow.requests : 0};
}

static void forecast(struct cphr *cphr, uint32_t origin, struct flow *hits, struct flow *misses)
{
    const struct plan_hashing *hashing = cphr->hashing;
    count_hits(cphr, origin, hits, misses);
    for (uint32_t i = 0; i < cphr->planning->routers; i++) {
        if (!planning_reaches(cphr->planning, i, hashing->egress))
            continue;
        for (uint32_t set = 0; set < hashing->set_count; set++) {
            uint32_t cache = hashing->cache_for[(size_t)i * hashing->set_count + set];
            double part = (double)cphr->owned[set] / hashing->partition_count;
            ledger_add(&cphr->ledger, part_of(hits[i], part), cache);
            ledger_miss_through(&cphr->ledger, part_of(misses[i], part),
                                cache == PLAN_NONE ? i : cache);
        }
    }
}

/* Names that are not hashed count as misses. */
static bool forecast_unhashed(struct cphr *cphr)
{
    struct planning *planning = cphr->planning;
    const struct problem *problem = planning->problem;
    bool *hashed;
    if (!SCRATCH(planning, hashed, problem->origin_count))
        return false;
    for (uint32_t origin = 0; origin < problem->origin_count; origin++) {
        hashed[origin] = plan_hashing_of_origin(planning->plan, &problem->origins[origin]);
        if (!hashed[origin])
            ledger_unlisted_of(&cphr->ledger, origin);
    }
    for (uint32_t object = 0; object < planning->objects; object++) {
        struct flow flow = {.origin = problem->objects[object].origin,
                            .size = (double)planning_size(planning, object)};
        if (hashed[flow.origin])
            continue;
        EACH_ASKER (asker, planning, object) {
            flow.ingress = asker->router;
            flow.requests = asker->requests;
            ledger_add(&cphr->ledger, flow, PLAN_NONE);
        }
    }
    return true;
}

static void measure_sets(struct cphr *cphr)
{
    const struct plan_hashing *hashing = cphr->hashing;
    cphr->set_count += hashing->set_count;
    for (uint32_t set = 0; set < hashing->set_count; set++) {
        double served = 0;
        for (uint32_t i = 0; i < cphr->planning->routers; i++) {
            uint32_t cache = hashing->cache_for[(size_t)i * hashing->set_count + set];
            if (cache == PLAN_NONE)
                continue;
            served += cphr->share[i];
            cphr->worst_stretch =
                fmax(cphr->worst_stretch, cache_sets_stretch(&cphr->sets, i, cache));
        }
        cphr->least_served = fmin(cphr->least_served, served);
    }
}

/* If no egress at all can be served, the plan in force is worth more than an empty one. */
static bool leave_unhashed(struct cphr *cphr)
{
    const struct problem *problem = cphr->planning->problem;
    for (uint32_t i = 0; i < problem->origin_count; i++)
        if (problem->origins[i].egress == cphr->hashing->egress &&
            problem->origins[i].hashing == HASH_OR_REFUSE)
            return cache_sets_refuse(&cphr->sets);
    cphr->hashing->partition_count = 0;
    cphr->unserved++;
    return cphr->unserved < cphr->planning->plan->hashing_count || cache_sets_refuse(&cphr->sets);
}

static bool plan_egress(struct cphr *cphr, struct plan_hashing *hashing, struct flow *flows)
{
    struct planning *planning = cphr->planning;
    const struct problem *problem = planning->problem;
    cphr->hashing = hashing;
    cphr->previous =
        problem->previous ? plan_hashing_for(problem->previous, hashing->egress) : NULL;
    if (!IN_PLAN(planning, hashing->set_of_router, planning->routers))
        return false;
    weigh_ingresses(cphr);
    cphr->sets = (struct cache_sets){.planning = planning,
                                     .egress = hashing->egress,
                                     .share = cphr->share,
                                     .set_of = hashing->set_of_router};
    if (!cache_sets_assign(&cphr->sets, planning->settings->stickiness > 0 ? cphr->previous : NULL))
        return false;
    hashing->set_count = cphr->sets.count;
    if (!hashing->set_count)
        return leave_unhashed(cphr);
    if (!choose_caches(cphr) || !share_partitions(cphr))
        return false;
    measure_sets(cphr);
    for (uint32_t i = 0; i < problem->origin_count; i++)
        if (wants_hashing(&problem->origins[i], hashing->egress))
            forecast(cphr, i, flows, flows + planning->routers);
    return true;
}

static bool list_egresses(struct planning *planning, uint64_t partitions)
{
    struct plan *plan = planning->plan;
    if (!partitions || partitions > PARTITION_LIMIT)
        return fail_input(planning->error, "%s partitions; there may be from 1 to %s",
                          format_count(partitions).text, format_count(PARTITION_LIMIT).text);
    if (!IN_PLAN(planning, plan->hashings, planning->problem->origin_count))
        return false;
    for (uint32_t i = 0; i < planning->problem->origin_count; i++) {
        uint32_t egress = planning->problem->origins[i].egress;
        if (planning->problem->origins[i].hashing != HASH_NEVER && !plan_hashing_for(plan, egress))
            plan->hashings[plan->hashing_count++] =
                (struct plan_hashing){.egress = egress, .partition_count = (uint32_t)partitions};
    }
    return true;
}

static void explain(const struct cphr *cphr, double late)
{
    if (!cphr->set_count) {
        planning_explain(cphr->planning, "no prefix is hashed until one has demand");
        return;
    }
    char unserved[64] = "";
    if (cphr->unserved)
        snprintf(unserved, sizeof unserved, "; no caches can serve %u of the egresses",
                 cphr->unserved);
    planning_explain(cphr->planning,
                     "%s sets of %s caches in all share the names; each serves %.0f%% of its "
                     "requests or more, and adds %.3g ms at the most%s%s",
                     format_count(cphr->set_count).text, format_count(cphr->cache_count).text,
                     100 * cphr->least_served, cphr->worst_stretch, unserved,
                     late > 0 ? "; some misses outlast the reach, so raise it and fetch_timeout"
                              : "");
}

bool cphr_solve(struct planning *planning)
{
    struct plan *plan = planning->plan;
    struct cphr cphr = {.planning = planning, .ledger = {.planning = planning}, .least_served = 1};
    struct flow *flows;
    size_t routers = planning->routers;
    uint64_t partitions = planner_partitions(planning->settings, planning->routers);
    if (!list_egresses(planning, partitions) ||
        !planning_rank(planning, planning->requests, &cphr.ranked) ||
        !SCRATCH(planning, cphr.share, routers) || !SCRATCH(planning, cphr.capacity, routers) ||
        !SCRATCH(planning, cphr.members, routers) || !SCRATCH(planning, cphr.quota, routers) ||
        !SCRATCH(planning, cphr.owned, routers) ||
        !SCRATCH(planning, cphr.heir, DISTANCES_ROUTER_LIMIT) ||
        !SCRATCH(planning, flows, 2 * routers))
        return false;
    for (uint32_t i = 0; i < plan->hashing_count; i++)
        if (!plan_egress(&cphr, &plan->hashings[i], flows))
            return false;
    if (!forecast_unhashed(&cphr))
        return false;
    plan->forecast = ledger_forecast(&cphr.ledger);
    double requests = cphr.ledger.local + cphr.ledger.peer + cphr.ledger.missed;
    double late = requests > 0 ? cphr.ledger.late / requests : 0;
    explain(&cphr, late);
    return planning_add_details(
        planning, json_pack("{sI sI sI sf sf sf}", "sets", (json_int_t)cphr.set_count, "caches",
                            (json_int_t)cphr.cache_count, "partitions", (json_int_t)partitions,
                            "least_served_ratio", cphr.least_served, "worst_stretch_ms",
                            cphr.worst_stretch, "late_share", late));
}
