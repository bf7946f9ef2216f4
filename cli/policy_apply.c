#include "cli/policy_epochs.h"

struct options {
    struct remote_options remote;
    const char *file;
    bool dry_run;
};

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file), "a policy document, in YAML or JSON",
     .required = true, .positional = true},
    {"dry_run", FIELD_BOOL, offsetof(struct options, dry_run),
     .help = "only check it, and show what it would change"},
    REMOTE_FLAGS,
    {0},
};

/* The file is read here first, so that a mistake is named by its line. */
static bool run(struct invocation *call)
{
    struct options options = {0};
    struct policy policy;
    struct node *root;
    if (!command_bind(call, &options) ||
        !(root = document_read(call->arena, options.file, call->error)))
        return false;
    /* What `cairn policy show` printed can be applied again, less its heading and its epoch. */
    node_take(root, "format");
    if (!policy_bind(root, &policy, call->arena, call->error))
        return false;
    policy.epoch = 0;
    struct remote_session session = {options.remote,
                                     .arguments = allocated(policy_to_json(&policy), call->error)};
    json_t *result = NULL;
    if (session.arguments && (session.client = client_connect(options.remote.socket, call->error)))
        result = client_call(session.client, options.dry_run ? "policy.check" : "policy.apply",
                             session.arguments, call->error);
    return remote_finish(call, &session, result,
                         options.dry_run ? policy_print_diff : policy_print_applied);
}

const struct command policy_apply_command = {
    {"cairn policy apply",
     "Puts a policy from a file in force at one router, as its next epoch.\n"
     "A running controller replaces it. A file of just `version: 1` clears the policy.",
     fields, "cairn policy apply r1.json --dry-run"},
    run};
