/* The plan as JSON. saved.c reads back what it takes to deploy it. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "control/planners/deploy/outcome.h"

#define MEGABIT 1e6

/* The node at the other end of a place's link; NULL for a place at a node. */
static const struct topology_node *neighbour_of(const struct topology *topology, uint32_t place)
{
    uint32_t link = place_link(topology, place);
    if (link == TOPOLOGY_NONE)
        return NULL;
    return &topology
                ->nodes[topology_far_end(&topology->links[link], place_router(topology, place))];
}

static json_t *picks_of(const struct deploy_outcome *outcome)
{
    const struct topology *topology = outcome->backbone.topology;
    const struct deployment *deployment = &outcome->deployment;
    json_t *picks = json_array();
    for (uint32_t i = 0; i < deployment->count; i++) {
        struct placed_cache cache = deployment->caches[i];
        const struct topology_node *node = &topology->nodes[place_router(topology, cache.place)];
        const struct topology_node *far = neighbour_of(topology, cache.place);
        picks = json_appended(picks,
                              json_pack("{si ss ss ss? ss? ss? sI sb sf sf}", "pick", i + 1, "kind",
                                        far ? "link" : "node", "node", node->id, "label",
                                        node->label, "link_to", far ? far->id : NULL,
                                        "link_to_label", far ? far->label : NULL, "bytes",
                                        (json_int_t)cache.bytes, "given", i < outcome->budget.fixed,
                                        "gain", deployment->costs[i] - deployment->costs[i + 1],
                                        "cost", deployment->costs[i + 1]));
    }
    return picks;
}

static json_t *routers_of(const struct deploy_outcome *outcome)
{
    const struct topology *topology = outcome->backbone.topology;
    const struct deployment *deployment = &outcome->deployment;
    json_t *routers = json_array();
    for (uint32_t node = 0; node < topology->node_count; node++) {
        json_t *links = json_array();
        uint64_t bytes = 0;
        bool clients = false;
        for (uint32_t i = 0; i < deployment->count; i++) {
            struct placed_cache cache = deployment->caches[i];
            if (place_router(topology, cache.place) != node)
                continue;
            const struct topology_node *far = neighbour_of(topology, cache.place);
            bytes += cache.bytes;
            clients |= !far;
            links = far ? json_appended(links, json_string(far->id)) : links;
        }
        if (bytes)
            routers = json_appended(
                routers, json_pack("{ss sI sb sO}", "node", topology->nodes[node].id, "bytes",
                                   (json_int_t)bytes, "clients", clients, "links", links));
        json_decref(links);
    }
    return routers;
}

static double utilisation(const struct backbone *backbone, const double *loads, uint32_t link)
{
    return backbone->capacities[link] > 0 ? loads[link] / backbone->capacities[link] : 0;
}

static json_t *links_of(const struct deploy_outcome *outcome)
{
    const struct backbone *backbone = &outcome->backbone;
    const struct topology *topology = backbone->topology;
    json_t *links = json_array();
    for (uint32_t i = 0; i < topology->link_count; i++)
        links = json_appended(
            links,
            json_pack("{ss ss sf sf sf sf sf sf}", "from",
                      topology->nodes[topology->links[i].ends[0]].id, "to",
                      topology->nodes[topology->links[i].ends[1]].id, "capacity_mbps",
                      backbone->capacities[i] / MEGABIT, "before_mbps",
                      backbone->loads[i] / MEGABIT, "after_mbps", outcome->after[i] / MEGABIT,
                      "deployed_mbps", outcome->deployed[i] / MEGABIT, "utilisation_before",
                      utilisation(backbone, backbone->loads, i), "utilisation_after",
                      utilisation(backbone, outcome->after, i)));
    return links;
}

static json_t *totals_of(const struct backbone *backbone, const double *loads)
{
    uint32_t count = backbone->topology->link_count;
    double traffic = 0, cost = 0, mean = 0, most = 0, busiest = 0;
    for (uint32_t i = 0; i < count; i++) {
        traffic += loads[i], busiest = fmax(busiest, loads[i]);
        cost += loads[i] * backbone->link_costs[i];
        mean += utilisation(backbone, loads, i) / count;
        most = fmax(most, utilisation(backbone, loads, i));
    }
    return json_pack("{sf sf sf sf sf}", "cost", cost, "traffic_mbps", traffic / MEGABIT,
                     "max_link_mbps", busiest / MEGABIT, "mean_utilisation", mean,
                     "max_utilisation", most);
}

static json_t *curves_of(const struct deploy_outcome *outcome)
{
    json_t *curves = json_array();
    for (int which = 0; which < CURVE_COUNT; which++) {
        const struct curve *curve = &outcome->curves[which];
        if (!curve->points)
            continue;
        json_t *costs = json_array();
        for (uint32_t i = 0; i < curve->points; i++)
            costs = json_appended(costs, json_real(curve->costs[i]));
        bool greedy = which != CURVE_CAPACITIES;
        curves = json_appended(
            curves,
            json_pack("{ss ss so}", "mode", deploy_mode_names[greedy ? which : MODE_NODE], "method",
                      deploy_method_names[greedy ? METHOD_GREEDY : METHOD_CAPACITIES], "costs",
                      costs));
    }
    return curves;
}

static json_t *traffic_of(const struct deploy_outcome *outcome)
{
    const struct traffic_matrix *traffic = &outcome->traffic;
    const struct topology_node *nodes = outcome->backbone.topology->nodes;
    uint32_t count = traffic->nodes;
    json_t *rows = json_array();
    for (uint32_t i = 0; traffic->people && i < count; i++)
        rows = json_appended(
            rows, json_pack("{ss sf}", "node", nodes[i].id, "population", traffic->people[i]));
    for (uint32_t pair = 0; !traffic->people && pair < count * count; pair++)
        if (traffic->rates[pair] > 0)
            rows = json_appended(rows, json_pack("{ss ss sf}", "from", nodes[pair / count].id, "to",
                                                 nodes[pair % count].id, "mbps",
                                                 traffic->rates[pair] / MEGABIT));
    return json_pack("{sf so}", "total_mbps", traffic->total / MEGABIT,
                     traffic->people ? "populations" : "flows", rows);
}

/* A path that holds wherever the plan is read; null for a pipe, or for one that is not UTF-8. */
static json_t *source_of(const char *source)
{
    char whole[PATH_MAX];
    const char *text = topology_is_generated(source) ? source : realpath(source, whole);
    json_t *json = text ? json_string(text) : NULL;
    return json ? json : json_null();
}

static json_t *settings_of(const struct deploy_options *options)
{
    const struct catalogue *catalogue = &options->catalogue;
    return json_pack(
        "{ss si so so ss ss ss ss ss s{sI sf sf ss sI}}", "format", DEPLOYMENT_FORMAT, "version",
        DEPLOYMENT_VERSION, "topology", source_of(options->topology), "delay",
        json_sprintf("%lluns", (unsigned long long)options->delay), "routes",
        route_rule_names[options->routes], "mode", deploy_mode_names[options->mode], "method",
        deploy_method_names[options->method], "cost", deploy_cost_names[options->backbone.cost],
        "unit", cache_unit_names[options->unit], "catalogue", "objects",
        (json_int_t)catalogue->objects, "zipf", catalogue->zipf, "plateau", catalogue->plateau,
        "object_size", catalogue->sizes.text, "seed", (json_int_t)catalogue->seed);
}

json_t *outcome_document(const struct deploy_outcome *outcome)
{
    static const char *const settlings[] = {"steady", "cycle", "unsettled"};
    const struct backbone *backbone = &outcome->backbone;
    json_t *document = settings_of(outcome->options);
    json_t *results = json_pack(
        "{so so so so? si sI sb ss si so so so so so}", "before",
        totals_of(backbone, backbone->loads), "after", totals_of(backbone, outcome->after),
        "deployed", totals_of(backbone, outcome->deployed), "greedy_cost",
        json_real(outcome->greedy_cost), "swaps", outcome->swaps, "trials",
        (json_int_t)outcome->trials, "proven_best", outcome->optimal, "contents",
        settlings[outcome->state.settling], "rounds", outcome->state.rounds, "picks",
        picks_of(outcome), "routers", routers_of(outcome), "curves", curves_of(outcome), "links",
        links_of(outcome), "traffic", traffic_of(outcome));
    return json_if_whole(document, json_object_update_new(document, results) == 0);
}
