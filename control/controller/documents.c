/* What a running controller sends a router: compose.h's policy, for the faces that it has now. */
#include "control/controller/state.h"

static const char *face_on(const void *controller, uint32_t node, uint32_t link)
{
    return link_end_at(controller, node, link)->face;
}

/* A router that lacks an origin's face would refuse all of its policy. */
static void drop_faceless_routes(struct policy *policy, const struct agent *agent)
{
    struct policy_route *routes = policy->routes.items;
    size_t kept = 0;
    for (size_t i = 0; i < policy->routes.count; i++)
        if (dictionary_find(&agent->faces, routes[i].face) != DICTIONARY_ABSENT)
            routes[kept++] = routes[i];
    policy->routes.count = kept;
}

static struct policy routes_of(const struct policy *policy)
{
    return (struct policy){.version = policy->version,
                           .router = policy->router,
                           .reason = "only routes, since the whole policy was refused",
                           .strategy = STRATEGY_UNCHOSEN,
                           .routes = policy->routes,
                           .routers = policy->routers,
                           .placed_share = 1,
                           .embedding = policy->embedding};
}

json_t *controller_document(const struct controller *controller, const struct decision *decision,
                            uint64_t epoch, uint32_t node, bool routes_only, struct error *error)
{
    const struct controller_config *config = controller->config;
    struct outlook outlook = {.network = &controller->origins->routed,
                              .down = controller->down,
                              .live = controller->live,
                              .whole = controller->whole,
                              .face_on = face_on,
                              .context = controller};
    if (embedder_is_needed(&config->loop.greedy, &decision->policies[node].strategy))
        outlook.embedder = controller->embedder;
    struct arena arena = {0};
    struct policy policy;
    json_t *document = NULL;
    if (compose_policy(&outlook, decision, node, &policy, &arena, error)) {
        drop_faceless_routes(&policy, &controller->agents[node]);
        if (routes_only)
            policy = routes_of(&policy);
        policy.epoch = epoch;
        policy.seed = config->seed;
        policy.demand_by = config->loop.demand_by;
        policy.half_life = config->loop.half_life;
        document = allocated(policy_to_json(&policy), error);
    }
    arena_free(&arena);
    return document;
}
