/* Keeps the stores on the eviction policy that the configuration's layers select. */
#include "common/log.h"
#include "dataplane/router/internal.h"
#include "lookup/eviction_change.h"

const struct router_eviction *router_eviction(const struct router *router)
{
    return &router->eviction;
}

struct layers router_layers(const struct router *router)
{
    struct layers layers = layers_of(LAYER_CONFIG, &router->config->cache.strategy);
    const struct compiled_policy *policy = router->plane.tables.compiled_policy;
    if (policy)
        layers.at[LAYER_POLICY] = policy->choice;
    layers.at[LAYER_ROOT] = router->root_choice;
    return layers;
}

const struct eviction_policy *router_next_eviction(const struct router *router)
{
    struct layers layers = router_layers(router);
    const struct eviction_policy *wanted = layers_eviction(&layers);
    return wanted == router->eviction.in_force ? NULL : wanted;
}

void router_destroy_eviction(struct router *router)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        eviction_change_destroy(router->eviction.changes[i]);
        router->eviction.changes[i] = NULL;
    }
    router->eviction.changing = false;
}

static void collect_changes(struct router *router)
{
    if (!router->eviction.changing)
        return;
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        if (!eviction_change_is_done(router->eviction.changes[i]))
            return;
    router_destroy_eviction(router);
}

/* For all shards or for none, so that they never differ. */
static bool create_changes(struct router *router, const struct eviction_policy *policy)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        const struct store *store = router_shard(router, i);
        router->eviction.changes[i] = eviction_change_create(store, policy);
        if (!router->eviction.changes[i]) {
            router_destroy_eviction(router);
            return false;
        }
    }
    return true;
}

/* The first step is all that an empty store needs, as at the start, when no worker runs yet. */
static void start_change(struct engine *engine, void *change)
{
    eviction_change_start(change, engine_store(engine));
    eviction_change_advance(engine_store(engine));
}

static void change_to(struct router *router, const struct eviction_policy *policy)
{
    struct router_eviction *eviction = &router->eviction;
    if (!create_changes(router, policy)) {
        if (eviction->unaffordable != policy)
            log_note("eviction stays %s until there is memory for %s", eviction->in_force->name,
                     policy->name);
        eviction->unaffordable = policy;
        return;
    }
    log_note("eviction changes from %s to %s", eviction->in_force->name, policy->name);
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_call(router->workers[i], start_change, eviction->changes[i]);
    eviction->in_force = policy;
    eviction->unaffordable = NULL;
    eviction->changing = true;
    collect_changes(router);
}

/* Once, however often a controller pushes the same strategy. */
static void log_warning(struct router *router)
{
    struct layers layers = router_layers(router);
    struct error warning = {0};
    if (layers_warn(&layers, &warning) && strcmp(warning.text, router->eviction.warning.text) != 0)
        log_note("%s", warning.text);
    router->eviction.warning = warning;
}

void router_follow_eviction(struct router *router)
{
    collect_changes(router);
    const struct eviction_policy *next = router_next_eviction(router);
    if (next && !router->eviction.changing)
        change_to(router, next);
    log_warning(router);
}
