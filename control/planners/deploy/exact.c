/* Branch and bound over sets of places, with the caches taken from the largest down. */
#include <stdlib.h>
#include <string.h>

#include "common/clock.h"
#include "common/sort.h"
#include "common/text/units.h"
#include "control/planners/deploy/siting.h"

struct branch {
    uint32_t place;
    double gain; /* what a cache there adds to contents_bound */
};

struct exact {
    struct siting *siting;
    struct place_range places;
    struct deployment *best;
    struct layout *layouts; /* with 0, 1... caches */
    /* By place: the size for which an earlier branch has covered every set with it, else 0. */
    uint64_t *covered;
    uint64_t trial_limit;
    bool improved, cut_short;
};

static int most_gain_first(const void *first, const void *second)
{
    const struct branch *a = first, *b = second;
    return compare_then(COMPARE(b->gain, a->gain), COMPARE(a->place, b->place));
}

/* Lists the free places. Where a smaller cache is to come, that includes the covered ones. */
static bool list_branches(struct exact *exact, uint32_t depth, double saved,
                          struct branch *branches, uint32_t *count)
{
    struct siting *siting = exact->siting;
    const struct layout *base = &exact->layouts[depth];
    uint64_t size = siting->sizes[depth];
    bool last_size = size == siting->sizes[siting->count - 1];
    for (uint32_t place = exact->places.first; place < exact->places.end; place++) {
        if (base->cache_at[place] != NO_CACHE || (last_size && exact->covered[place] == size))
            continue;
        if (!layout_extend(&siting->trial, base, (struct placed_cache){place, size}, siting->error))
            return false;
        branches[(*count)++] =
            (struct branch){place, contents_bound(siting->items, &siting->trial) - saved};
    }
    siting->trials += *count;
    qsort(branches, *count, sizeof *branches, most_gain_first);
    return true;
}

/* The most that the caches after `depth` could add to that of branch `taken`; below 0 if they
 * find no room. */
static double most_to_come(const struct exact *exact, uint32_t depth, const struct branch *branches,
                           uint32_t count, uint32_t taken)
{
    const uint64_t *sizes = exact->siting->sizes;
    uint32_t next = depth + 1;
    double gain = 0;
    for (uint32_t i = taken + 1; next < exact->siting->count && sizes[next] == sizes[depth]; i++) {
        if (i == count)
            return -1;
        if (exact->covered[branches[i].place] != sizes[depth])
            gain += MAX(branches[i].gain, 0), next++;
    }
    for (uint32_t i = 0; next < exact->siting->count; i++, next++)
        gain += MAX(branches[i].gain, 0);
    return gain;
}

static bool try_leaf(struct exact *exact, uint32_t depth, struct placed_cache cache)
{
    struct siting *siting = exact->siting;
    double cost, *best = &exact->best->costs[siting->count];
    if (!siting_try(siting, &exact->layouts[depth], cache, &cost))
        return false;
    if (siting_is_better(siting, cost, *best)) {
        memcpy(exact->best->caches, siting->trial.caches, siting->count * sizeof cache);
        *best = cost;
        exact->improved = true;
    }
    return true;
}

static bool explore(struct exact *exact, uint32_t depth);

static bool take_branches(struct exact *exact, uint32_t depth, double saved,
                          const struct branch *branches, uint32_t count)
{
    struct siting *siting = exact->siting;
    for (uint32_t i = 0; i < count; i++) {
        struct placed_cache cache = {branches[i].place, siting->sizes[depth]};
        if (exact->covered[cache.place] == cache.bytes)
            continue;
        double more = most_to_come(exact, depth, branches, count, i);
        double least_cost = siting->backbone->cost - saved - branches[i].gain - more;
        if (more < 0 || !siting_is_better(siting, least_cost, exact->best->costs[siting->count]))
            break;
        if ((exact->cut_short = siting->trials >= exact->trial_limit))
            break;
        if (depth + 1 == siting->count
                ? !try_leaf(exact, depth, cache)
                : !layout_extend(&exact->layouts[depth + 1], &exact->layouts[depth], cache,
                                 siting->error) ||
                      !explore(exact, depth + 1))
            return false;
        if (exact->cut_short)
            break;
        exact->covered[cache.place] = cache.bytes;
    }
    return true;
}

static bool explore(struct exact *exact, uint32_t depth)
{
    struct siting *siting = exact->siting;
    if (progress_is_due(&siting->progress, clock_now()))
        progress_bar(&siting->progress, (double)siting->trials / (double)exact->trial_limit,
                     "%s of at most %s trials", format_count(siting->trials).text,
                     format_count(exact->trial_limit).text);
    uint32_t places = exact->places.end, count = 0;
    struct branch *branches = calloc(places, sizeof *branches);
    uint64_t *covered = calloc(places, sizeof *covered), *callers = exact->covered;
    double saved = contents_bound(siting->items, &exact->layouts[depth]);
    bool done = allocated(branches, siting->error) && allocated(covered, siting->error);
    if (done && callers)
        memcpy(covered, callers, places * sizeof *covered);
    exact->covered = covered;
    done = done && list_branches(exact, depth, saved, branches, &count) &&
           take_branches(exact, depth, saved, branches, count);
    exact->covered = callers;
    free(branches);
    free(covered);
    return done;
}

bool siting_exact(struct siting *siting, enum deploy_mode mode, uint64_t trial_limit,
                  struct deployment *deployment, bool *proven)
{
    struct exact exact = {siting, siting_places(siting->backbone, mode), deployment,
                          calloc(siting->count + 1, sizeof *exact.layouts),
                          .trial_limit = trial_limit};
    siting->progress.started = clock_now();
    bool done = allocated(exact.layouts, siting->error) &&
                layout_build(exact.layouts + siting->fixed, siting->backbone, deployment->caches,
                             siting->fixed, false, siting->error) &&
                (siting->fixed == siting->count || explore(&exact, siting->fixed)) &&
                (!exact.improved || siting_order(siting, deployment));
    for (uint32_t i = 0; exact.layouts && i <= siting->count; i++)
        layout_free(&exact.layouts[i]);
    free(exact.layouts);
    *proven = !exact.cut_short;
    return done;
}
