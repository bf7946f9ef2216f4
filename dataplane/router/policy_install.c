#include "dataplane/router/policy_install.h"

#include "common/log.h"
#include "dataplane/router/internal.h"

/* A policy that has passed every check. */
struct candidate {
    const struct face_table *faces;
    struct compiled_policy *compiled;
    struct installed_policy installed;
};

void policy_install_free(struct installed_policy *installed)
{
    arena_free(&installed->routes.arena);
    dictionary_free(&installed->face_names);
}

/* 0 while a face is missing. */
static uint64_t hash_face_ids(const struct face_table *faces, const struct dictionary *names)
{
    uint64_t hash = 1;
    for (uint32_t i = 0; i < names->count; i++) {
        const struct face *face = face_table_find_name(faces, names->texts[i]);
        if (!face)
            return 0;
        hash = random_mix(hash + face->id) | 1;
    }
    return hash;
}

static uint32_t find_face(void *context, const char *name, struct error *error)
{
    struct candidate *candidate = context;
    const struct face *face = face_table_find_name(candidate->faces, name);
    if (!face)
        error_set(error, ERROR_INPUT, "no face is named '%.100s'; see `cairn face list`", name);
    else if (dictionary_add(&candidate->installed.face_names, name) == DICTIONARY_ABSENT)
        face = allocated(NULL, error);
    return face ? face->id : 0;
}

static uint32_t return_to_find_face(void *context, const char *name, struct error *error)
{
    long_job_return();
    uint32_t face = find_face(context, name, error);
    long_job_leave();
    return face;
}

static bool resolve_routes(struct candidate *candidate, const struct policy *policy,
                           struct error *error)
{
    struct route_set *set = &candidate->installed.routes;
    if (!route_set_reserve(set, policy->routes.count, error))
        return false;
    for (size_t i = 0; i < policy->routes.count; i++) {
        const struct policy_route *route = (const struct policy_route *)policy->routes.items + i;
        long_job_pause();
        uint32_t face = find_face(candidate, route->face, error);
        if (!face)
            return node_blame(route->origin, "face", error);
        if (!route_set_add(set, route->prefix, face, route->cost, error))
            return false;
    }
    route_set_sort(set);
    return true;
}

static void candidate_free(struct candidate *candidate)
{
    compiled_policy_destroy(candidate->compiled);
    policy_install_free(&candidate->installed);
}

/* Free the candidate even if this fails. */
static bool prepare(const struct router *router, const struct policy *policy,
                    struct candidate *candidate, struct error *error)
{
    *candidate = (struct candidate){.faces = &router->plane.faces};
    if (!config_check_strategy(router->config, &policy->strategy, policy->origin, error) ||
        !resolve_routes(candidate, policy, error))
        return false;
    long_job_leave();
    candidate->compiled = compiled_policy_create(policy, return_to_find_face, candidate, error);
    long_job_return();
    if (!candidate->compiled)
        return false;
    candidate->installed.face_ids =
        hash_face_ids(candidate->faces, &candidate->installed.face_names);
    return true;
}

static bool put_routes(struct router *router, const struct route_set *set, struct error *error)
{
    for (size_t i = 0; i < set->count; i++) {
        const struct kept_route *kept = &set->routes[i];
        struct route route = {.face = kept->face,
                              .cost = kept->cost,
                              .origin = ORIGIN_CONTROLLER,
                              .flags = ROUTE_PLAIN};
        long_job_pause();
        if (face_table_get(router_faces(router), route.face) &&
            !router_put_route(router, kept_route_prefix(kept), route, error))
            return false;
    }
    return true;
}

static void drop_routes_but(struct router *router, const struct route_set *old,
                            const struct route_set *kept)
{
    struct error error;
    for (size_t i = 0; i < old->count; i++) {
        const struct kept_route *route = &old->routes[i];
        long_job_pause();
        if (!route_set_has(kept, route) &&
            !router_drop_route(router, kept_route_prefix(route), route->face, ORIGIN_CONTROLLER,
                               &error))
            log_note("a route of the last policy stays: %s", error.text);
    }
}

bool router_set_compiled_policy(struct router *router, struct compiled_policy *compiled,
                                struct error *error)
{
    pthread_mutex_lock(&router->plane.lock);
    bool done = tables_set_policy(&router->plane.tables, compiled, error);
    pthread_mutex_unlock(&router->plane.lock);
    return done;
}

/* New routes go in before old ones go out, so that no prefix is ever without a next hop. */
static bool commit(struct installed_policy *installed, struct router *router,
                   struct candidate *candidate, struct error *error)
{
    const struct route_set *before = &installed->routes, *after = &candidate->installed.routes;
    if (!put_routes(router, after, error) ||
        !router_set_compiled_policy(router, candidate->compiled, error)) {
        struct error ignored; /* it only sets the costs back, of routes that are there */
        put_routes(router, before, &ignored);
        drop_routes_but(router, after, before);
        return false;
    }
    drop_routes_but(router, before, after);
    struct installed_policy old = *installed;
    *installed = candidate->installed;
    *candidate = (struct candidate){.installed = old};
    plane_wake_workers(&router->plane);
    return true;
}

bool policy_install_check(const struct router *router, const struct policy *policy,
                          struct error *error)
{
    struct candidate candidate;
    bool good = prepare(router, policy, &candidate, error);
    candidate_free(&candidate);
    return good;
}

static bool is_segment(struct name name)
{
    uint64_t segment;
    return object_of(name, OBJECTS_WHOLE, &segment).size != name.size;
}

/* Returns NULL if placing the name has an effect. */
static const char *why_not_placed(const struct router *router, const struct policy *policy,
                                  struct name name)
{
    const struct tables *tables = &router->plane.tables;
    struct prefix_strategy base = strategy_resolve(&policy->strategy, tables->options.strategy);
    if (!admission_policies[tables_strategy(tables, name, base).admission]->needs_demand)
        return "its admission policy ignores placements; set `admission: placed` in the policy, "
               "and "
               "for any prefix that has its own";
    if (policy->demand_by == OBJECTS_WHOLE && is_segment(name))
        return "it names one segment, and objects are placed whole; leave the segment out, or set "
               "`demand_by: name`";
    if (!router->config->cache.capacity.amount)
        return "this router has no cache";
    return policy->placed_share > 0 ? NULL : "`placed_share` is 0";
}

bool policy_warn_of_placed(const struct router *router, const struct policy *policy,
                           struct error *warning)
{
    const struct name *names = policy->placed.items, *first = NULL;
    const char *reason = NULL;
    size_t count = 0;
    for (const struct name *name = names; name < names + policy->placed.count; name++) {
        long_job_pause();
        const char *why = why_not_placed(router, policy, *name);
        if (why && !count++) {
            first = name;
            reason = why;
        }
    }
    char uri[NAME_URI_ROOM];
    if (first)
        error_set(warning, ERROR_INPUT, "placed: no effect for %s of %s names, such as %.200s: %s",
                  format_count(count).text, format_count(policy->placed.count).text,
                  name_to_uri(*first, uri), reason);
    return first;
}

bool policy_install(struct installed_policy *installed, struct router *router,
                    const struct policy *policy, struct error *error)
{
    struct candidate candidate;
    bool done =
        prepare(router, policy, &candidate, error) && commit(installed, router, &candidate, error);
    candidate_free(&candidate);
    return done;
}

bool policy_install_notice_faces(struct installed_policy *installed, const struct router *router)
{
    uint64_t ids = hash_face_ids(&router->plane.faces, &installed->face_names);
    if (!ids || ids == installed->face_ids)
        return false;
    installed->face_ids = ids;
    return true;
}
