#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/text/units.h"
#include "control/planners/deploy/outcome.h"
#include "control/topology/population.h"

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
