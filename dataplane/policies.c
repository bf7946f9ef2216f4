#include "dataplane/policies.h"

#include <stdlib.h>

#include "common/dictionary.h"
#include "common/log.h"
#include "common/new_file.h"
#include "dataplane/router.h"

#define KIND "policy"

/* What the policy in force has put in the routing table, and the faces that it names. */
struct footprint {
    struct arena arena;
    struct installed {
        struct name prefix;
        uint32_t face, cost;
    } * routes; /* in order */
    size_t route_count;
    struct dictionary face_names;
    uint64_t face_ids; /* a hash of them, in the order of the names */
};

struct policies {
    struct router *router;
    struct kept {
        uint64_t epoch;
        char *text; /* NULL where it is in its file */
    } kept[EPOCHS_KEPT];
    size_t count;
    uint64_t epoch;
    struct footprint footprint;
};

/* A policy that has passed every check. */
struct candidate {
    const struct links *links;
    struct directions *directions;
    struct footprint footprint;
};

static const char *folder_of(const struct policies *policies)
{
    return policies->router->config->router.state_dir;
}

static void footprint_free(struct footprint *footprint)
{
    arena_free(&footprint->arena);
    dictionary_free(&footprint->face_names);
}

/* 0 while a face is missing. */
static uint64_t hash_face_ids(const struct links *links, const struct dictionary *names)
{
    uint64_t hash = 1;
    for (uint32_t i = 0; i < names->count; i++) {
        const struct link *link = links_find_name(links, names->texts[i]);
        if (!link)
            return 0;
        hash = random_mix(hash + link->face.id) | 1;
    }
    return hash;
}

static uint32_t find_face(void *context, const char *name, struct error *error)
{
    struct candidate *candidate = context;
    const struct link *link = links_find_name(candidate->links, name);
    if (!link)
        error_set(error, ERROR_INPUT, "no face is named '%.100s'; see `cairn face list`", name);
    else if (dictionary_add(&candidate->footprint.face_names, name) == DICTIONARY_ABSENT)
        link = allocated(NULL, error);
    return link ? link->face.id : 0;
}

static int compare_routes(const void *left, const void *right)
{
    const struct installed *a = left, *b = right;
    if (a->prefix.size != b->prefix.size)
        return a->prefix.size < b->prefix.size ? -1 : 1;
    int order = memcmp(a->prefix.bytes, b->prefix.bytes, a->prefix.size);
    return order ? order : (a->face > b->face) - (a->face < b->face);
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
        uint32_t face = find_face(candidate, route->face, error);
        if (!face)
            return node_blame(route->origin, "face", error);
        void *bytes = arena_copy(&footprint->arena, route->prefix.bytes, route->prefix.size);
        if (!bytes)
            return fail_memory(error);
        footprint->routes[footprint->route_count++] =
            (struct installed){{bytes, route->prefix.size}, face, (uint32_t)route->cost};
    }
    qsort(footprint->routes, footprint->route_count, sizeof(struct installed), compare_routes);
    return true;
}

static void candidate_free(struct candidate *candidate)
{
    directions_destroy(candidate->directions);
    footprint_free(&candidate->footprint);
}

/* Free the candidate even if this fails. */
static bool prepare(const struct router *router, const struct policy *policy,
                    struct candidate *candidate, struct error *error)
{
    *candidate = (struct candidate){.links = &router->plane.links};
    if (!config_check_strategy(router->config, &policy->strategy, policy->origin, error) ||
        !resolve_routes(candidate, policy, error) ||
        !(candidate->directions = directions_create(policy, find_face, candidate, error)))
        return false;
    candidate->footprint.face_ids =
        hash_face_ids(candidate->links, &candidate->footprint.face_names);
    return true;
}

static bool put_routes(struct router *router, const struct footprint *footprint,
                       struct error *error)
{
    for (size_t i = 0; i < footprint->route_count; i++) {
        const struct installed *route = &footprint->routes[i];
        if (links_get(&router->plane.links, route->face) &&
            !router_put_route(
                router, route->prefix,
                (struct route){route->face, route->cost, ORIGIN_CONTROLLER, ROUTE_PLAIN, 0}, error))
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
        if ((!kept->route_count ||
             !bsearch(route, kept->routes, kept->route_count, sizeof *route, compare_routes)) &&
            !router_drop_route(router, route->prefix, route->face, ORIGIN_CONTROLLER, &error))
            log_note("a route of the last policy stays: %s", error.text);
    }
}

/* New routes go in before old ones go out, so that no prefix is ever without a next hop. */
static bool commit(struct policies *policies, struct candidate *candidate, struct error *error)
{
    struct router *router = policies->router;
    bool done = put_routes(router, &candidate->footprint, error);
    if (done) {
        pthread_mutex_lock(&router->plane.lock);
        done = tables_set_directions(&router->plane.tables, candidate->directions, error);
        pthread_mutex_unlock(&router->plane.lock);
    }
    if (!done) {
        struct error ignored; /* it only sets the costs back, of routes that are there */
        put_routes(router, &policies->footprint, &ignored);
        drop_routes_but(router, &candidate->footprint, &policies->footprint);
        return false;
    }
    drop_routes_but(router, &policies->footprint, &candidate->footprint);
    struct footprint old = policies->footprint;
    policies->footprint = candidate->footprint;
    *candidate = (struct candidate){.footprint = old};
    plane_wake_workers(&router->plane);
    return true;
}

static bool enforce(struct policies *policies, const struct policy *policy, struct error *error)
{
    struct candidate candidate;
    bool done =
        prepare(policies->router, policy, &candidate, error) && commit(policies, &candidate, error);
    candidate_free(&candidate);
    if (done)
        policies->epoch = policy->epoch;
    return done;
}

static bool save(const char *folder, uint64_t epoch, const char *text)
{
    struct new_file file;
    struct error error;
    if (new_file_open(&file, epoch_path(folder, KIND, epoch).text, &error)) {
        fprintf(file.out, "%s\n", text);
        if (new_file_commit(&file, &error))
            return true;
    }
    log_note("policy %lu is in force, but will not outlast a restart: %s", epoch, error.text);
    return false;
}

/* Takes over the text. Returns whether it is in a file. */
static bool keep(struct policies *policies, uint64_t epoch, char *text)
{
    const char *folder = folder_of(policies);
    bool saved = folder && save(folder, epoch, text);
    if (policies->count == EPOCHS_KEPT) {
        if (saved)
            unlink(epoch_path(folder, KIND, policies->kept[0].epoch).text);
        free(policies->kept[0].text);
        memmove(policies->kept, policies->kept + 1, --policies->count * sizeof(struct kept));
    }
    policies->kept[policies->count++] = (struct kept){epoch, saved ? NULL : text};
    if (saved)
        free(text);
    return saved;
}

static uint64_t last_epoch(const struct policies *policies)
{
    return policies->count ? policies->kept[policies->count - 1].epoch : 0;
}

static bool check_epoch(const struct policies *policies, const struct policy *policy,
                        struct error *error)
{
    if (policy->epoch ? policy->epoch > last_epoch(policies)
                      : last_epoch(policies) < POLICY_NUMBER_LIMIT)
        return true;
    error_set(error, ERROR_INPUT, "it must be above %lu; leave it out to take the next",
              last_epoch(policies));
    return node_blame(policy->origin, "epoch", error);
}

bool policies_check(struct policies *policies, const struct policy *policy, struct error *error)
{
    struct candidate candidate;
    bool good = prepare(policies->router, policy, &candidate, error);
    candidate_free(&candidate);
    return good && check_epoch(policies, policy, error);
}

bool policies_apply(struct policies *policies, const struct policy *policy, bool *saved,
                    struct error *error)
{
    if (!check_epoch(policies, policy, error))
        return false;
    struct policy numbered = *policy;
    numbered.epoch = policy->epoch ? policy->epoch : last_epoch(policies) + 1;
    json_t *document = policy_to_json(&numbered);
    char *text = allocated(json_dumps(document, JSON_COMPACT), error);
    json_decref(document);
    if (!text || !enforce(policies, &numbered, error)) {
        free(text);
        return false;
    }
    *saved = keep(policies, numbered.epoch, text);
    return true;
}

json_t *policies_document(const struct policies *policies, uint64_t epoch, struct error *error)
{
    for (const struct kept *kept = policies->kept; kept < policies->kept + policies->count;
         kept++) {
        if (kept->epoch != epoch)
            continue;
        if (kept->text)
            return allocated(json_loads(kept->text, 0, NULL), error);
        struct epoch_path path = epoch_path(folder_of(policies), KIND, epoch);
        json_error_t problem;
        json_t *document = json_load_file(path.text, JSON_REJECT_DUPLICATES, &problem);
        if (!document)
            error_set(error, ERROR_SYSTEM, "%s is damaged or gone: %s", path.text, problem.text);
        return document;
    }
    uint64_t epochs[EPOCHS_KEPT];
    epoch_files_refuse(epoch, epochs, policies_list(policies, epochs), error);
    return NULL;
}

/* With `saved` it becomes the next epoch; without, it is in force under its own. */
static bool use_kept(struct policies *policies, uint64_t epoch, bool *saved, struct error *error)
{
    struct arena arena = {0};
    struct policy policy;
    json_t *document = policies_document(policies, epoch, error);
    const struct node *root = document ? document_from_json(&arena, document, error) : NULL;
    json_decref(document);
    bool done = root && policy_bind(root, &policy, &arena, error);
    if (done) {
        char reason[64];
        snprintf(reason, sizeof reason, "rolled back to epoch %lu", epoch);
        policy.reason = reason;
        policy.epoch = saved ? 0 : epoch;
        done = saved ? policies_apply(policies, &policy, saved, error)
                     : enforce(policies, &policy, error);
    }
    arena_free(&arena);
    return done;
}

bool policies_restore(struct policies *policies, uint64_t epoch, bool *saved, struct error *error)
{
    return use_kept(policies, epoch, saved, error);
}

void policies_follow_faces(struct policies *policies)
{
    uint64_t ids = hash_face_ids(&policies->router->plane.links, &policies->footprint.face_names);
    struct error error;
    if (!policies->epoch || !ids || ids == policies->footprint.face_ids)
        return;
    policies->footprint.face_ids = ids;
    if (!use_kept(policies, policies->epoch, NULL, &error))
        log_note("policy %lu does not follow the new faces: %s", policies->epoch, error.text);
}

struct policies *policies_open(struct router *router, struct error *error)
{
    struct policies *policies = allocated(calloc(1, sizeof *policies), error);
    if (!policies)
        return NULL;
    policies->router = router;
    uint64_t epochs[EPOCHS_KEPT];
    policies->count = folder_of(policies) ? epoch_files_list(folder_of(policies), KIND, epochs) : 0;
    for (size_t i = 0; i < policies->count; i++)
        policies->kept[i].epoch = epochs[i];
    struct error cause;
    for (size_t i = policies->count; i-- && !use_kept(policies, epochs[i], NULL, &cause);)
        log_note("the saved policy %lu is left aside: %s", epochs[i], cause.text);
    if (policies->epoch)
        log_note("the saved policy %lu is in force", policies->epoch);
    return policies;
}

void policies_close(struct policies *policies)
{
    if (!policies)
        return;
    for (size_t i = 0; i < policies->count; i++)
        free(policies->kept[i].text);
    footprint_free(&policies->footprint);
    free(policies);
}

uint64_t policies_epoch(const struct policies *policies)
{
    return policies->epoch;
}

size_t policies_list(const struct policies *policies, uint64_t epochs[EPOCHS_KEPT])
{
    for (size_t i = 0; i < policies->count; i++)
        epochs[i] = policies->kept[i].epoch;
    return policies->count;
}
