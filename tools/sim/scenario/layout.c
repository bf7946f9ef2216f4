/* The rules of Wang's thesis, section 3.4: a few origins near the core, clients at some of the
 * edge. */
#include "tools/sim/scenario/layout.h"

#include <math.h>
#include <stdlib.h>

#include "common/sort.h"

/* A router of the origins' component, and how much a rule wants it. */
struct ranked_node {
    double merit;
    uint32_t node;
};

struct choice {
    const struct experiment *experiment;
    const struct topology_node *nodes;
    struct ranked_node *candidates;
    uint32_t count;
    uint32_t edge_degree; /* the most that an edge router has */
};

static int best_first(const void *first, const void *second)
{
    const struct ranked_node *a = first, *b = second;
    return compare_then(COMPARE(b->merit, a->merit), COMPARE(a->node, b->node));
}

static void list_candidates(struct choice *choice)
{
    choice->count = 0;
    for (uint32_t i = 0; i < choice->experiment->topology->node_count; i++)
        if (choice->nodes[i].component == choice->experiment->component)
            choice->candidates[choice->count++] = (struct ranked_node){choice->nodes[i].degree, i};
}

static uint32_t take_best(struct choice *choice, uint32_t count, uint32_t *nodes)
{
    qsort(choice->candidates, choice->count, sizeof *choice->candidates, best_first);
    for (uint32_t i = 0; i < count; i++)
        nodes[i] = choice->candidates[i].node;
    return count;
}

/* The edge is the routers of least degree, by whole degrees, until it is a quarter of all. */
static void find_edge(struct choice *choice)
{
    list_candidates(choice);
    take_best(choice, 0, NULL);
    choice->edge_degree =
        (uint32_t)choice->candidates[choice->count - (choice->count + 3) / 4].merit;
}

static void place_origins(struct choice *choice, struct random random, struct sim_layout *layout)
{
    const struct experiment *experiment = choice->experiment;
    enum origin_rule rule = experiment->scenario->origin_rule;
    list_candidates(choice);
    /* Sorting by these keys draws without replacement (Efraimidis and Spirakis). */
    for (uint32_t i = 0; rule != ORIGINS_BY_DEGREE && i < choice->count; i++) {
        struct ranked_node *candidate = &choice->candidates[i];
        double weight = rule == ORIGINS_BY_GRAVITY ? experiment->population[candidate->node] : 1;
        candidate->merit = weight > 0 ? log1p(-random_unit(&random)) / weight : -INFINITY;
    }
    layout->origin_count =
        take_best(choice, (uint32_t)experiment->scenario->origin_count, layout->origins);
}

static void place_clients(struct choice *choice, struct random random, struct sim_layout *layout)
{
    const struct experiment *experiment = choice->experiment;
    const struct list *named = &experiment->clients;
    list_candidates(choice);
    uint32_t eligible = 0;
    for (uint32_t i = 0; i < (named->count ? named->count : choice->count); i++) {
        uint32_t node = named->count ? ((uint32_t *)named->items)[i] : choice->candidates[i].node;
        if (experiment->scenario->client_rule != CLIENTS_EDGE ||
            choice->nodes[node].degree <= choice->edge_degree)
            choice->candidates[eligible++] = (struct ranked_node){random_unit(&random), node};
    }
    choice->count = eligible;
    uint32_t wanted = (uint32_t)fmax(round(eligible * experiment->scenario->client_share), 1);
    layout->client_count = take_best(choice, wanted, layout->clients);
}

static double cache_weight(const struct choice *choice, uint32_t node)
{
    switch (choice->experiment->scenario->cache_rule) {
    case CACHE_BY_DEGREE:
        return choice->nodes[node].degree;
    case CACHE_BY_BETWEENNESS:
        return choice->experiment->betweenness[node];
    case CACHE_AT_EDGE:
        return choice->nodes[node].degree <= choice->edge_degree;
    default:
        return 0;
    }
}

/* Rounds the running total, and not each share, so that the shares sum to the whole. */
static void share_caches(struct choice *choice, uint64_t mean, uint64_t *caches)
{
    list_candidates(choice);
    double total = 0, so_far = 0, given = 0;
    for (uint32_t i = 0; i < choice->count; i++)
        total += cache_weight(choice, choice->candidates[i].node);
    for (uint32_t i = 0; i < choice->count; i++) {
        uint32_t node = choice->candidates[i].node;
        so_far += cache_weight(choice, node);
        double due = total > 0 ? round(so_far / total * (double)mean * choice->count) : 0;
        caches[node] = total > 0 ? (uint64_t)fmin(due - given, 0x1p63) : mean;
        given = due;
    }
    const struct router_cache *own = choice->experiment->router_caches.items;
    for (size_t i = 0; i < choice->experiment->router_caches.count; i++)
        caches[own[i].node] = own[i].capacity.amount;
}

bool sim_layout_choose(struct sim_layout *layout, const struct experiment *experiment,
                       const struct variant *variant, struct arena *arena, struct error *error)
{
    const struct topology *topology = experiment->topology;
    size_t count = topology->node_count;
    struct choice choice = {experiment, topology->nodes,
                            .candidates = arena_alloc(arena, count * sizeof *choice.candidates)};
    *layout = (struct sim_layout){
        .origins = experiment->origins.count ? experiment->origins.items
                                             : arena_alloc(arena, count * sizeof(uint32_t)),
        .origin_count = (uint32_t)experiment->origins.count,
        .clients = arena_alloc(arena, count * sizeof(uint32_t)),
        .caches = arena_alloc(arena, count * sizeof(uint64_t)),
    };
    if (!choice.candidates || !layout->origins || !layout->clients || !layout->caches)
        return fail_memory(error);
    find_edge(&choice);
    if (!layout->origin_count)
        place_origins(&choice, variant_random(variant, STREAM_ORIGINS), layout);
    place_clients(&choice, variant_random(variant, STREAM_CLIENTS), layout);
    share_caches(&choice, variant->cache.amount, layout->caches);

    layout->paths = arena_alloc(arena, layout->origin_count * count * sizeof(struct topology_path));
    if (!layout->paths)
        return fail_memory(error);
    for (uint32_t i = 0; i < layout->origin_count; i++)
        if (!topology_paths_to(topology, layout->origins[i], NULL, layout->paths + i * count,
                               error))
            return false;
    return true;
}

struct capacity sim_layout_store(const struct sim_layout *layout,
                                 const struct experiment *experiment, const struct variant *variant,
                                 uint32_t node)
{
    uint64_t amount = layout->caches[node];
    if (!variant->cache.in_bytes)
        return (struct capacity){
            (uint64_t)fmin(round((double)amount * experiment->mean_segments), 0x1p63), false};
    if (experiment->real_payloads)
        return (struct capacity){amount, amount > 0};
    return (struct capacity){amount / experiment->segment_size, false};
}
