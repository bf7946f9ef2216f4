#include "dataplane/mgmt/json/operations.h"

#include "common/json.h"
#include "common/rpc/request.h"
#include "dataplane/router/reload/reload.h"

#define QUICK_REQUEST_LIMIT (64 * KIB) /* a larger one takes long just to parse */

// clang-format off
#define OPERATIONS(X) \
    X(status) X(reload) \
    X(face_list) X(face_add) X(face_remove) X(face_down) X(face_up) \
    X(capture_start) X(capture_read) X(capture_stop) \
    X(route_list) X(route_add) X(route_remove) X(route_load) \
    X(cache_list) X(cache_erase) X(cache_set) \
    X(cache_usage) X(cache_pin) X(cache_unpin) X(cache_prefetch) X(cache_save) \
    X(policy_list) X(policy_set) X(policy_unset) \
    X(policy_apply) X(policy_change) X(policy_check) \
    X(policy_show) X(policy_history) X(policy_diff) \
    X(policy_rollback) X(heartbeat) X(demand)
// clang-format on

#define DECLARE(name) extern const struct operation name##_operation;
#define ADDRESS(name) &name##_operation,
OPERATIONS(DECLARE)
static const struct operation *const operations[] = {OPERATIONS(ADDRESS) NULL};

const struct field no_fields[] = {{0}};
const struct field page_fields[] = {PAGE_FIELDS, {0}};

static json_t *reload(const struct management *management, struct error *error)
{
    if (management->reloader)
        return reloader_reload(management->reloader, error);
    error_set(error, ERROR_INPUT, "this router has no file to read again");
    return NULL;
}

const struct operation reload_operation = {"reload", no_fields, .kind = REQUEST_IS_LONG,
                                           .run_in_daemon = reload};

static const char *operation_name_at(const void *table, size_t row)
{
    return operations[row] ? operations[row]->name : NULL;
}

enum request_kind operations_classify(const char *request, size_t size)
{
    if (size > QUICK_REQUEST_LIMIT)
        return REQUEST_IS_LONG;
    json_t *parsed = json_loadb(request, size, 0, NULL);
    const char *name = json_text_at(parsed, "operation");
    enum request_kind kind = name ? REQUEST_CHANGES : REQUEST_READS;
    for (size_t row = 0; name && operations[row]; row++)
        if (text_same_key(name, operations[row]->name))
            kind = operations[row]->kind;
    json_decref(parsed);
    return kind;
}

/* Small changes to the RIB are complete before an operation looks, and before it is answered. */
static json_t *run_settled(const struct management *management, const struct operation *operation,
                           const union operation_arguments *arguments, struct error *error)
{
    struct router *router = management->router;
    router_settle_routes(router);
    json_t *result = operation->run ? operation->run(router, arguments, error)
                                    : operation->run_in_daemon(management, error);
    if (operation->kind == REQUEST_USES_CACHE)
        router_cache_task(router)->doing = NULL;
    bool more = router_settle_routes(router);
    bool waits = long_job_is_caller() && operation->kind != REQUEST_REPORTS &&
                 operation->kind != REQUEST_USES_CACHE;
    while (more && waits && rib_is_removing(router_rib(router))) {
        long_job_pause();
        more = router_settle_routes(router);
    }
    return result;
}

static bool bind_arguments(const struct field *fields, const struct node *given,
                           union operation_arguments *arguments, struct arena *arena,
                           struct error *error)
{
    memset(arguments, 0, sizeof *arguments);
    if (fields == policy_fields)
        return policy_bind(given, &arguments->policy, arena, error);
    if (fields == policy_change_fields)
        return policy_change_bind(given, &arguments->change, arena, error);
    return schema_bind(fields, given, arguments, arena, error);
}

static json_t *run(void *management, const char *name, const struct node *given,
                   struct arena *arena, struct error *error)
{
    if (!strcmp(name, "control.status") || !strcmp(name, "policy.resume") ||
        !strcmp(name, "policy.dry_run")) {
        error_set(error, ERROR_INPUT, "this is a router; name the controller's socket");
        return NULL;
    }
    long row = text_choose(name, "operation", operation_name_at, NULL, error);
    if (row < 0)
        return NULL;
    union operation_arguments arguments;
    if (!bind_arguments(operations[row]->fields, given, &arguments, arena, error))
        return NULL;
    error_set(error, ERROR_SYSTEM, "out of memory");
    long_job_return();
    json_t *result = run_settled(management, operations[row], &arguments, error);
    long_job_leave();
    return result;
}

json_t *operations_answer(struct management *management, const char *request, size_t size)
{
    long_job_leave(); /* for all but the operation itself */
    json_t *reply = request_answer(request, size, "router", run, management);
    long_job_return();
    return reply;
}

json_t *operations_page(const char *key, json_t *rows, uint64_t cursor)
{
    return json_pack("{so so}", key, rows, "next",
                     cursor ? json_integer((json_int_t)cursor) : json_null());
}

json_t *operations_add_eviction(json_t *object, const struct router *router)
{
    const struct eviction_policy *next = router_next_eviction(router);
    return json_merged(object,
                       json_pack("{ss sb ss?}", "eviction", router_eviction(router)->in_force->name,
                                 "eviction_changing", router_eviction(router)->changing,
                                 "eviction_next", next ? next->name : NULL));
}

json_t *operations_add_base(json_t *object, const struct router *router)
{
    uint64_t checksum = policies_checksum(router_policies(router));
    return json_merged(object,
                       json_pack("{si ss?}", "change_version", POLICY_CHANGE_VERSION, "checksum",
                                 checksum ? checksum_format(checksum).text : NULL));
}

json_t *operations_add_warning(json_t *object, const struct error *warning)
{
    json_t *earlier = json_object_get(object, "warnings");
    json_t *list =
        json_appended(earlier ? json_incref(earlier) : json_array(), json_string(warning->text));
    return json_merged(object, json_pack("{so}", "warnings", list));
}

json_t *operations_add_traffic(json_t *object, const struct traffic *traffic)
{
#define ADD_TRAFFIC(name) \
    object = json_merged(object, json_pack("{sI}", #name, (json_int_t)traffic->name));
    TRAFFIC_COUNTERS(ADD_TRAFFIC)
    return object;
}

json_t *operations_add_strategy(json_t *object, struct prefix_strategy strategy)
{
    return json_merged(object, json_pack("{ss ss ss}", "forwarding",
                                         forwarding_strategies[strategy.forwarding]->name,
                                         "admission", admission_policies[strategy.admission]->name,
                                         "search", search_policies[strategy.search]->name));
}
