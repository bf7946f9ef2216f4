/* What a running controller sends a router: compose.h's policy, for the faces that it has now,
 * whole or as a change. */
#include "common/json.h"
#include "control/controller/state.h"
#include "strategies/policy/change.h"

/* The keys of a policy in release 9b01a6e. Its routers get no others, so a field that is added to
 * `policy_fields` needs nothing here, but must be one that a router can do without. */
static const struct {
    const char *section; /* the key of the section or list that has the keys; "" at the top */
    const char *keys[20];
} first_release[] = {
    {"",
     {"version", "epoch", "router", "reason", "strategy", "admission", "search", "eviction", "seed",
      "demand_by", "half_life", "routes", "routers", "placed", "placed_share", "directory",
      "partitions", "embedding", "binding"}},
    {"routes", {"prefix", "face", "cost"}},
    {"routers", {"face", "ids"}},
    {"directory", {"router", "objects"}},
    {"partitions", {"prefix", "caches", "own"}},
    {"embedding", {"coordinate", "degree", "prefix", "cache_time", "neighbours"}},
    {"neighbours", {"face", "router", "coordinate"}},
    {"binding", {"clients", "faces"}},
};

static bool is_in_first_release(const char *section, const char *key)
{
    for (size_t row = 0; row < COUNT_OF(first_release); row++) {
        if (strcmp(first_release[row].section, section) != 0)
            continue;
        for (const char *const *known = first_release[row].keys; *known; known++)
            if (strcmp(*known, key) == 0)
                return true;
    }
    return false;
}

static void drop_later_keys(const char *section, json_t *value)
{
    for (size_t i = 0; json_is_object(json_array_get(value, i)); i++)
        drop_later_keys(section, json_array_get(value, i));
    const char *key;
    json_t *member;
    void *next;
    json_object_foreach_safe (value, next, key, member) {
        if (is_in_first_release(section, key))
            drop_later_keys(key, member);
        else
            json_object_del(value, key);
    }
}

void document_fit_first_release(json_t *document)
{
    drop_later_keys("", document);
}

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

/* It still samples, so that `auto` sees what becomes of its requests. */
static struct policy routes_of(const struct policy *policy)
{
    return (struct policy){.version = policy->version,
                           .router = policy->router,
                           .reason = "only routes, since the whole policy was refused",
                           .strategy = STRATEGY_UNCHOSEN,
                           .sample_one_in = policy->sample_one_in,
                           .routes = policy->routes,
                           .routers = policy->routers,
                           .placed_share = 1,
                           .embedding = policy->embedding};
}

static void drop_registered(struct network *network)
{
    while (network->origin_count && network->origins[network->origin_count - 1].registered)
        network->origin_count--;
}

static bool compose(const struct controller *controller, const struct decision *decision,
                    uint32_t node, enum offer offer, struct policy *policy, struct arena *arena,
                    struct error *error)
{
    const struct controller_config *config = controller->config;
    struct network network = controller->origins->routed;
    if (offer == OFFER_FILES_ROUTES)
        drop_registered(&network);
    struct outlook outlook = {.network = &network,
                              .down = controller->down,
                              .live = controller->live,
                              .whole = controller->whole,
                              .face_on = face_on,
                              .context = controller};
    if (embedder_is_needed(&config->loop.greedy, &decision->policies[node].strategy))
        outlook.embedder = controller->embedder;
    if (!compose_policy(&outlook, decision, node, policy, arena, error))
        return false;
    drop_faceless_routes(policy, &controller->agents[node]);
    if (offer != OFFER_ALL)
        *policy = routes_of(policy);
    policy->seed = config->seed;
    policy->demand_by = config->loop.demand_by;
    if (!policy->half_life)
        policy->half_life = loop_half_life(&config->loop, config->loop.interval);
    return true;
}

static json_t *write_whole(const struct agent *agent, const struct policy *policy)
{
    json_t *document = policy_to_json(policy);
    if (agent->is_of_first_release)
        document_fit_first_release(document);
    return document;
}

json_t *controller_document(const struct controller *controller, const struct decision *decision,
                            uint64_t epoch, uint32_t node, struct error *error)
{
    struct arena arena = {0};
    struct policy policy;
    json_t *document = NULL;
    if (compose(controller, decision, node, OFFER_ALL, &policy, &arena, error)) {
        policy.epoch = epoch;
        document = allocated(write_whole(&controller->agents[node], &policy), error);
    }
    arena_free(&arena);
    return document;
}

/* NULL if the router's policy is not known. A controller that has just started has no bases, but
 * the checksum shows which routers have the new policy already. */
static const struct outline *outline_in_force(const struct agent *agent, const struct outline *next,
                                              struct arena *arena)
{
    if (agent->change_was_refused)
        return NULL;
    if (agent->base && agent->base->epoch == agent->epoch)
        return base_outline(agent->base, arena);
    return agent->checksum == next->checksum ? next : NULL;
}

/* NULL if the whole policy is to be sent. */
static json_t *write_change(const struct agent *agent, const struct policy *policy,
                            const struct base *base, struct arena *arena)
{
    const struct outline *to = base_outline(base, arena);
    const struct outline *from = to ? outline_in_force(agent, to, arena) : NULL;
    json_t *change = from ? policy_change_write(agent->epoch, from, to, policy) : NULL;
    return json_if_whole(change, change && policy_change_is_shorter(change, policy));
}

static bool write_push(const struct agent *agent, enum offer offer, struct push *push,
                       struct arena *arena, struct error *error)
{
    struct controller *controller = agent->controller;
    const struct decision *decision = controller_decision(controller);
    struct policy policy;
    if (!compose(controller, decision, agent->node, offer, &policy, arena, error))
        return false;
    policy.epoch = controller->epoch;
    if (!agent->is_of_first_release) {
        push->base = base_create(&controller->directories, &policy,
                                 &decision->policies[agent->node].directory, error);
        if (!push->base)
            return false;
        push->document = write_change(agent, &policy, push->base, arena);
    }
    push->task = push->document ? TASK_CHANGE : TASK_PUSH;
    if (!push->document)
        push->document = allocated(write_whole(agent, &policy), error);
    return push->document;
}

bool controller_write_push(const struct agent *agent, enum offer offer, struct push *push,
                           struct error *error)
{
    struct arena arena = {0};
    *push = (struct push){0};
    bool written = write_push(agent, offer, push, &arena, error);
    arena_free(&arena);
    if (!written)
        base_free(push->base);
    return written;
}
