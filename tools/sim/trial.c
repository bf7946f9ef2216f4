#include "tools/sim/trial.h"

#include <math.h>

#include "tools/sim/scenario/names.h"
#include "tools/sim/sim.h"

/* An object's number decides its origin, so each takes the next number that gives its own. */
static uint32_t next_number(uint32_t *next, uint32_t origin, uint32_t origin_count)
{
    const struct sim_layout layout = {.origin_count = origin_count};
    while (sim_layout_origin_of(&layout, next[origin]) != origin)
        next[origin]++;
    return next[origin]++;
}

static bool name_objects(struct sim_trial *named, struct arena *arena)
{
    const struct trial *trial = named->trial;
    uint32_t count = trial->problem.object_count, origins = trial->problem.origin_count;
    struct problem_object *objects = arena_alloc(arena, (count + 1UL) * sizeof *objects);
    uint8_t *names = arena_alloc(arena, (count + 1UL) * CONTENT_NAME_LIMIT);
    uint32_t *next = arena_alloc(arena, origins * sizeof *next);
    named->numbers = arena_alloc(arena, (count + trial->count) * sizeof *named->numbers);
    if (!objects || !names || !next || !named->numbers)
        return false;
    for (uint32_t i = 0; i < count; i++, names += CONTENT_NAME_LIMIT) {
        objects[i] = trial->problem.objects[i];
        named->numbers[i] = next_number(next, objects[i].origin, origins);
        struct content content = {named->numbers[i], 0};
        objects[i].name = names;
        objects[i].name_size =
            (uint32_t)content_name(names, objects[i].origin, content, false).size;
    }
    for (size_t i = 0; i < trial->count; i++)
        if (trial->requests[i].object >= count)
            named->numbers[trial->requests[i].object] =
                next_number(next, trial->requests[i].origin, origins);
    named->problem.objects = objects;
    return true;
}

static bool describe_network(struct experiment *experiment, const struct trial *trial)
{
    const struct problem *problem = &trial->problem;
    const struct topology *topology = problem->topology;
    struct arena *arena = &experiment->arena;
    uint32_t *origins = arena_alloc(arena, problem->origin_count * sizeof *origins);
    struct router_cache *caches = arena_alloc(arena, topology->node_count * sizeof *caches);
    struct outage *outages = arena_alloc(arena, (topology->link_count + 1UL) * sizeof *outages);
    if (!origins || !caches || !outages)
        return false;
    for (uint32_t i = 0; i < problem->origin_count; i++)
        origins[i] = problem->origins[i].egress;
    for (uint32_t node = 0; node < topology->node_count; node++)
        caches[node] = (struct router_cache){node, {problem->capacities[node], false}};
    experiment->outages.items = outages;
    for (uint32_t link = 0; link < topology->link_count; link++)
        if (trial->down[link])
            outages[experiment->outages.count++] =
                (struct outage){.node = TOPOLOGY_NONE, .link = link, .until = NEVER};
    experiment->origins = (struct list){origins, problem->origin_count};
    experiment->router_caches = (struct list){caches, topology->node_count};
    experiment->component = topology->nodes[origins[0]].component;
    return true;
}

static bool describe_scenario(struct scenario *scenario, const struct sim_trial *named,
                              struct arena *arena, struct error *error)
{
    *scenario = SCENARIO_UNSAID;
    if (!schema_bind(scenario_fields, NULL, scenario, arena, error))
        return false;
    scenario->presets = (struct list){(void *)&named->method->strategy.preset, 1};
    scenario->evictions =
        (struct list){(void *)&named->trial->eviction, named->trial->eviction >= 0};
    scenario->requests = named->trial->count;
    scenario->warmup = named->trial->warmup;
    scenario->sequential = scenario->ideal_links = true;
    scenario->reroute_delay = scenario->retries = 0;
    return true;
}

bool sim_try(const struct trial *trial, const struct method *method, struct trial_outcome *outcome,
             struct error *error)
{
    struct scenario scenario;
    struct sim_trial named = {trial, method, trial->problem, NULL};
    struct experiment experiment = {.scenario = &scenario,
                                    .topology = (struct topology *)trial->problem.topology,
                                    .trial = &named,
                                    .requests = trial->count,
                                    .mean_segments = 1,
                                    .most_names = INFINITY,
                                    .segment_size = TRACE_SIZE_LIMIT,
                                    .run_count = 1,
                                    .seed_count = 1};
    struct sim_traffic traffic;
    bool done =
        describe_scenario(&scenario, &named, &experiment.arena, error) &&
        ((name_objects(&named, &experiment.arena) && describe_network(&experiment, trial)) ||
         fail_memory(error)) &&
        sim_count_traffic(&experiment, &traffic, error);
    arena_free(&experiment.arena);
    if (!done)
        return false;
    double counted = (double)(trial->count - trial->warmup);
    *outcome = (struct trial_outcome){(double)traffic.origin_requests / counted,
                                      (double)(traffic.hops - traffic.origin_requests) / counted};
    return true;
}
