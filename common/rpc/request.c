#include "common/rpc/request.h"

#include <string.h>

#include "common/rpc/management.h"
#include "common/text/text.h"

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

static json_t *open_and_run(json_t *request, const char *who, request_run_fn *run, void *context,
                            struct arena *arena, struct error *error)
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
        error_set(error, ERROR_INPUT, "this %s speaks version %d of the protocol, not %lld", who,
                  MANAGEMENT_VERSION, version);
        return NULL;
    }
    const struct node *arguments =
        check_keys(request, error) ? document_from_json(arena, given, error) : NULL;
    return arguments ? run(context, name, arguments, arena, error) : NULL;
}

json_t *request_refusal(const struct error *error)
{
    /* A message that was cut to fit may hold part of a character. */
    struct error clean = *error;
    size_t size = strlen(clean.text);
    for (size_t at = 0; (at += text_utf8_prefix(clean.text + at, size - at)) < size;)
        clean.text[at] = '?';
    return json_pack("{si s{ss ss}}", "version", MANAGEMENT_VERSION, "error", "kind",
                     error->kind == ERROR_INPUT ? "input" : "system", "message", clean.text);
}

json_t *request_answer(const char *text, size_t size, const char *who, request_run_fn *run,
                       void *context)
{
    struct error error;
    json_error_t problem;
    json_t *parsed = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
    if (!parsed) {
        error_set(&error, ERROR_INPUT, "the request is not JSON: %s", problem.text);
        return request_refusal(&error);
    }
    struct arena arena = {0};
    json_t *result = open_and_run(parsed, who, run, context, &arena, &error);
    arena_free(&arena);
    json_decref(parsed);
    return result ? json_pack("{si so}", "version", MANAGEMENT_VERSION, "result", result)
                  : request_refusal(&error);
}

json_t *request_create(const char *operation, json_t *arguments)
{
    return json_pack("{si ss so*}", "version", MANAGEMENT_VERSION, "operation", operation,
                     "arguments", arguments);
}

json_t *request_result(json_t *reply, struct error *error)
{
    json_t *result = json_incref(json_object_get(reply, "result"));
    const char *kind = "", *message = "the reply has neither a result nor an error";
    json_unpack(reply, "{s{ss ss}}", "error", "kind", &kind, "message", &message);
    if (!result)
        error_set(error, strcmp(kind, "input") == 0 ? ERROR_INPUT : ERROR_SYSTEM, "%s", message);
    return result;
}
