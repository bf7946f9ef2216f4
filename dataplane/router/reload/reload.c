#include "dataplane/router/reload/reload.h"

#include <sys/stat.h>

#include "common/clock.h"
#include "common/config/schema_diff.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/supervisor.h"
#include "dataplane/config/config_file.h"
#include "dataplane/router/allow.h"
#include "dataplane/router/long_jobs.h"
#include "dataplane/router/reload/steps.h"

/* What one reading of the file has put in the router. */
struct generation {
    struct config_file file; /* empty for the first, which is the running configuration */
    struct list prefixes;
    struct face_move faces;
    struct route_set routes;
};

struct reloader {
    struct router *router;
    struct config *running;
    const char *path;
    struct generation current;
    uint64_t succeeded, failed;
    bool last_failed;
    json_t *needs_restart; /* of the last reload that succeeded */
};

void reload_note_failure(const struct error *error)
{
    log_note("a part of the reload is left undone: %s", error->text);
}

static void generation_free(struct generation *generation)
{
    faces_free(&generation->faces);
    arena_free(&generation->routes.arena);
    config_file_free(&generation->file);
}

struct reloader *reloader_create(struct router *router, struct config *running, const char *path,
                                 struct error *error)
{
    struct reloader *reloader = allocated(calloc(1, sizeof *reloader), error);
    if (!reloader)
        return NULL;
    *reloader = (struct reloader){.router = router,
                                  .running = running,
                                  .path = path,
                                  .current.prefixes = running->prefixes,
                                  .needs_restart = json_array()};
    struct generation *first = &reloader->current;
    if (allocated(reloader->needs_restart, error) &&
        faces_prepare(&first->faces, router, &running->faces, error) &&
        routes_collect(&first->routes, &running->routes, &first->faces, error))
        return reloader;
    reloader_destroy(reloader);
    return NULL;
}

void reloader_destroy(struct reloader *reloader)
{
    if (!reloader)
        return;
    generation_free(&reloader->current);
    json_decref(reloader->needs_restart);
    free(reloader);
}

/* A pipe could block the router. An empty file is more often half written than meant. */
static bool read_again(const char *path, struct config_file *file, struct error *error)
{
    struct stat status;
    if (!path || strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return fail_input(error, "this router has no file to read again; start it with -c FILE");
    return config_file_read(file, path, error) &&
           (file->config.origin ||
            fail_input(error, "%s is empty; write {} to remove all of its faces and routes", path));
}

static void note_changed_key(void *keys, const char *path)
{
    json_array_append_new(keys, json_string(path));
}

static void append_keys(struct error *message, json_t *keys)
{
    size_t index;
    json_t *key;
    json_array_foreach (keys, index, key)
        error_append(message, "%s%s", index ? ", " : "; a restart is needed for ",
                     json_string_value(key));
}

struct reload_outcome {
    struct tally routes, strategies;
    struct allow_change allow;
    struct trust_rules *trust; /* those that are not in force: the new, and then the old */
    struct registration_rules registration; /* likewise */
    json_t *needs_restart;
};

/* A worker in the middle of a burst may hold the old trust rules, or a route as it was, whose face
 * must outlast that. */
static void wait_for_bursts(struct router *router)
{
    uint64_t token = plane_start_grace_period(&router->plane);
    while (!rte_rcu_qsbr_check(router->plane.rcu, token, false))
        clock_sleep(100 * MICROSECOND);
}

static bool prepare(struct router *router, struct generation *next, struct reload_outcome *outcome,
                    struct error *error)
{
    const struct config *config = &next->file.config;
    if (!strategies_check(router, config, error) ||
        !router_check_pins(router, &config->prefixes, error) ||
        !router_prepare_allow(router, config, &outcome->allow, error) ||
        !registration_rules_load(&outcome->registration, &config->registration, error))
        return false;
    outcome->trust = verifier_prepare(router->verifier, &config->trust, error);
    return outcome->trust && faces_prepare(&next->faces, router, &config->faces, error);
}

static bool apply(struct reloader *reloader, struct generation *next,
                  struct reload_outcome *outcome, struct error *error)
{
    struct router *router = reloader->router;
    const struct generation *old = &reloader->current;
    const struct config *config = &next->file.config;
    bool good = prepare(router, next, outcome, error);
    router->held_faces = next->faces.wanted;
    if (!good || !routes_collect(&next->routes, &config->routes, &next->faces, error) ||
        !routes_put(&next->routes, &config->routes, router, &outcome->routes, error)) {
        router->held_faces = NULL;
        faces_undo(&next->faces, router);
        return false;
    }
    supervisor_alive();
    outcome->trust = verifier_apply(router->verifier, outcome->trust);
    struct registration_rules old_rules = router->registration;
    router->registration = outcome->registration;
    outcome->registration = old_rules;
    wait_for_bursts(router);
    strategies_apply(router, config, &old->prefixes, &outcome->strategies);
    struct error failure;
    if (!router_set_pins(router, &config->prefixes, &failure))
        reload_note_failure(&failure);
    routes_drop_others(&next->routes, &old->routes, router, &outcome->routes);
    reloader->running->cache.binding = config->cache.binding; /* which tunes the faces */
    WRITE_ONCE(router->plane.tables.options.bound_to_clients, config->cache.binding.clients);
    faces_complete(&next->faces, router, &config->faces, &old->faces.names);
    router->held_faces = NULL;
    resolver_refresh(router);
    router_limit_faces_on_demand(router, (uint32_t)config->router.interest_rate);
    next->faces.tally.removed += router_apply_allow(router, &outcome->allow);
    policies_follow_faces(router->policies);

    reloader->running->cache.strategy = config->cache.strategy;
    router_follow_eviction(router);
    next->prefixes = config->prefixes;
    return true;
}

static bool reload(struct reloader *reloader, struct generation *next,
                   struct reload_outcome *outcome, struct error *error)
{
    struct config *config = &next->file.config;
    long_job_leave();
    bool read =
        allocated(outcome->needs_restart, error) && read_again(reloader->path, &next->file, error);
    long_job_return();
    if (!read)
        return false;
    supervisor_alive(); /* millions of routes take seconds to read */
    schema_diff(config_fields, (struct bound){reloader->running->origin, reloader->running},
                (struct bound){config->origin, config}, note_changed_key, outcome->needs_restart);
    return apply(reloader, next, outcome, error);
}

static json_t *describe_tally(struct error *message, const char *what, struct tally tally)
{
    error_append(message, "; %s %lu added, %lu changed, %lu removed", what, tally.added,
                 tally.changed, tally.removed);
    return json_pack("{sI sI sI}", "added", (json_int_t)tally.added, "changed",
                     (json_int_t)tally.changed, "removed", (json_int_t)tally.removed);
}

/* Takes over the result. */
static json_t *add_warnings(json_t *result, const struct reloader *reloader)
{
    struct layers layers = router_layers(reloader->router);
    json_t *warnings = json_array();
    struct error warning;
    if (layers_warn(&layers, &warning))
        json_array_append_new(warnings, json_string(warning.text));
    config_warn_of_prefixes(&reloader->current.file.config, &layers, warnings);
    if (json_array_size(warnings))
        result = json_merged(result, json_pack("{sO}", "warnings", warnings));
    json_decref(warnings);
    return result;
}

static json_t *report(const struct reloader *reloader, const struct reload_outcome *outcome,
                      struct error *error)
{
    struct error message;
    error_set(&message, ERROR_SYSTEM, "reloaded %s", reloader->path);
    json_t *faces = describe_tally(&message, "faces", reloader->current.faces.tally);
    json_t *routes = describe_tally(&message, "routes", outcome->routes);
    json_t *strategies = describe_tally(&message, "strategies", outcome->strategies);
    append_keys(&message, reloader->needs_restart);
    log_note("%s", message.text);
    json_t *result = json_pack("{so so so sO}", "faces", faces, "routes", routes, "strategies",
                               strategies, "needs_restart", reloader->needs_restart);
    return allocated(add_warnings(result, reloader), error);
}

json_t *reloader_reload(struct reloader *reloader, struct error *error)
{
    supervisor_reloading();
    struct generation next = {0};
    struct reload_outcome outcome = {.needs_restart = json_array()};
    json_t *result = NULL;
    bool reloaded = reload(reloader, &next, &outcome, error);
    long_job_leave();
    config_file_drop_routes(&next.file);
    long_job_return();
    reloader->last_failed = !reloaded;
    allow_change_free(&outcome.allow);
    trust_rules_destroy(outcome.trust);
    registration_rules_free(&outcome.registration);
    if (reloader->last_failed) {
        reloader->failed++;
        append_keys(error, outcome.needs_restart);
        error_append(error, "; nothing was changed");
        log_note("cannot reload: %s", error->text);
        generation_free(&next);
        json_decref(outcome.needs_restart);
    } else {
        reloader->succeeded++;
        generation_free(&reloader->current);
        reloader->current = next;
        json_decref(reloader->needs_restart);
        reloader->needs_restart = outcome.needs_restart;
        result = report(reloader, &outcome, error);
    }
    supervisor_ready(reloader->last_failed                      ? "The last reload was refused"
                     : json_array_size(reloader->needs_restart) ? "Some changes need a restart"
                                                                : "Forwarding");
    return result;
}

json_t *reloader_describe(const struct reloader *reloader)
{
    if (!reloader)
        return json_null();
    return json_pack("{sI sI sb sO}", "succeeded", (json_int_t)reloader->succeeded, "failed",
                     (json_int_t)reloader->failed, "last_succeeded", !reloader->last_failed,
                     "needs_restart", reloader->needs_restart);
}
