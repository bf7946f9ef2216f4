#include "tools/sim/scenario/deployed.h"

#include <xxhash.h>

#include "control/planners/deploy/saved.h"
#include "tools/sim/scenario/demand.h"

static bool list_flows(struct experiment *experiment, struct deployed *deployed,
                       const struct traffic_matrix *traffic, struct error *error)
{
    size_t nodes = traffic->nodes, count = 0;
    uint32_t *origins;
    for (size_t pair = 0; pair < nodes * nodes; pair++)
        count += traffic->rates[pair] > 0;
    if (!ARRAY_IN(&experiment->arena, deployed->flows, count, error) ||
        !ARRAY_IN(&experiment->arena, origins, nodes, error))
        return false;
    uint32_t origin = 0;
    for (uint32_t from = 0; from < nodes; from++) {
        size_t before = deployed->flow_count;
        for (uint32_t to = 0; to < nodes; to++)
            if (traffic->rates[from * nodes + to] > 0)
                deployed->flows[deployed->flow_count++] = (struct drawn_flow){
                    deployed->traffic += traffic->rates[from * nodes + to], origin, to};
        if (deployed->flow_count > before)
            origins[origin++] = from;
    }
    experiment->origins = (struct list){origins, origin};
    return true;
}

static bool list_caches(struct experiment *experiment, const struct deployed *deployed,
                        uint64_t *hash, struct error *error)
{
    uint32_t nodes = experiment->topology->node_count;
    struct router_cache *caches;
    if (!ARRAY_IN(&experiment->arena, caches, nodes, error))
        return false;
    for (uint32_t node = 0; node < nodes; node++) {
        const struct router_binding *binding = &deployed->bindings[node];
        caches[node] = (struct router_cache){node, {binding->bytes, true}};
        *hash = XXH3_64bits_withSeed(binding->links, binding->link_count * sizeof *binding->links,
                                     random_mix(*hash + binding->bytes) + binding->clients);
    }
    experiment->router_caches = (struct list){caches, nodes};
    return true;
}

/* Their names would have to say where content comes from. */
static bool check_strategies(const struct scenario *scenario, struct error *error)
{
    for (size_t i = 0; i < scenario->presets.count; i++) {
        const struct preset *preset = &presets[((const int *)scenario->presets.items)[i]];
        if (preset->search->fetches)
            return fail_in_scenario(scenario, "strategy", i, error,
                                    "%s places content itself, so it cannot run a plan",
                                    preset->name);
    }
    return true;
}

bool deployed_open(struct experiment *experiment, uint64_t *hash, struct error *error)
{
    const struct saved_deployment *plan = experiment->scenario->plans.deployment;
    struct topology *topology = experiment->topology;
    struct arena *arena = &experiment->arena, scratch = {0};
    struct traffic_matrix traffic;
    struct deployed *deployed = allocated(arena_alloc(arena, sizeof *deployed), error);
    if (!(experiment->deployed = deployed))
        return false;
    deploy_apply_routes(topology, plan->routes, experiment->scenario->delay);
    deployed->catalogue = &plan->catalogue;
    bool done = check_strategies(experiment->scenario, error) &&
                (deployed->loads = deployment_loads(plan, topology, arena, error)) &&
                (deployed->bindings = deployment_bindings(plan, topology, arena, error)) &&
                deployment_traffic(plan, topology, &traffic, &scratch, error) &&
                list_flows(experiment, deployed, &traffic, error) &&
                list_caches(experiment, deployed, hash, error);
    arena_free(&scratch);
    if (done) {
        *hash =
            XXH3_64bits_withSeed(deployed->flows, deployed->flow_count * sizeof *deployed->flows,
                                 *hash + plan->catalogue.seed);
        *hash = XXH3_64bits_withSeed(deployed->loads, topology->link_count * sizeof(double), *hash);
    }
    return done;
}

void deployed_draw(const struct deployed *deployed, struct random *random,
                   struct demand_request *request)
{
    size_t low = 0, high = deployed->flow_count - 1;
    double point = random_unit(random) * deployed->traffic;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (deployed->flows[middle].up_to > point)
            high = middle;
        else
            low = middle + 1;
    }
    request->node = deployed->flows[low].client;
    request->origin = deployed->flows[low].origin;
}
