/* Follows the trails that the breadcrumbs, cls and pcls admission policies leave, a router at a
 * time, down to the copy. A trail that ends without one is erased on the way back. */
#include "strategies/strategy.h"

static uint32_t choose(void *state, const struct request *request, uint32_t *target)
{
    struct trail *trail = trails_find(request->trails, request->hash);
    if (!trail || !trail->outs[0] || trail_has_faded(trail, request->now))
        return 0;
    /* Whoever asks does not have it. */
    trail_remove_out(trail, request->face);
    uint64_t threshold = request->settings->trail_threshold;
    bool near_origin = threshold && trail->depth <= threshold && !request->relaying;
    return near_origin ? 0 : trail->outs[0];
}

static void erase(void *state, const struct request *request)
{
    struct trail *trail = trails_find(request->trails, request->hash);
    if (trail)
        trail_remove_out(trail, request->face);
}

const struct search_policy search_trail = {
    .name = "trail",
    .summary = "down the trail of the latest copy",
    .leads = true,
    .choose = choose,
    .on_false_hit = erase,
};
