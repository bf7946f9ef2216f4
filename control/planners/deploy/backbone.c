#include "control/planners/deploy/backbone.h"

#include "common/random.h"
#include "common/text/units.h"
#include "control/planners/deploy/catalogue.h"
#include "control/topology/paths.h"

#define LEAST_UTILISATION 0.5
#define MOST_UTILISATION 0.7

static bool find_routes(struct backbone *backbone, struct arena *arena, struct error *error)
{
    const struct topology *topology = backbone->topology;
    size_t nodes = topology->node_count;
    struct topology_path *paths;
    uint64_t crossings = 0;
    if (!ARRAY_IN(arena, paths, nodes, error))
        return false;
    for (uint32_t from = 0; from < nodes; from++) {
        if (!topology_paths_to(topology, from, NULL, paths, error))
            return false;
        for (uint32_t to = 0; to < nodes; to++) {
            uint32_t link = paths[to].link;
            backbone->steps[from * nodes + to] = (struct way_step){
                link, link == TOPOLOGY_NONE ? to : topology_far_end(&topology->links[link], to), 0};
            crossings += backbone->traffic->rates[from * nodes + to] > 0 ? paths[to].hops : 0;
        }
    }
    if (crossings > CROSSING_LIMIT)
        return fail_input(error, "the flows cross links %s times; the limit is %s",
                          format_count(crossings).text, format_count(CROSSING_LIMIT).text);
    return ARRAY_IN(arena, backbone->pairs, crossings, error);
}

/* Counts a flow on each of its links or, once they are counted, lists it there. */
static void lay_flow(struct backbone *backbone, uint32_t pair, bool counted)
{
    uint32_t node = pair % backbone->topology->node_count;
    const struct way_step *steps = backbone->steps + (pair - node);
    double rate = backbone->traffic->rates[pair];
    for (uint32_t link; rate > 0 && (link = steps[node].link) != TOPOLOGY_NONE;
         node = steps[node].next) {
        if (counted)
            backbone->pairs[--backbone->first_pair[link]] = pair;
        else
            backbone->loads[link] += rate, backbone->first_pair[link]++;
    }
}

static void load_links(struct backbone *backbone)
{
    uint32_t nodes = backbone->topology->node_count;
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        lay_flow(backbone, pair, false);
    /* Each link's list fills from its end, which leaves `first_pair` at its start. */
    for (uint32_t link = 0; link < backbone->topology->link_count; link++)
        backbone->first_pair[link + 1] += backbone->first_pair[link];
    for (uint32_t pair = nodes * nodes; pair-- > 0;)
        lay_flow(backbone, pair, true);
}

static void price_links(struct backbone *backbone, const struct backbone_options *options)
{
    const struct topology *topology = backbone->topology;
    struct random random = {~random_mix(options->seed)};
    for (uint32_t i = 0; i < topology->link_count; i++) {
        double mapped = options->ignore_bandwidths ? 0 : topology->links[i].bandwidth;
        double capacity = 2 * (mapped > 0 ? mapped : options->bandwidth);
        double utilisation =
            LEAST_UTILISATION + (MOST_UTILISATION - LEAST_UTILISATION) * random_unit(&random);
        backbone->assumed_capacities += capacity == 0;
        capacity = backbone->capacities[i] =
            capacity > 0 ? capacity : backbone->loads[i] / utilisation;
        backbone->link_costs[i] = options->cost == COST_TRAFFIC ? 1e-6
                                  : capacity > 0 ? 1 / capacity / topology->link_count
                                                 : 0;
        backbone->cost += backbone->loads[i] * backbone->link_costs[i];
    }
}

/* Goes as deep as the map is wide. A way whose cost is not yet known has one below 0. */
static double price_way(const struct backbone *backbone, struct way_step *steps, uint32_t node)
{
    struct way_step *step = &steps[node];
    if (step->cost < 0)
        step->cost = step->link == TOPOLOGY_NONE ? 0
                                                 : backbone->link_costs[step->link] +
                                                       price_way(backbone, steps, step->next);
    return step->cost;
}

bool backbone_create(struct backbone *backbone, const struct topology *topology,
                     const struct traffic_matrix *traffic, const struct backbone_options *options,
                     struct arena *arena, struct error *error)
{
    uint32_t nodes = topology->node_count, links = topology->link_count;
    *backbone = (struct backbone){topology, traffic, .place_count = nodes + 2 * links};
    if (!ARRAY_IN(arena, backbone->steps, (size_t)nodes * nodes, error) ||
        !ARRAY_IN(arena, backbone->loads, links, error) ||
        !ARRAY_IN(arena, backbone->capacities, links, error) ||
        !ARRAY_IN(arena, backbone->link_costs, links, error) ||
        !ARRAY_IN(arena, backbone->first_pair, links + 1, error) ||
        !find_routes(backbone, arena, error))
        return false;
    load_links(backbone);
    price_links(backbone, options);
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        backbone->steps[pair].cost = -1;
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        price_way(backbone, backbone->steps + (pair - pair % nodes), pair % nodes);
    return true;
}
