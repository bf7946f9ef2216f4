#include "tools/sim/trial.h"

#include <math.h>
#include <stdlib.h>

#include "common/array.h"
#include "tools/sim/state.h"

enum { SLOTS_A_REQUEST = 100 }; /* in one digest interval */

struct trial {
    struct sim_trial given;
    struct scenario scenario;
    struct experiment experiment;
    struct strategy_choice strategy;
    struct sim *sim;
    struct trial_outcome played; /* in all, with bytes in place of packets */
};

static bool describe_network(struct trial *trial, struct error *error)
{
    const struct trial_network *network = trial->given.network;
    const struct topology *topology = network->topology;
    struct experiment *experiment = &trial->experiment;
    uint32_t *origins, *origin_at;
    struct router_cache *caches;
    struct outage *outages;
    if (!ARRAY_IN(&experiment->arena, origins, network->origin_count, error) ||
        !ARRAY_IN(&experiment->arena, origin_at, topology->node_count, error) ||
        !ARRAY_IN(&experiment->arena, caches, topology->node_count, error) ||
        !ARRAY_IN(&experiment->arena, outages, topology->link_count, error))
        return false;
    for (uint32_t i = 0; i < network->origin_count; i++) {
        origins[i] = network->origins[i].egress;
        origin_at[origins[i]] = i;
    }
    for (uint32_t node = 0; node < topology->node_count; node++)
        caches[node] = (struct router_cache){node, {network->capacities[node], false}};
    experiment->outages.items = outages;
    for (uint32_t link = 0; link < topology->link_count; link++)
        if (network->down[link])
            outages[experiment->outages.count++] =
                (struct outage){.node = TOPOLOGY_NONE, .link = link, .until = NEVER};
    experiment->origins = (struct list){origins, network->origin_count};
    experiment->router_caches = (struct list){caches, topology->node_count};
    experiment->component = topology->nodes[origins[0]].component;
    trial->given.origin_at = origin_at;
    return true;
}

static bool describe_scenario(struct trial *trial, struct error *error)
{
    const struct trial_network *network = trial->given.network;
    struct scenario *scenario = &trial->scenario;
    *scenario = SCENARIO_UNSAID;
    if (!schema_bind(scenario_fields, NULL, scenario, &trial->experiment.arena, error))
        return false;
    scenario->presets = (struct list){&trial->strategy.preset, 1};
    scenario->admission = trial->strategy.admission;
    scenario->seeds = (struct list){(void *)&network->seed, 1};
    scenario->cooperation = network->cooperation;
    scenario->loop = network->settings;
    scenario->loop.greedy.wanted = false;
    scenario->loop.demand_by = OBJECTS_WHOLE;
    scenario->loop.planner.time_limit = MAX(network->settings.planner.time_limit / CANDIDATES, 1);
    scenario->pit = 4 * TRIAL_REQUESTS_AT_ONCE;
    scenario->requests = scenario->warmup = 0;
    scenario->ideal_links = true;
    scenario->reroute_delay = scenario->retries = 0;
    for (uint32_t i = 0; i < network->origin_count; i++)
        scenario->origin_delay = MAX(scenario->origin_delay, network->origins[i].delay);
    return true;
}

/* Sparse requests would leave a trial little to do but exchange digests that have not changed. So
 * time passes faster, but never so that digests go noticeably stale. */
static uint64_t longest_gap(const struct trial_network *network, const struct candidate *candidate)
{
    if (candidate_family(candidate) != FAMILY_SEARCHING)
        return NEVER;
    uint64_t slots = 0;
    for (uint32_t node = 0; node < network->topology->node_count; node++)
        slots += network->capacities[node];
    return network->cooperation.digest_interval / MAX(slots / SLOTS_A_REQUEST, 1);
}

static void close_trial(struct trial *trial)
{
    sim_destroy(trial->sim);
    arena_free(&trial->experiment.arena);
    free(trial);
}

static struct trial *open_trial(const struct trial_network *network,
                                const struct candidate *candidate, struct error *error)
{
    struct trial *trial = allocated(malloc(sizeof *trial), error);
    if (!trial)
        return NULL;
    *trial = (struct trial){.given = {.network = network,
                                      .candidate = candidate,
                                      .real_time = NEVER,
                                      .longest_gap = longest_gap(network, candidate)},
                            .experiment = {.scenario = &trial->scenario,
                                           .topology = (struct topology *)network->topology,
                                           .trial = &trial->given,
                                           .mean_segments = 1,
                                           .most_names = INFINITY,
                                           .segment_size = 1,
                                           .run_count = 1,
                                           .seed_count = 1},
                            .strategy = candidate_strategy(candidate)};
    if (describe_scenario(trial, error) && describe_network(trial, error))
        trial->sim = sim_open(&trial->experiment, error);
    if (trial->sim)
        return trial;
    close_trial(trial);
    return NULL;
}

static bool plan(struct trial *trial, uint64_t half_life, struct error *error)
{
    trial->sim->error = error;
    return !trial->sim->controller || controller_plan_trial(trial->sim, half_life);
}

static struct trial_outcome count_all(const struct sim *sim)
{
    struct trial_outcome all = {.backbone = sim->footprint};
    for (const struct sim_router *router = sim->routers;
         router < sim->routers + sim->topology->node_count; router++) {
        all.requests += (double)router->tally.requests;
        all.origin += (double)router->origin_bytes;
        all.latency += router->tally.latency / MILLISECOND;
    }
    all.backbone -= all.origin;
    return all;
}

static bool play(struct trial *trial, const struct trial_request *requests, size_t count,
                 struct trial_outcome *outcome, struct error *error)
{
    struct sim_trial *given = &trial->given;
    given->virtual_time = MAX(given->virtual_time, trial->sim->events.now);
    given->requests = requests;
    given->count = count;
    given->next = 0;
    trial->sim->error = error;
    if (!sim_resume(trial->sim))
        return false;
    struct trial_outcome all = count_all(trial->sim);
    *outcome = trial->played;
    trial_outcome_add(outcome, &all, -1);
    trial->played = all;
    double mean_size = 0;
    for (size_t i = 0; i < count; i++)
        mean_size += requests[i].size / (double)count;
    outcome->origin /= MAX(mean_size, 1);
    outcome->backbone /= MAX(mean_size, 1);
    return true;
}

const struct trial_simulator sim_trials = {
    .open = open_trial, .plan = plan, .play = play, .close = close_trial};
