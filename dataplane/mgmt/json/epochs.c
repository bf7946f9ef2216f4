/* The operations on the controller's policy: apply, change, check, show, compare and roll back. */
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/router/policy_install.h"

enum { CHECKED_CHANGES = 20 };

static const struct field show_fields[] = {SHOW_FIELDS(false), {0}};
static const struct field diff_fields[] = {DIFF_FIELDS(false), {0}};
static const struct field rollback_fields[] = {ROLLBACK_FIELDS(false), {0}};

/* Takes over the result. */
static json_t *add_warning(json_t *result, const struct layers *layers)
{
    struct error warning;
    return layers_warn(layers, &warning) ? operations_add_warning(result, &warning) : result;
}

static json_t *describe_applied(struct router *router, bool saved)
{
    router_follow_eviction(router);
    struct layers layers = router_layers(router);
    json_int_t epoch = (json_int_t)policies_epoch(router_policies(router));
    json_t *result = add_warning(json_pack("{sI sb}", "epoch", epoch, "saved", saved), &layers);
    const struct error *warning = policies_warning(router_policies(router));
    return warning ? operations_add_warning(result, warning) : result;
}

static json_t *apply(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    bool saved;
    return policies_apply(router_policies(router), &arguments->policy, &saved, error)
               ? describe_applied(router, saved)
               : NULL;
}

static json_t *change(struct router *router, const union operation_arguments *arguments,
                      struct error *error)
{
    bool saved;
    return policies_change(router_policies(router), &arguments->change, &saved, error)
               ? describe_applied(router, saved)
               : NULL;
}

/* Takes over both documents. */
static json_t *compare(json_t *from, json_t *to, size_t limit)
{
    long_job_leave();
    json_t *diff = policy_diff_create();
    bool whole = to && policy_diff_add(diff, NULL, from, to, limit);
    json_decref(from);
    json_decref(to);
    long_job_return();
    return json_if_whole(diff, whole);
}

static json_t *check(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    uint64_t epoch = policies_epoch(router_policies(router));
    if (!policies_check(router_policies(router), &arguments->policy, error))
        return NULL;
    json_t *present = epoch ? policies_document(router_policies(router), epoch, error) : NULL;
    if (epoch && !present)
        return NULL;
    struct layers layers = router_layers(router);
    layers.at[LAYER_POLICY] = arguments->policy.strategy;
    long_job_leave();
    json_t *differences = compare(present, policy_to_json(&arguments->policy), CHECKED_CHANGES);
    long_job_return();
    struct error warning;
    if (policy_warn_of_placed(router, &arguments->policy, &warning))
        differences = operations_add_warning(differences, &warning);
    return add_warning(differences, &layers);
}

static uint64_t or_in_force(const struct router *router, uint64_t epoch)
{
    return epoch ? epoch : policies_epoch(router_policies(router));
}

static uint64_t or_before_last(const struct router *router, uint64_t epoch)
{
    uint64_t epochs[EPOCHS_KEPT];
    size_t count = policies_list(router_policies(router), epochs);
    return epoch || count < 2 ? epoch : epochs[count - 2];
}

static json_t *show(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    if (!arguments->epochs.router)
        return policies_document(router_policies(router),
                                 or_in_force(router, arguments->epochs.epoch), error);
    error_set(error, ERROR_INPUT, "this is a router, which has only its own policy");
    return NULL;
}

static json_t *history(struct router *router, const union operation_arguments *arguments,
                       struct error *error)
{
    uint64_t epochs[EPOCHS_KEPT];
    json_t *rows = json_array();
    for (size_t i = 0, count = policies_list(router_policies(router), epochs); i < count; i++) {
        struct error cause;
        json_t *document = policies_document(router_policies(router), epochs[i], &cause);
        rows = json_appended(
            rows,
            json_pack("{sI sb sO? ss?}", "epoch", (json_int_t)epochs[i], "in_force",
                      epochs[i] == policies_epoch(router_policies(router)), "strategy",
                      json_object_get(document, "strategy"), "reason",
                      document ? json_text_at(document, "reason") : "its file is damaged or gone"));
        long_job_leave();
        json_decref(document);
        long_job_return();
    }
    return json_pack("{so}", "epochs", rows);
}

static json_t *diff(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    const struct epoch_arguments *epochs = &arguments->epochs;
    json_t *from =
        policies_document(router_policies(router), or_before_last(router, epochs->epoch), error);
    if (!from)
        return NULL;
    return compare(
        from, policies_document(router_policies(router), or_in_force(router, epochs->to), error),
        epochs->limit);
}

static json_t *rollback(struct router *router, const union operation_arguments *arguments,
                        struct error *error)
{
    bool saved;
    return policies_restore(router_policies(router),
                            or_before_last(router, arguments->epochs.epoch), &saved, error)
               ? describe_applied(router, saved)
               : NULL;
}

const struct operation policy_apply_operation = {"policy.apply", policy_fields, apply,
                                                 .kind = REQUEST_IS_LONG};
const struct operation policy_change_operation = {"policy.change", policy_change_fields, change,
                                                  .kind = REQUEST_IS_LONG};
const struct operation policy_check_operation = {"policy.check", policy_fields, check,
                                                 .kind = REQUEST_IS_LONG};
const struct operation policy_show_operation = {"policy.show", show_fields, show,
                                                .kind = REQUEST_IS_LONG};
const struct operation policy_history_operation = {"policy.history", no_fields, history,
                                                   .kind = REQUEST_IS_LONG};
const struct operation policy_diff_operation = {"policy.diff", diff_fields, diff,
                                                .kind = REQUEST_IS_LONG};
const struct operation policy_rollback_operation = {"policy.rollback", rollback_fields, rollback,
                                                    .kind = REQUEST_IS_LONG};
