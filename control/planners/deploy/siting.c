#include "control/planners/deploy/siting.h"

#include <math.h>
#include <stdio.h>

#include "common/clock.h"

struct place_range siting_places(const struct backbone *backbone, enum deploy_mode mode)
{
    uint32_t nodes = backbone->topology->node_count;
    return (struct place_range){mode == MODE_LINK ? nodes : 0,
                                mode == MODE_NODE ? nodes : backbone->place_count};
}

bool siting_start(struct siting *siting)
{
    siting->progress = progress_start(5 * SECOND);
    return (siting->contents =
                contents_create(siting->items, siting->count, siting->round_limit, siting->error));
}

void siting_end(struct siting *siting)
{
    progress_end(&siting->progress);
    contents_free(siting->contents);
    layout_free(&siting->base);
    layout_free(&siting->trial);
}

bool siting_try(struct siting *siting, const struct layout *base, struct placed_cache cache,
                double *cost)
{
    struct steady_state state;
    siting->trials++;
    if (!layout_extend(&siting->trial, base, cache, siting->error) ||
        !contents_settle(siting->contents, &siting->trial, &state, siting->error))
        return false;
    *cost = state.cost;
    return true;
}

bool siting_judge(struct siting *siting, const struct placed_cache *caches, uint32_t count,
                  bool pooled, struct steady_state *state)
{
    siting->trials++;
    return layout_build(&siting->trial, siting->backbone, caches, count, pooled, siting->error) &&
           contents_settle(siting->contents, &siting->trial, state, siting->error);
}

static bool set_base(struct siting *siting, const struct placed_cache *caches, uint32_t count)
{
    return layout_build(&siting->base, siting->backbone, caches, count, false, siting->error);
}

/* Where a scan of all places stands in its stage, for the progress bar. */
struct stage {
    const char *doing;
    uint32_t step, steps;
};

/* Moves `cache` to the free place of the base where it beats *cost by the most, if there is one. */
static bool find_best_place(struct siting *siting, struct place_range places, struct stage stage,
                            struct placed_cache *cache, double *cost)
{
    for (uint32_t place = places.first; place < places.end; place++) {
        double tried;
        if (siting->base.cache_at[place] != NO_CACHE)
            continue;
        if (!siting_try(siting, &siting->base, (struct placed_cache){place, cache->bytes}, &tried))
            return false;
        if (siting_is_better(siting, tried, *cost))
            cache->place = place, *cost = tried;
        double part = (double)(place - places.first) / (places.end - places.first);
        if (progress_is_due(&siting->progress, clock_now()))
            progress_bar(&siting->progress, (stage.step + part) / stage.steps, "%s cache %u of %u",
                         stage.doing, stage.step + 1, stage.steps);
    }
    return true;
}

bool siting_greedy(struct siting *siting, enum deploy_mode mode, struct deployment *deployment)
{
    struct place_range places = siting_places(siting->backbone, mode);
    deployment->costs[0] = siting->backbone->cost;
    siting->progress.started = clock_now();
    for (uint32_t i = deployment->count = 0; i < siting->count; deployment->count = ++i) {
        struct placed_cache *cache = &deployment->caches[i];
        double *cost = &deployment->costs[i + 1];
        *cache = (struct placed_cache){i < siting->fixed ? siting->fixed_places[i] : 0,
                                       siting->sizes[i]};
        *cost = INFINITY;
        if (!set_base(siting, deployment->caches, i) ||
            !(i < siting->fixed
                  ? siting_try(siting, &siting->base, *cache, cost)
                  : find_best_place(siting, places, (struct stage){"placing", i, siting->count},
                                    cache, cost)))
            return false;
        if (isinf(*cost))
            break;
    }
    return true;
}

static void exchange(struct placed_cache *a, struct placed_cache *b)
{
    struct placed_cache kept = *a;
    *a = *b, *b = kept;
}

/* The base has all caches but the last. Lets that one trade sizes with the best other one. */
static bool trade_sizes(struct siting *siting, struct deployment *deployment, double *cost)
{
    struct placed_cache *last = &deployment->caches[deployment->count - 1], *best = last;
    for (struct placed_cache *other = deployment->caches + siting->fixed; other < last; other++) {
        double tried;
        if (other->bytes == last->bytes)
            continue;
        uint64_t *in_base = &siting->base.caches[other - deployment->caches].bytes;
        *in_base = last->bytes;
        if (!siting_try(siting, &siting->base, (struct placed_cache){last->place, other->bytes},
                        &tried))
            return false;
        *in_base = other->bytes;
        if (siting_is_better(siting, tried, *cost))
            best = other, *cost = tried;
    }
    uint64_t bytes = best->bytes;
    best->bytes = last->bytes, last->bytes = bytes;
    return true;
}

bool siting_swaps(struct siting *siting, enum deploy_mode mode, struct deployment *deployment,
                  uint32_t *swaps)
{
    uint32_t count = deployment->count, movable = count - siting->fixed;
    struct placed_cache *caches = deployment->caches, *last = &caches[count - 1];
    double *cost = &deployment->costs[count];
    *swaps = 0;
    for (uint32_t turn = 0, in_vain = 0; in_vain < movable; turn = (turn + 1) % movable) {
        double before = *cost;
        char doing[48];
        snprintf(doing, sizeof doing, "%u swaps made; trying", *swaps);
        if (!in_vain)
            siting->progress.started = clock_now();
        exchange(&caches[siting->fixed + turn], last);
        if (!set_base(siting, caches, count - 1) ||
            !find_best_place(siting, siting_places(siting->backbone, mode),
                             (struct stage){doing, in_vain, movable}, last, cost) ||
            !trade_sizes(siting, deployment, cost))
            return false;
        exchange(&caches[siting->fixed + turn], last);
        *swaps += *cost < before;
        in_vain = *cost < before ? 0 : in_vain + 1;
    }
    return !*swaps || siting_order(siting, deployment);
}

bool siting_order(struct siting *siting, struct deployment *deployment)
{
    struct placed_cache *caches = deployment->caches;
    deployment->costs[0] = siting->backbone->cost;
    for (uint32_t i = 0; i < deployment->count; i++) {
        double *cost = &deployment->costs[i + 1], tried;
        *cost = INFINITY;
        if (!set_base(siting, caches, i))
            return false;
        for (uint32_t other = i; other < (i < siting->fixed ? i + 1 : deployment->count); other++) {
            if (!siting_try(siting, &siting->base, caches[other], &tried))
                return false;
            if (siting_is_better(siting, tried, *cost))
                exchange(&caches[i], &caches[other]), *cost = tried;
        }
        if (progress_is_due(&siting->progress, clock_now()))
            progress_line(&siting->progress, "ordering cache %u of %u", i + 1, deployment->count);
    }
    return true;
}
