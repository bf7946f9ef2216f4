#include "dataplane/mgmt/json/operations.h"

const char *const switch_names[] = {"off", "on", NULL};

static const struct field fields[] = {CACHE_SET_FIELDS, {0}};

static json_t *set(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct cache_arguments *given = &arguments->cache;
    struct cache_state state = router_cache_state(router);
    state.limit = given->origin && node_member(given->origin, "limit") ? given->limit : state.limit;
    state.admit = given->admit < 0 ? state.admit : given->admit;
    state.serve = given->serve < 0 ? state.serve : given->serve;
    if (!router_set_cache(router, state, error))
        return NULL;
    state = router_cache_state(router);
    return json_pack("{sI sb sb}", "limit", (json_int_t)state.limit, "admit", state.admit, "serve",
                     state.serve);
}

const struct operation cache_set_operation = {"cache.set", fields, set};
