/* Counts are taken as Poisson, about rates that vary from router to router by a gamma law. The
 * chi-square of the table of routers and objects gives that law's variance, and the law then gives
 * each rate's posterior mean. */
#include "control/controller/round/pooling.h"

#include "common/sort.h"

enum { POOLED_ROW_LIMIT = 2000000 };

struct pool {
    const struct problem *problem;
    double sample;
    double *by_router, *by_object, all; /* sums of the listed requests */
    uint32_t askers;                    /* routers with any */
    double variance;                    /* of a rate, over its mean squared */
    uint32_t *pooled, pooled_count;     /* the objects that every asker gets a row for */
    uint32_t *place;                    /* by object: in `pooled`, from 1 */
};

static double expected(const struct pool *pool, uint32_t router, uint32_t object)
{
    return pool->by_router[router] * pool->by_object[object] / pool->all / pool->sample;
}

static void measure(struct pool *pool)
{
    const struct problem *problem = pool->problem;
    const struct problem_demand *rows = problem->demand, *end = rows + problem->demand_count;
    uint32_t objects = 0;
    for (const struct problem_demand *row = rows; row < end; row++) {
        pool->askers += row->requests > 0 && pool->by_router[row->router] == 0;
        objects += row->requests > 0 && pool->by_object[row->object] == 0;
        pool->by_router[row->router] += row->requests;
        pool->by_object[row->object] += row->requests;
        pool->all += row->requests;
    }
    if (pool->askers < 2)
        return;
    double sightings = pool->all / pool->sample, chi_square = -sightings;
    for (const struct problem_demand *row = rows; row < end; row++) {
        double count = row->requests / pool->sample;
        chi_square += count > 0 ? count * count / expected(pool, row->router, row->object) : 0;
    }
    pool->variance = MAX(chi_square - (pool->askers - 1.0) * (objects - 1.0), 0) / sightings;
}

static void choose_pooled(struct pool *pool)
{
    for (uint32_t object = 0; object < pool->problem->object_count; object++)
        if (pool->by_object[object] > 0)
            pool->pooled[pool->pooled_count++] = object;
    sort_by_score(pool->pooled, pool->pooled_count, pool->by_object);
    pool->pooled_count = MIN(pool->pooled_count, POOLED_ROW_LIMIT / pool->askers);
    for (uint32_t i = 0; i < pool->pooled_count; i++)
        pool->place[pool->pooled[i]] = i + 1;
}

/* Writes the rows, and returns their end. Those of the pooled objects are not yet scaled. */
static struct problem_demand *write_rows(const struct pool *pool, struct problem_demand *out,
                                         double *sums)
{
    const struct problem *problem = pool->problem;
    const struct problem_demand *row = problem->demand, *end = row + problem->demand_count;
    while (row < end) {
        uint32_t router = row->router;
        struct problem_demand *dense = out;
        uint32_t count = pool->by_router[router] > 0 ? pool->pooled_count : 0;
        for (uint32_t i = 0; i < count; i++)
            *out++ = (struct problem_demand){router, pool->pooled[i], 0};
        for (; row < end && row->router == router; row++) {
            if (!pool->place[row->object])
                *out++ = *row;
            else if (count)
                dense[pool->place[row->object] - 1].requests = row->requests / pool->sample;
        }
        for (uint32_t i = 0; i < count; i++) {
            double mean = expected(pool, router, dense[i].object);
            sums[i] += dense[i].requests =
                mean * (1 + pool->variance * dense[i].requests) / (1 + pool->variance * mean);
        }
    }
    return out;
}

bool pooling_apply(struct problem *problem, double sample, struct arena *arena, struct error *error)
{
    size_t routers = problem->topology->node_count, objects = problem->object_count + 1UL;
    struct pool pool = {problem,
                        sample,
                        arena_alloc(arena, routers * sizeof(double)),
                        arena_alloc(arena, objects * sizeof(double)),
                        .pooled = arena_alloc(arena, objects * sizeof(uint32_t)),
                        .place = arena_alloc(arena, objects * sizeof(uint32_t))};
    double *sums = arena_alloc(arena, objects * sizeof *sums);
    double *totals = arena_alloc(arena, routers * sizeof *totals);
    if (!pool.by_router || !pool.by_object || !pool.pooled || !pool.place || !sums || !totals)
        return fail_memory(error);
    measure(&pool);
    if (pool.askers < 2)
        return true;
    choose_pooled(&pool);
    size_t most = (size_t)pool.pooled_count * pool.askers + problem->demand_count;
    struct problem_demand *rows = allocated(arena_alloc(arena, most * sizeof *rows), error);
    if (!rows)
        return false;
    struct problem_demand *end = write_rows(&pool, rows, sums);
    for (uint32_t router = 0; router < routers; router++)
        totals[router] = MAX(problem->totals[router] - pool.by_router[router], 0);
    for (struct problem_demand *row = rows; row < end; row++) {
        if (pool.place[row->object])
            row->requests *= pool.by_object[row->object] / sums[pool.place[row->object] - 1];
        totals[row->router] += row->requests;
    }
    problem->demand = rows;
    problem->demand_count = (size_t)(end - rows);
    problem->totals = totals;
    return true;
}
