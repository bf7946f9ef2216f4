#include "control/planners/deploy/layout.h"

#include <stdlib.h>
#include <string.h>

#include "common/text/units.h"

enum { CHAIN_LIMIT = 4000000 };

#define WHOLE 0x1p60 /* all traffic, or all cost, as an integer */

/* The caches that one flow's Interests meet, each with the cost of the way from it to the sender.
 */
struct meetings {
    uint32_t count;
    struct meeting {
        uint32_t cache;
        double cost;
    } list[LAYOUT_CACHE_LIMIT];
};

static ALWAYS_INLINE void meet(const struct layout *layout, struct meetings *met, uint32_t place,
                               double cost)
{
    uint32_t cache = layout->cache_at[place];
    if (cache != NO_CACHE && (!met->count || met->list[met->count - 1].cache != cache))
        met->list[met->count++] = (struct meeting){cache, cost};
}

static void follow(const struct layout *layout, uint32_t pair, struct meetings *met)
{
    const struct topology *topology = layout->backbone->topology;
    uint32_t node = pair % topology->node_count;
    const struct way_step *steps = layout->backbone->steps + (pair - node);
    met->count = 0;
    meet(layout, met, node, steps[node].cost);
    for (; steps[node].link != TOPOLOGY_NONE; node = steps[node].next) {
        struct way_step step = steps[node];
        meet(layout, met, place_at_end(topology, step.link, node), step.cost);
        meet(layout, met, place_at_end(topology, step.link, step.next), steps[step.next].cost);
    }
}

static bool make_room(struct layout *layout, uint32_t count, struct error *error)
{
    if (LIKELY(count <= layout->chain_room))
        return true;
    if (count > CHAIN_LIMIT)
        return fail_input(error, "flows meet the caches in over %s orders; plan for fewer caches",
                          format_count(CHAIN_LIMIT).text);
    uint32_t room = MIN(2 * count, CHAIN_LIMIT);
    struct chain *chains = reallocarray(layout->chains, room, sizeof *chains);
    if (!chains)
        return fail_memory(error);
    layout->chains = chains, layout->chain_room = room;
    return true;
}

/* 0 where there is no such chain. */
static uint32_t chain_above(const struct layout *layout, uint32_t below, uint32_t cache)
{
    uint32_t chain = layout->chains[below].first_above;
    while (chain && layout->chains[chain].cache != cache)
        chain = layout->chains[chain].sibling;
    return chain;
}

/* Adds a flow to its chains, or with a `sign` of -1 takes it off those without cache `skipped`.
 * There must be room for new chains. */
static void count_flow(struct layout *layout, uint32_t pair, const struct meetings *met, int sign,
                       uint32_t skipped)
{
    const struct backbone *backbone = layout->backbone;
    double rate = backbone->traffic->rates[pair];
    int64_t whole_rate = (int64_t)(rate / backbone->traffic->total * WHOLE) + 1;
    double scale = rate / backbone->cost * WHOLE;
    uint32_t below = 0;
    for (const struct meeting *at = met->list; at < met->list + met->count; at++) {
        if (at->cache == skipped)
            continue;
        uint32_t chain = chain_above(layout, below, at->cache);
        if (!chain) {
            chain = layout->chain_count++;
            layout->chains[chain] = (struct chain){
                below, .sibling = layout->chains[below].first_above, .cache = at->cache};
            layout->chains[below].first_above = chain;
        }
        layout->chains[chain].rate += sign * whole_rate;
        layout->chains[chain].worth += sign * (int64_t)(at->cost * scale);
        below = chain;
    }
}

/* `added` is a cache that the flow was counted without, or NO_CACHE where it was not counted. */
static bool regroup(struct layout *layout, uint32_t pair, uint32_t added, struct error *error)
{
    struct meetings met;
    if (layout->backbone->traffic->rates[pair] <= 0)
        return true;
    follow(layout, pair, &met);
    if (!make_room(layout, layout->chain_count + met.count, error))
        return false;
    if (added != NO_CACHE)
        count_flow(layout, pair, &met, -1, added);
    count_flow(layout, pair, &met, 1, NO_CACHE);
    return true;
}

/* Takes the memory that a layout lacks, and leaves it with no cache. */
static bool clear(struct layout *layout, const struct backbone *backbone, struct error *error)
{
    size_t size = backbone->place_count * sizeof *layout->cache_at;
    if (!layout->cache_at && !(layout->cache_at = allocated(malloc(size), error)))
        return false;
    memset(layout->cache_at, 0xff, size);
    layout->backbone = backbone;
    layout->count = 0;
    layout->chain_count = 1;
    if (!make_room(layout, 1, error))
        return false;
    layout->chains[0] = (struct chain){0};
    return true;
}

static uint32_t cache_of_router(const struct layout *layout, uint32_t place)
{
    const struct topology *topology = layout->backbone->topology;
    uint32_t cache = 0, router = place_router(topology, place);
    while (cache < layout->count && place_router(topology, layout->caches[cache].place) != router)
        cache++;
    return cache;
}

bool layout_build(struct layout *layout, const struct backbone *backbone,
                  const struct placed_cache *caches, uint32_t count, bool pooled,
                  struct error *error)
{
    if (!clear(layout, backbone, error))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t cache = pooled ? cache_of_router(layout, caches[i].place) : i;
        if (cache == layout->count) {
            layout->caches[layout->count++] = caches[i];
        } else {
            layout->caches[cache].bytes += caches[i].bytes;
            layout->caches[cache].place = MIN(layout->caches[cache].place, caches[i].place);
        }
        layout->cache_at[caches[i].place] = (uint16_t)cache;
    }
    uint32_t nodes = backbone->topology->node_count;
    for (uint32_t pair = 0; count && pair < nodes * nodes; pair++)
        if (!regroup(layout, pair, NO_CACHE, error))
            return false;
    return true;
}

bool layout_extend(struct layout *layout, const struct layout *base, struct placed_cache cache,
                   struct error *error)
{
    const struct backbone *backbone = base->backbone;
    if (!clear(layout, backbone, error) || !make_room(layout, base->chain_count, error))
        return false;
    memcpy(layout->cache_at, base->cache_at, backbone->place_count * sizeof *base->cache_at);
    memcpy(layout->caches, base->caches, base->count * sizeof *base->caches);
    memcpy(layout->chains, base->chains, base->chain_count * sizeof *base->chains);
    layout->chain_count = base->chain_count;
    layout->count = base->count + 1;
    layout->caches[base->count] = cache;
    layout->cache_at[cache.place] = (uint16_t)base->count;

    uint32_t nodes = backbone->topology->node_count;
    uint32_t link = place_link(backbone->topology, cache.place);
    bool good = true;
    if (link == TOPOLOGY_NONE)
        for (uint32_t from = 0; good && from < nodes; from++)
            good = regroup(layout, from * nodes + cache.place, base->count, error);
    else
        for (uint32_t i = backbone->first_pair[link]; good && i < backbone->first_pair[link + 1];
             i++)
            good = regroup(layout, backbone->pairs[i], base->count, error);
    return good;
}

void layout_free(struct layout *layout)
{
    free(layout->cache_at);
    free(layout->chains);
}

double layout_worth(const struct layout *layout, const struct chain *chain)
{
    return (double)chain->worth / WHOLE * layout->backbone->cost;
}

static uint32_t pass(const struct layout *layout, uint32_t chain, uint32_t place)
{
    uint32_t cache = layout->cache_at[place];
    return cache == NO_CACHE || (chain && layout->chains[chain].cache == cache)
               ? chain
               : chain_above(layout, chain, cache);
}

void layout_loads(const struct layout *layout, const double *misses, double *loads)
{
    const struct backbone *backbone = layout->backbone;
    const struct topology *topology = backbone->topology;
    uint32_t nodes = topology->node_count;
    memset(loads, 0, topology->link_count * sizeof *loads);
    for (uint32_t pair = 0; pair < nodes * nodes; pair++) {
        double rate = backbone->traffic->rates[pair];
        if (rate <= 0)
            continue;
        uint32_t node = pair % nodes, chain = pass(layout, 0, node);
        const struct way_step *steps = backbone->steps + (pair - node);
        for (uint32_t link; (link = steps[node].link) != TOPOLOGY_NONE; node = steps[node].next) {
            chain = pass(layout, chain, place_at_end(topology, link, node));
            loads[link] += rate * misses[chain];
            chain = pass(layout, chain, place_at_end(topology, link, steps[node].next));
        }
    }
}
