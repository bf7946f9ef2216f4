#include "dataplane/router/policies.h"

#include <stdlib.h>

#include "common/log.h"
#include "common/os/new_file.h"
#include "dataplane/router/internal.h"
#include "dataplane/router/policy_install.h"

#define KIND "policy"

struct policies {
    struct long_job following; /* first, so that the job is the policies */
    struct router *router;
    struct kept {
        uint64_t epoch;
        char *text; /* NULL where it is in its file */
    } kept[EPOCHS_KEPT];
    size_t count;
    uint64_t epoch;
    struct installed_policy installed;
    struct error placed_warning; /* for the policy in force; empty if there is none */
};

static const char *folder_of(const struct policies *policies)
{
    return policies->router->config->router.state_dir;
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
    long_job_leave();
    bool saved = folder && save(folder, epoch, text);
    long_job_return();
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
    return fail_at(policy->origin, "epoch", error,
                   "it must be above %lu; leave it out to take the next", last_epoch(policies));
}

bool policies_check(struct policies *policies, const struct policy *policy, struct error *error)
{
    return policy_install_check(policies->router, policy, error) &&
           check_epoch(policies, policy, error);
}

/* A controller sends a policy again and again, so only the first of a row of warnings is logged. */
static bool install(struct policies *policies, const struct policy *policy, struct error *error)
{
    if (!policy_install(&policies->installed, policies->router, policy, error))
        return false;
    struct error warning = {0};
    if (policy_warn_of_placed(policies->router, policy, &warning) && !policies_warning(policies))
        log_note("policy %lu: %s", policy->epoch, warning.text);
    policies->placed_warning = warning;
    return true;
}

const struct error *policies_warning(const struct policies *policies)
{
    return *policies->placed_warning.text ? &policies->placed_warning : NULL;
}

bool policies_apply(struct policies *policies, const struct policy *policy, bool *saved,
                    struct error *error)
{
    if (!check_epoch(policies, policy, error))
        return false;
    struct policy numbered = *policy;
    numbered.epoch = policy->epoch ? policy->epoch : last_epoch(policies) + 1;
    long_job_leave();
    json_t *document = policy_to_json(&numbered);
    char *text = allocated(json_dumps(document, JSON_COMPACT), error);
    json_decref(document);
    long_job_return();
    if (!text || !install(policies, &numbered, error)) {
        free(text);
        return false;
    }
    *saved = keep(policies, numbered.epoch, text);
    policies->epoch = numbered.epoch;
    return true;
}

static json_t *read_document(const struct policies *policies, uint64_t epoch, struct error *error)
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

/* Only a long job changes what is kept, so one can read it beside the loop. */
json_t *policies_document(const struct policies *policies, uint64_t epoch, struct error *error)
{
    long_job_leave();
    json_t *document = read_document(policies, epoch, error);
    long_job_return();
    return document;
}

bool policies_restore(struct policies *policies, uint64_t epoch, bool *saved, struct error *error)
{
    struct arena arena = {0};
    struct policy policy;
    long_job_leave();
    json_t *document = read_document(policies, epoch, error);
    const struct node *root = document ? document_from_json(&arena, document, error) : NULL;
    json_decref(document);
    bool done = root && policy_bind(root, &policy, &arena, error);
    long_job_return();
    if (done) {
        char reason[64];
        snprintf(reason, sizeof reason, "rolled back to epoch %lu", epoch);
        policy.reason = reason;
        policy.epoch = saved ? 0 : epoch;
        done = saved ? policies_apply(policies, &policy, saved, error)
                     : install(policies, &policy, error);
    }
    if (done && !saved)
        policies->epoch = epoch;
    arena_free(&arena);
    return done;
}

static void follow_faces(struct long_job *job)
{
    struct policies *policies = (struct policies *)job;
    struct error error;
    if (!policies_restore(policies, policies->epoch, NULL, &error))
        log_note("policy %lu does not follow the new faces: %s", policies->epoch, error.text);
}

void policies_follow_faces(struct policies *policies)
{
    struct long_jobs *jobs = long_job_is_caller() ? NULL : policies->router->jobs;
    if (!policies->epoch || (jobs && long_jobs_busy(jobs)))
        return;
    if (!policy_install_notice_faces(&policies->installed, policies->router))
        return;
    policies->following.run = follow_faces;
    if (jobs)
        long_jobs_add(jobs, &policies->following);
    else
        follow_faces(&policies->following);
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
    for (size_t i = policies->count; i-- && !policies_restore(policies, epochs[i], NULL, &cause);)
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
    policy_install_free(&policies->installed);
    free(policies);
}

struct policies *router_policies(const struct router *router)
{
    return router->policies;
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
