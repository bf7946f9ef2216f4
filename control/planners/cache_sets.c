#include "control/planners/cache_sets.h"

#include <stdlib.h>
#include <string.h>

#include "common/units.h"

#define ROUNDING 1e-9

struct forming {
    struct cache_sets *sets;
    uint32_t routers;
    bool *serves;  /* [cache * routers + ingress] */
    double *reach; /* by cache, the share that it can serve: the paper's CS */
    double *open;  /* by ingress, its share while the set in hand does not serve it */
    double served; /* by the set in hand */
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
    return sets->planning->capacity[cache] &&
           cache_sets_stretch(sets, ingress, cache) <= bound * (1 + 1e-6) + slack;
}

static void start_set(struct forming *forming)
{
    memcpy(forming->open, forming->sets->share, forming->routers * sizeof *forming->open);
    forming->served = 0;
}

static double would_add(const struct forming *forming, uint32_t cache)
{
    const bool *serves = &forming->serves[(size_t)cache * forming->routers];
    double share = 0;
    for (uint32_t i = 0; i < forming->routers; i++)
        share += serves[i] * forming->open[i];
    return share;
}

static void add(struct forming *forming, uint32_t cache)
{
    forming->sets->set_of[cache] = forming->sets->count;
    forming->served += would_add(forming, cache);
    for (uint32_t i = 0; i < forming->routers; i++)
        if (forming->serves[(size_t)cache * forming->routers + i])
            forming->open[i] = 0;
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
        finish_set(forming, settings->served_ratio * (1 - settings->stickiness / 4));
    }
}

/* The free cache that adds most to the set in hand. `order` has the widest reach first, which
 * bounds what a cache can add. */
static uint32_t best_addition(const struct forming *forming, const uint32_t *order)
{
    uint32_t best = PLAN_NONE;
    double most = 0;
    for (uint32_t i = 0; i < forming->routers && forming->reach[order[i]] > most; i++) {
        double share =
            forming->sets->set_of[order[i]] == PLAN_NONE ? would_add(forming, order[i]) : 0;
        if (share > most * (1 + ROUNDING))
            best = order[i], most = share;
    }
    return best;
}

static int compare_reach(const void *a, const void *b, void *reach)
{
    uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    double x = ((const double *)reach)[i], y = ((const double *)reach)[j];
    return x != y ? (x < y) - (x > y) : (i > j) - (i < j);
}

static void form_sets(struct forming *forming, uint32_t *order)
{
    double least = forming->sets->planning->settings->served_ratio;
    for (uint32_t i = 0; i < forming->routers; i++)
        order[i] = i;
    qsort_r(order, forming->routers, sizeof *order, compare_reach, forming->reach);
    do {
        start_set(forming);
        for (uint32_t next; forming->served < least - ROUNDING &&
                            (next = best_addition(forming, order)) != PLAN_NONE;)
            add(forming, next);
    } while (finish_set(forming, least));
}

static bool refuse(const struct forming *forming)
{
    const struct planning *planning = forming->sets->planning;
    const struct topology *topology = planning->problem->topology;
    return fail_input(planning->error,
                      "within a stretch of %s, all caches together serve %.4g of the requests for "
                      "the egress '%.100s', and served_ratio asks for %.4g; lower that, or raise "
                      "the stretch",
                      format_duration(planning->settings->stretch).text, forming->served,
                      topology->nodes[forming->sets->egress].id, planning->settings->served_ratio);
}

bool cache_sets_assign(struct cache_sets *sets, const struct plan_hashing *previous)
{
    size_t routers = sets->planning->routers;
    struct forming forming = {.sets = sets,
                              .routers = (uint32_t)routers,
                              .serves = calloc(routers * routers, sizeof *forming.serves),
                              .reach = calloc(routers, sizeof *forming.reach),
                              .open = calloc(routers, sizeof *forming.open)};
    uint32_t *order = calloc(routers, sizeof *order);
    bool done = (forming.serves && forming.reach && forming.open && order) ||
                fail_memory(sets->planning->error);
    if (done) {
        sets->count = 0;
        start_set(&forming);
        for (uint32_t cache = 0; cache < routers; cache++) {
            sets->set_of[cache] = PLAN_NONE;
            for (uint32_t i = 0; i < routers; i++)
                forming.serves[cache * routers + i] = cache_sets_can_serve(sets, i, cache);
            forming.reach[cache] = would_add(&forming, cache);
        }
        if (previous)
            keep_previous(&forming, previous);
        form_sets(&forming, order);
        done = sets->count || refuse(&forming);
    }
    free(forming.serves);
    free(forming.reach);
    free(forming.open);
    free(order);
    return done;
}
