#include "dataplane/router/policies.h"

#include <stdlib.h>

#include "common/log.h"
#include "common/os/folder.h"
#include "common/os/new_file.h"
#include "common/rpc/management.h"
#include "dataplane/router/internal.h"
#include "dataplane/router/policy_install.h"

#define KIND "policy"

struct policies {
    struct long_job following; /* first, so that the job is the policies */
    struct router *router;
    struct kept {
        uint64_t epoch;
        json_t *text; /* a string, which epochs may share; NULL where it is in its file */
    } kept[EPOCHS_KEPT];
    size_t count;
    uint64_t epoch, checksum; /* of the policy in force */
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

static const struct kept *find_kept(const struct policies *policies, uint64_t epoch)
{
    for (size_t i = 0; i < policies->count; i++)
        if (policies->kept[i].epoch == epoch)
            return &policies->kept[i];
    return NULL;
}

/* Takes over the reference to the text. */
static void add_kept(struct policies *policies, struct kept kept)
{
    if (policies->count == EPOCHS_KEPT) {
        if (!kept.text)
            unlink(epoch_path(folder_of(policies), KIND, policies->kept[0].epoch).text);
        json_decref(policies->kept[0].text);
        memmove(policies->kept, policies->kept + 1, --policies->count * sizeof kept);
    }
    policies->kept[policies->count++] = kept;
    policies->epoch = kept.epoch;
}

/* Returns whether the text is in a file. */
static bool keep(struct policies *policies, uint64_t epoch, json_t *text)
{
    const char *folder = folder_of(policies);
    long_job_leave();
    bool saved = folder && save(folder, epoch, json_string_value(text));
    long_job_return();
    add_kept(policies, (struct kept){.epoch = epoch, .text = saved ? NULL : json_incref(text)});
    return saved;
}

/* Keeps the policy in force under a second epoch, which shares its file or its text. Returns false
 * if it has to be saved afresh instead. */
static bool keep_again(struct policies *policies, uint64_t epoch)
{
    const char *folder = folder_of(policies);
    const struct kept *present = find_kept(policies, policies->epoch);
    if (!present || (folder && present->text))
        return false;
    long_job_leave();
    bool shared = !folder || link(epoch_path(folder, KIND, present->epoch).text,
                                  epoch_path(folder, KIND, epoch).text) == 0;
    if (folder && shared)
        folder_sync(folder);
    long_job_return();
    if (shared)
        add_kept(policies, (struct kept){.epoch = epoch, .text = json_incref(present->text)});
    return shared;
}

static uint64_t last_epoch(const struct policies *policies)
{
    return policies->count ? policies->kept[policies->count - 1].epoch : 0;
}

/* `origin` is the document that gave the epoch. */
static bool check_epoch(const struct policies *policies, uint64_t epoch, const struct node *origin,
                        struct error *error)
{
    if (epoch ? epoch > last_epoch(policies) : last_epoch(policies) < POLICY_NUMBER_LIMIT)
        return true;
    return fail_at(origin, "epoch", error, "it must be above %lu; leave it out to take the next",
                   last_epoch(policies));
}

static uint64_t or_next(const struct policies *policies, uint64_t epoch)
{
    return epoch ? epoch : last_epoch(policies) + 1;
}

bool policies_check(struct policies *policies, const struct policy *policy, struct error *error)
{
    return policy_install_check(policies->router, policy, error) &&
           check_epoch(policies, policy->epoch, policy->origin, error);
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

/* Returns the document as a JSON string. */
static json_t *write_text(const struct policy *policy)
{
    json_t *document = policy_to_json(policy);
    char *text = json_dumps(document, JSON_COMPACT);
    json_decref(document);
    json_t *string = json_string_nocheck(text);
    free(text);
    return string;
}

/* Changes must not build a policy that could never be sent whole. */
static bool check_size(const json_t *text, struct error *error)
{
    size_t size = json_string_length(text);
    return size <= MANAGEMENT_REQUEST_LIMIT ||
           fail_input(error, "the policy would take %s, and the limit is %s",
                      format_size(size).text, format_size(MANAGEMENT_REQUEST_LIMIT).text);
}

/* Puts a policy in force, once its epoch has been checked. `change` is the change that made it, or
 * NULL. */
static bool adopt(struct policies *policies, const struct policy *policy,
                  const struct policy_change *change, bool *saved, struct error *error)
{
    struct policy numbered = *policy;
    numbered.epoch = or_next(policies, policy->epoch);
    long_job_leave();
    json_t *text = allocated(write_text(&numbered), error);
    uint64_t checksum = policy_checksum(policy);
    long_job_return();
    bool done = text;
    if (done && change)
        done = check_size(text, error);
    if (done && !(change && policy_change_only_explains(change)))
        done = install(policies, &numbered, error);
    if (done) {
        *saved = keep(policies, numbered.epoch, text);
        policies->checksum = checksum;
    }
    json_decref(text);
    return done;
}

bool policies_apply(struct policies *policies, const struct policy *policy, bool *saved,
                    struct error *error)
{
    return check_epoch(policies, policy->epoch, policy->origin, error) &&
           adopt(policies, policy, NULL, saved, error);
}

static json_t *load(const struct policies *policies, const struct kept *kept, struct error *error)
{
    if (kept->text)
        return allocated(json_loads(json_string_value(kept->text), 0, NULL), error);
    struct epoch_path path = epoch_path(folder_of(policies), KIND, kept->epoch);
    json_error_t problem;
    json_t *document = json_load_file(path.text, JSON_REJECT_DUPLICATES, &problem);
    if (!document)
        error_set(error, ERROR_SYSTEM, "%s is damaged or gone: %s", path.text, problem.text);
    return document;
}

static json_t *read_document(const struct policies *policies, uint64_t epoch, struct error *error)
{
    const struct kept *kept = find_kept(policies, epoch);
    if (!kept) {
        uint64_t epochs[EPOCHS_KEPT];
        epoch_files_refuse(epoch, epochs, policies_list(policies, epochs), error);
        return NULL;
    }
    json_t *document = load(policies, kept, error);
    /* A text that several epochs share has the first of them. */
    json_integer_set(json_object_get(document, "epoch"), (json_int_t)epoch);
    return document;
}

static struct node *read_tree(const struct policies *policies, uint64_t epoch, struct arena *arena,
                              struct error *error)
{
    json_t *document = read_document(policies, epoch, error);
    struct node *root = document ? document_from_json(arena, document, error) : NULL;
    json_decref(document);
    return root;
}

static bool check_base(const struct policies *policies, const struct policy_change *change,
                       struct error *error)
{
    if (!policies->epoch)
        return fail_at(change->origin, "base", error, "no policy is in force; send a whole one");
    if (change->base != policies->epoch)
        return fail_at(change->origin, "base", error, "the epoch in force is %lu, not %lu",
                       policies->epoch, change->base);
    return true;
}

bool policies_change(struct policies *policies, const struct policy_change *change, bool *saved,
                     struct error *error)
{
    if (!check_base(policies, change, error) ||
        !check_epoch(policies, change->epoch, change->origin, error))
        return false;
    if (!change->edits && !policy_change_expects(change, policies->checksum, error))
        return false;
    if (!change->edits && keep_again(policies, or_next(policies, change->epoch))) {
        *saved = folder_of(policies);
        return true;
    }
    struct arena arena = {0};
    struct policy policy;
    long_job_leave();
    struct node *root = read_tree(policies, change->base, &arena, error);
    bool changed = root && policy_change_apply(change, root, &policy, &arena, error);
    long_job_return();
    bool done = changed && adopt(policies, &policy, change, saved, error);
    arena_free(&arena);
    return done;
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
    const struct node *root = read_tree(policies, epoch, &arena, error);
    bool done = root && policy_bind(root, &policy, &arena, error);
    uint64_t checksum = done ? policy_checksum(&policy) : 0;
    long_job_return();
    if (done) {
        char reason[64];
        snprintf(reason, sizeof reason, "rolled back to epoch %lu", epoch);
        policy.reason = reason;
        policy.epoch = saved ? 0 : epoch;
        done = saved ? policies_apply(policies, &policy, saved, error)
                     : install(policies, &policy, error);
    }
    if (done && !saved) {
        policies->epoch = epoch;
        policies->checksum = checksum;
    }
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
        json_decref(policies->kept[i].text);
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

uint64_t policies_checksum(const struct policies *policies)
{
    return policies->checksum;
}

size_t policies_list(const struct policies *policies, uint64_t epochs[EPOCHS_KEPT])
{
    for (size_t i = 0; i < policies->count; i++)
        epochs[i] = policies->kept[i].epoch;
    return policies->count;
}
