#include "dataplane/mgmt/operations.h"

// clang-format off
#define OPERATIONS(X) \
    X(status) \
    X(face_list) X(face_add) X(face_remove) X(face_down) X(face_up) \
    X(route_list) X(route_add) X(route_remove) X(route_load) \
    X(cache_list) X(cache_erase) \
    X(policy_list) X(policy_set) X(policy_unset)
// clang-format on

#define DECLARE(name) extern const struct operation name##_operation;
#define ADDRESS(name) &name##_operation,
OPERATIONS(DECLARE)
static const struct operation *const operations[] = {OPERATIONS(ADDRESS) NULL};

const struct field no_fields[] = {{0}};
const struct field page_fields[] = {PAGE_FIELDS, {0}};

static const char *operation_name_at(const void *table, size_t row)
{
    return operations[row] ? operations[row]->name : NULL;
}

/* A misspelt `arguments` would otherwise run the operation on its defaults. */
static bool check_keys(json_t *request, struct error *error)
{
    static const char *const keys[] = {"version", "operation", "arguments", NULL};
    const char *key;
    json_t *value;
    json_object_foreach (request, key, value) {
        long row = text_choose(key, "key", text_array_at, keys, error);
        if (row < 0)
            return false;
        if (strcmp(key, keys[row]) != 0)
            return fail_input(error, "unknown key '%.100s'; did you mean '%s'?", key, keys[row]);
    }
    return true;
}

static json_t *run(struct router *router, json_t *request, struct arena *arena, struct error *error)
{
    json_int_t version;
    const char *name;
    json_t *given = NULL;
    if (json_unpack(request, "{sI ss s?o}", "version", &version, "operation", &name, "arguments",
                    &given) != 0) {
        error_set(error, ERROR_INPUT,
                  "a request looks like {\"version\": %d, \"operation\": \"status\"}",
                  MANAGEMENT_VERSION);
        return NULL;
    }
    if (version != MANAGEMENT_VERSION) {
        error_set(error, ERROR_INPUT, "this router speaks version %d of the protocol, not %lld",
                  MANAGEMENT_VERSION, version);
        return NULL;
    }
    if (!check_keys(request, error))
        return NULL;
    long row = text_choose(name, "operation", operation_name_at, NULL, error);
    const struct node *node = row < 0 ? NULL : document_from_json(arena, given, error);
    union operation_arguments arguments;
    memset(&arguments, 0, sizeof arguments);
    if (!node || !schema_bind(operations[row]->fields, node, &arguments, arena, error))
        return NULL;
    error_set(error, ERROR_SYSTEM, "out of memory");
    return operations[row]->run(router, &arguments, error);
}

json_t *operations_refusal(const struct error *error)
{
    /* A message that was cut to fit may hold part of a character. */
    struct error clean = *error;
    size_t size = strlen(clean.text);
    for (size_t at = 0; (at += text_utf8_prefix(clean.text + at, size - at)) < size;)
        clean.text[at] = '?';
    return json_pack("{si s{ss ss}}", "version", MANAGEMENT_VERSION, "error", "kind",
                     error->kind == ERROR_INPUT ? "input" : "system", "message", clean.text);
}

json_t *operations_answer(struct router *router, const char *request, size_t size)
{
    struct error error;
    json_error_t problem;
    json_t *parsed = json_loadb(request, size, JSON_REJECT_DUPLICATES, &problem);
    if (!parsed) {
        error_set(&error, ERROR_INPUT, "the request is not JSON: %s", problem.text);
        return operations_refusal(&error);
    }
    struct arena arena = {0};
    json_t *result = run(router, parsed, &arena, &error);
    arena_free(&arena);
    json_decref(parsed);
    return result ? json_pack("{si so}", "version", MANAGEMENT_VERSION, "result", result)
                  : operations_refusal(&error);
}

json_t *operations_page(const char *key, json_t *rows, uint64_t cursor)
{
    return json_pack("{so so}", key, rows, "next",
                     cursor ? json_integer((json_int_t)cursor) : json_null());
}

json_t *operations_append(json_t *rows, json_t *row)
{
    if (json_array_append_new(rows, row) == 0)
        return rows;
    json_decref(rows);
    return NULL;
}

static json_t *merge(json_t *object, json_t *more)
{
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

json_t *operations_add_traffic(json_t *object, const struct traffic *traffic)
{
#define ADD_TRAFFIC(name) \
    object = merge(object, json_pack("{sI}", #name, (json_int_t)traffic->name));
    TRAFFIC_COUNTERS(ADD_TRAFFIC)
    return object;
}

json_t *operations_add_strategy(json_t *object, struct prefix_strategy strategy)
{
    return merge(object,
                 json_pack("{ss ss ss}", "forwarding", forwarding_names[strategy.forwarding],
                           "admission", admission_policies[strategy.admission]->name, "search",
                           search_policies[strategy.search]->name));
}
