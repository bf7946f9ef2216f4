#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/log.h"
#include "common/text/units.h"
#include "control/planners/deploy/budget.h"
#include "control/topology/population.h"

/* The greedy algorithm in each mode, and then the nodes' capacities. */
enum { CURVE_CAPACITIES = MODE_LINK + 1, CURVE_COUNT };

struct deploy_outcome {
    const struct deploy_options *options;
    struct arena arena;
    struct traffic_matrix traffic;
    struct backbone backbone;
    struct items items;
    struct budget budget;

    struct deployment deployment;
    struct steady_state state;
    double greedy_cost;
    uint32_t swaps;
    uint64_t trials;
    bool optimal;

    /* By link. Deployed, a router's caches are one store, and it ranks segments. */
    double *after, *deployed;

    struct curve {
        double costs[LAYOUT_CACHE_LIMIT + 1];
        uint32_t points; /* 0 for one that was not worked out */
    } curves[CURVE_COUNT];
};

/* The plan as JSON. saved.c reads back what it takes to deploy it. */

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

static json_t *outcome_document(const struct deploy_outcome *outcome)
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

const char *const deploy_mode_names[] = {"node-link", "node", "link", NULL};
const char *const deploy_method_names[] = {"swap", "greedy", "exact", "capacities", NULL};
const char *const deploy_cost_names[] = {"utilisation", "traffic", NULL};
const char *const cache_unit_names[] = {"segment", "object", NULL};
const char *const route_rule_names[] = {"delay", "hops", NULL};

void deploy_apply_routes(struct topology *topology, enum route_rule routes, uint64_t delay)
{
    for (uint32_t i = 0; routes == ROUTES_BY_HOPS && i < topology->link_count; i++)
        topology->links[i].delay = delay;
}

static bool can_share_capacities(const struct budget *budget)
{
    return budget->smallest == budget->largest && !budget->fixed;
}

static bool check_options(const struct deploy_options *options, const struct budget *budget,
                          struct error *error)
{
    if (options->method == METHOD_CAPACITIES && !can_share_capacities(budget))
        return fail_input(error,
                          "--method capacities shares out caches of one size, with no --place");
    if (options->method == METHOD_CAPACITIES && options->mode != MODE_NODE)
        return fail_input(error, "--method capacities places caches at nodes; add --mode node");
    if (options->unit == UNIT_OBJECT && options->catalogue.objects > WHOLE_OBJECT_LIMIT)
        return fail_input(error, "--objects: the limit is %s with --unit object",
                          format_count(WHOLE_OBJECT_LIMIT).text);
    return true;
}

static bool find_traffic(struct deploy_outcome *outcome, const struct topology *topology,
                         struct error *error)
{
    const struct deploy_options *options = outcome->options;
    double *people;
    if (!traffic_create(&outcome->traffic, topology, &outcome->arena, error))
        return false;
    if (options->matrix)
        return traffic_read(&outcome->traffic, topology, options->matrix, error);
    return ARRAY_IN(&outcome->arena, people, topology->node_count, error) &&
           population_read(topology, options->population, people, error) &&
           traffic_by_gravity(&outcome->traffic, topology, people, options->traffic, error);
}

static bool create_items(struct deploy_outcome *outcome, enum cache_unit unit, struct error *error)
{
    return items_create(&outcome->items, &outcome->options->catalogue, unit,
                        outcome->budget.smallest, outcome->budget.total, &outcome->arena, error);
}

static bool draw_curve(struct deploy_outcome *outcome, struct siting *siting, int which,
                       struct deployment *deployment)
{
    struct curve *curve = &outcome->curves[which];
    if (which == CURVE_CAPACITIES) {
        curve->points = siting->count + 1;
        return siting_capacities(siting, deployment, curve->costs);
    }
    if (!siting_greedy(siting, which, deployment))
        return false;
    curve->points = deployment->count + 1;
    memcpy(curve->costs, deployment->costs, sizeof curve->costs);
    return true;
}

static bool choose_places(struct deploy_outcome *outcome, struct siting *siting)
{
    const struct deploy_options *options = outcome->options;
    struct deployment *deployment = &outcome->deployment;
    outcome->greedy_cost = NAN;
    outcome->optimal = options->method == METHOD_CAPACITIES;
    if (options->method == METHOD_CAPACITIES)
        return draw_curve(outcome, siting, CURVE_CAPACITIES, deployment);
    if (!draw_curve(outcome, siting, (int)options->mode, deployment))
        return false;
    outcome->greedy_cost = deployment->costs[deployment->count];
    return (options->method == METHOD_GREEDY ||
            siting_swaps(siting, options->mode, deployment, &outcome->swaps)) &&
           (options->method != METHOD_EXACT ||
            siting_exact(siting, options->mode, siting->trials + options->trial_limit, deployment,
                         &outcome->optimal));
}

static bool draw_other_curves(struct deploy_outcome *outcome, struct siting *siting)
{
    struct deployment other;
    int end = can_share_capacities(&outcome->budget) ? CURVE_COUNT : CURVE_CAPACITIES;
    for (int which = 0; which < end; which++)
        if (!outcome->curves[which].points && !draw_curve(outcome, siting, which, &other))
            return false;
    return true;
}

static bool predict(struct deploy_outcome *outcome, struct siting *siting, bool pooled,
                    struct steady_state *state, double **loads)
{
    const struct deployment *deployment = &outcome->deployment;
    double *misses;
    if (!siting_judge(siting, deployment->caches, deployment->count, pooled, state) ||
        !ARRAY_IN(&outcome->arena, misses, siting->trial.chain_count, siting->error) ||
        !ARRAY_IN(&outcome->arena, *loads, outcome->backbone.topology->link_count, siting->error))
        return false;
    for (uint32_t chain = 0; chain < siting->trial.chain_count; chain++)
        misses[chain] = contents_miss(siting->contents, chain);
    layout_loads(&siting->trial, misses, *loads);
    return true;
}

static bool run_siting(struct deploy_outcome *outcome, struct error *error)
{
    const struct deploy_options *options = outcome->options;
    const struct budget *budget = &outcome->budget;
    struct siting siting = {&outcome->backbone,
                            &outcome->items,
                            budget->sizes,
                            budget->count,
                            (uint32_t)options->round_limit,
                            budget->fixed_places,
                            budget->fixed,
                            .error = error};
    struct siting deployed = siting;
    bool done = create_items(outcome, options->unit, error) && siting_start(&siting) &&
                choose_places(outcome, &siting) &&
                predict(outcome, &siting, false, &outcome->state, &outcome->after);
    outcome->trials = siting.trials;
    done = done && (!options->compare || draw_other_curves(outcome, &siting));
    siting_end(&siting);

    done = done && create_items(outcome, UNIT_SEGMENT, error) && siting_start(&deployed) &&
           predict(outcome, &deployed, true, &(struct steady_state){0}, &outcome->deployed);
    siting_end(&deployed);
    return done;
}

static void log_surprises(const struct deploy_outcome *outcome)
{
    const struct backbone *backbone = &outcome->backbone;
    uint32_t overloaded = 0;
    for (uint32_t i = 0; i < backbone->topology->link_count; i++)
        overloaded += backbone->loads[i] > backbone->capacities[i];
    if (backbone->assumed_capacities && !outcome->options->backbone.ignore_bandwidths)
        log_note("links with no bandwidth (%u) are taken to be 50 to 70%% full; --bandwidth gives "
                 "them one",
                 backbone->assumed_capacities);
    if (overloaded)
        log_note("without caches, the traffic exceeds the capacity of some links (%u)", overloaded);
    if (outcome->options->method == METHOD_EXACT && !outcome->optimal)
        log_note("this is the best of %s trials, but not proven the best of all; --max-trials "
                 "allows more",
                 format_count(outcome->trials).text);
    if (outcome->state.settling != SETTLED)
        log_note("the caches' contents %s; the loads are those of round %u",
                 outcome->state.settling == SETTLING_CYCLES ? "go round in a cycle"
                                                            : "still change at --max-rounds",
                 outcome->state.rounds);
}

json_t *deploy_plan(const struct topology *topology, const struct deploy_options *options,
                    struct error *error)
{
    struct deploy_outcome *outcome = allocated(calloc(1, sizeof *outcome), error);
    if (!outcome)
        return NULL;
    outcome->options = options;
    struct backbone_options backbone = options->backbone;
    backbone.seed = options->catalogue.seed;
    json_t *document = NULL;
    if (budget_read(&outcome->budget, options, topology, error) &&
        check_options(options, &outcome->budget, error) && find_traffic(outcome, topology, error) &&
        backbone_create(&outcome->backbone, topology, &outcome->traffic, &backbone, &outcome->arena,
                        error) &&
        run_siting(outcome, error)) {
        log_surprises(outcome);
        document = allocated(outcome_document(outcome), error);
    }
    arena_free(&outcome->arena);
    free(outcome);
    return document;
}
