#include "dataplane/router/policy_install.h"

#include <stdlib.h>

#include "common/log.h"
#include "common/sort.h"
#include "dataplane/router/internal.h"

/* A policy that has passed every check. */
struct candidate {
    const struct face_table *faces;
    struct compiled_policy *compiled_policy;
    struct footprint footprint;
};

void footprint_free(struct footprint *footprint)
{
    arena_free(&footprint->arena);
    dictionary_free(&footprint->face_names);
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
    else if (dictionary_add(&candidate->footprint.face_names, name) == DICTIONARY_ABSENT)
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

static int compare_routes(const void *left, const void *right)
{
    const struct installed *a = left, *b = right;
    if (a->prefix.size != b->prefix.size)
        return COMPARE(a->prefix.size, b->prefix.size);
    int order = memcmp(a->prefix.bytes, b->prefix.bytes, a->prefix.size);
    return compare_then(order, COMPARE(a->face, b->face));
}

static bool resolve_routes(struct candidate *candidate, const struct policy *policy,
                           struct error *error)
{
    struct footprint *footprint = &candidate->footprint;
    footprint->routes =
        arena_alloc(&footprint->arena, policy->routes.count * sizeof(struct installed));
    if (!footprint->routes)
        return fail_memory(error);
    for (size_t i = 0; i < policy->routes.count; i++) {
        const struct policy_route *route = (const struct policy_route *)policy->routes.items + i;
        long_job_pause();
        uint32_t face = find_face(candidate, route->face, error);
        if (!face)
            return node_blame(route->origin, "face", error);
        void *bytes = arena_copy(&footprint->arena, route->prefix.bytes, route->prefix.size);
        if (!bytes)
            return fail_memory(error);
        footprint->routes[footprint->route_count++] =
            (struct installed){{bytes, route->prefix.size}, face, (uint32_t)route->cost};
    }
    long_job_leave();
    qsort(footprint->routes, footprint->route_count, sizeof(struct installed), compare_routes);
    long_job_return();
    return true;
}

static void candidate_free(struct candidate *candidate)
{
    compiled_policy_destroy(candidate->compiled_policy);
    footprint_free(&candidate->footprint);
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
    candidate->compiled_policy =
        compiled_policy_create(policy, return_to_find_face, candidate, error);
    long_job_return();
    if (!candidate->compiled_policy)
        return false;
    candidate->footprint.face_ids =
        hash_face_ids(candidate->faces, &candidate->footprint.face_names);
    return true;
}

static bool put_routes(struct router *router, const struct footprint *footprint,
                       struct error *error)
{
    for (size_t i = 0; i < footprint->route_count; i++) {
        const struct installed *route = &footprint->routes[i];
        long_job_pause();
        if (face_table_get(&router->plane.faces, route->face) &&
            !router_put_route(router, route->prefix,
                              (struct route){.face = route->face,
                                             .cost = route->cost,
                                             .origin = ORIGIN_CONTROLLER,
                                             .flags = ROUTE_PLAIN},
                              error))
            return false;
    }
    return true;
}

static void drop_routes_but(struct router *router, const struct footprint *old,
                            const struct footprint *kept)
{
    struct error error;
    for (size_t i = 0; i < old->route_count; i++) {
        const struct installed *route = &old->routes[i];
        long_job_pause();
        if ((!kept->route_count ||
             !bsearch(route, kept->routes, kept->route_count, sizeof *route, compare_routes)) &&
            !router_drop_route(router, route->prefix, route->face, ORIGIN_CONTROLLER, &error))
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
static bool commit(struct footprint *footprint, struct router *router, struct candidate *candidate,
                   struct error *error)
{
    if (!put_routes(router, &candidate->footprint, error) ||
        !router_set_compiled_policy(router, candidate->compiled_policy, error)) {
        struct error ignored; /* it only sets the costs back, of routes that are there */
        put_routes(router, footprint, &ignored);
        drop_routes_but(router, &candidate->footprint, footprint);
        return false;
    }
    drop_routes_but(router, footprint, &candidate->footprint);
    struct footprint old = *footprint;
    *footprint = candidate->footprint;
    *candidate = (struct candidate){.footprint = old};
    plane_wake_workers(&router->plane);
    return true;
}

bool footprint_check(const struct router *router, const struct policy *policy, struct error *error)
{
    struct candidate candidate;
    bool good = prepare(router, policy, &candidate, error);
    candidate_free(&candidate);
    return good;
}

bool footprint_replace(struct footprint *footprint, struct router *router,
                       const struct policy *policy, struct error *error)
{
    struct candidate candidate;
    bool done =
        prepare(router, policy, &candidate, error) && commit(footprint, router, &candidate, error);
    candidate_free(&candidate);
    return done;
}

bool footprint_notice_new_faces(struct footprint *footprint, const struct router *router)
{
    uint64_t ids = hash_face_ids(&router->plane.faces, &footprint->face_names);
    if (!ids || ids == footprint->face_ids)
        return false;
    footprint->face_ids = ids;
    return true;
}
