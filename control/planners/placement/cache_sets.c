#include "control/planners/placement/cache_sets.h"

#include <string.h>

#include "common/sort.h"
#include "common/text/units.h"

#define ROUNDING 1e-9

struct forming {
    struct cache_sets *sets;
    uint32_t routers;
    size_t words;     /* of a bit for each ingress */
    uint64_t *serves; /* by cache, the ingresses that it can serve */
    double *reach;    /* by cache, their share: the paper's CS */

    /* Of the set in hand. */
    uint64_t *covered;
    double served;
    double *promise; /* by cache, what it would have added when last asked; that only falls */
};

double cache_sets_stretch(const struct cache_sets *sets, uint32_t ingress, uint32_t cache)
{
    return (double)planning_distance(sets->planning, ingress, cache).delay +
           planning_distance(sets->planning, cache, sets->egress).delay -
           planning_distance(sets->planning, ingress, sets->egress).delay;
}

bool cache_sets_can_serve(const struct cache_sets *sets, uint32_t ingress, uint32_t cache)
{
    /* Delays are floats, and a cache on the path must pass a bound of 0. */
    double slack = 1e-6 * planning_distance(sets->planning, ingress, sets->egress).delay;
    double bound = (double)sets->planning->settings->stretch / MILLISECOND;
    return sets->planning->capacity[cache] && planning_can_fetch(sets->planning, ingress, cache) &&
           cache_sets_stretch(sets, ingress, cache) <= bound * (1 + 1e-6) + slack;
}

static void start_set(struct forming *forming)
{
    memset(forming->covered, 0, forming->words * sizeof *forming->covered);
    memcpy(forming->promise, forming->reach, forming->routers * sizeof *forming->promise);
    forming->served = 0;
}

static double would_add(const struct forming *forming, uint32_t cache)
{
    const uint64_t *serves = &forming->serves[cache * forming->words];
    double share = 0;
    for (size_t word = 0; word < forming->words; word++)
        for (uint64_t bits = serves[word] & ~forming->covered[word]; bits; bits &= bits - 1)
            share += forming->sets->share[word * 64 + (size_t)__builtin_ctzll(bits)];
    return share;
}

static void add(struct forming *forming, uint32_t cache)
{
    forming->sets->set_of[cache] = forming->sets->count;
    forming->served += would_add(forming, cache);
    for (size_t word = 0; word < forming->words; word++)
        forming->covered[word] |= forming->serves[cache * forming->words + word];
}

/* Counts the set in hand if it serves enough, and else frees its caches. */
static bool finish_set(struct forming *forming, double least)
{
    struct cache_sets *sets = forming->sets;
    if (forming->served > 0 && forming->served >= least - ROUNDING) {
        sets->count++;
        return true;
    }
    for (uint32_t i = 0; i < forming->routers; i++)
        if (sets->set_of[i] == sets->count)
            sets->set_of[i] = PLAN_NONE;
    return false;
}

static void keep_previous(struct forming *forming, const struct plan_hashing *previous)
{
    struct cache_sets *sets = forming->sets;
    const struct planner_settings *settings = sets->planning->settings;
    for (uint32_t set = 0; set < previous->set_count; set++) {
        start_set(forming);
        for (uint32_t i = 0; i < forming->routers; i++)
            if (previous->set_of_router[i] == set && forming->reach[i] > 0)
                add(forming, i);
        /* A previous set may fall short of the ratio by a quarter of the stickiness (5%). */
        finish_set(forming, settings->served_ratio * (1 - settings->stickiness / 4));
    }
}

/* The free cache that adds most to the set in hand. `order` has the widest reach first, which
 * bounds what a cache can add. */
static uint32_t best_addition(struct forming *forming, const uint32_t *order)
{
    uint32_t best = PLAN_NONE;
    double most = 0;
    for (uint32_t i = 0; i < forming->routers && forming->reach[order[i]] > most; i++) {
        uint32_t cache = order[i];
        if (forming->sets->set_of[cache] == PLAN_NONE && forming->promise[cache] > most &&
            (forming->promise[cache] = would_add(forming, cache)) > most * (1 + ROUNDING))
            best = cache, most = forming->promise[cache];
    }
    return best;
}

static void form_sets(struct forming *forming, uint32_t *order)
{
    double least = forming->sets->planning->settings->served_ratio;
    for (uint32_t i = 0; i < forming->routers; i++)
        order[i] = i;
    sort_by_score(order, forming->routers, forming->reach);
    do {
        start_set(forming);
        for (uint32_t next; forming->served < least - ROUNDING &&
                            (next = best_addition(forming, order)) != PLAN_NONE;)
            add(forming, next);
    } while (finish_set(forming, least));
}

bool cache_sets_refuse(const struct cache_sets *sets)
{
    const struct planning *planning = sets->planning;
    const char *egress = planning->problem->topology->nodes[sets->egress].id;
    bool any = false;
    for (uint32_t i = 0; i < planning->routers; i++)
        any |= planning->capacity[i] && planning_reaches(planning, i, sets->egress);
    if (!any)
        return fail_input(planning->error, "no router that reaches the egress '%.100s' has a cache",
                          egress);
    return fail_input(planning->error,
                      "within a stretch of %s and a fetch's reach, all caches together serve %.4g "
                      "of the requests for "
                      "the egress '%.100s', and served_ratio asks for %.4g; lower that, or raise "
                      "the stretch",
                      format_duration(planning->settings->stretch).text, sets->served, egress,
                      planning->settings->served_ratio);
}

static void measure_caches(struct forming *forming)
{
    for (uint32_t cache = 0; cache < forming->routers; cache++) {
        forming->sets->set_of[cache] = PLAN_NONE;
        for (uint32_t i = 0; i < forming->routers; i++)
            forming->serves[cache * forming->words + i / 64] |=
                (uint64_t)cache_sets_can_serve(forming->sets, i, cache) << (i % 64);
        forming->reach[cache] = would_add(forming, cache);
    }
}

bool cache_sets_assign(struct cache_sets *sets, const struct plan_hashing *previous)
{
    struct planning *planning = sets->planning;
    struct forming forming = {
        .sets = sets, .routers = planning->routers, .words = (planning->routers + 63) / 64};
    uint32_t *order;
    if (!SCRATCH(planning, forming.serves, forming.routers * forming.words) ||
        !SCRATCH(planning, forming.reach, forming.routers) ||
        !SCRATCH(planning, forming.covered, forming.words) ||
        !SCRATCH(planning, forming.promise, forming.routers) ||
        !SCRATCH(planning, order, forming.routers))
        return false;
    sets->count = 0;
    measure_caches(&forming);
    if (previous)
        keep_previous(&forming, previous);
    form_sets(&forming, order);
    sets->served = forming.served;
    return true;
}
