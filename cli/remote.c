#include "cli/remote.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/json.h"
#include "common/log.h"
#include "common/sort.h"

enum { POLL_MICROSECONDS = 50000 };

/* A text, or a list of them; NULL where one is not UTF-8. */
static json_t *flag_json(const struct node *flag)
{
    if (flag->kind != NODE_LIST)
        return json_string(flag->text);
    json_t *texts = json_array();
    for (const struct node *item = flag->first; item; item = item->next)
        texts = json_appended(texts, json_string(item->text));
    return texts;
}

json_t *remote_arguments(const struct invocation *call)
{
    json_t *arguments = allocated(json_object(), call->error);
    for (const struct field *field = call->usage->fields; arguments && !field_is_end(field);
         field++) {
        const struct node *given = field->key ? node_member(call->flags, field->key) : NULL;
        if (!given || field->offset >= sizeof(union operation_arguments))
            continue;
        if (json_object_set_new(arguments, field->key, flag_json(given)) != 0) {
            error_set(call->error, ERROR_INPUT, "%s is not UTF-8; in a name, write a byte as %%XX",
                      given->key);
            json_decref(arguments);
            return NULL;
        }
    }
    return arguments;
}

static struct client *connect_to(const struct remote_options *options, struct error *error)
{
    if (options->controller || options->controller_socket)
        return client_connect_controller(
            options->socket ? options->socket : options->controller_socket, error);
    return client_connect(options->socket, error);
}

bool remote_begin(struct invocation *call, struct remote_session *session)
{
    memset(session, 0, sizeof *session);
    return command_bind(call, &session->options) && (session->arguments = remote_arguments(call)) &&
           (session->client = connect_to(&session->options, call->error));
}

bool remote_finish(struct invocation *call, struct remote_session *session, json_t *result,
                   command_print_fn *print)
{
    client_close(session->client);
    json_decref(session->arguments);
    if (!result)
        return false;
    size_t index;
    json_t *warning;
    json_array_foreach (json_object_get(result, "warnings"), index, warning)
        if (json_is_string(warning))
            log_note("%s", json_string_value(warning));
    return command_print(call, result, session->options.json, print);
}

struct sort_row {
    const char *text;
    size_t place;
    json_t *row;
};

static int compare_rows(const void *left, const void *right)
{
    const struct sort_row *a = left, *b = right;
    return compare_then(strverscmp(a->text, b->text), COMPARE(a->place, b->place));
}

static bool sort_rows(json_t *rows, const char *order, struct arena *arena)
{
    size_t count = json_array_size(rows);
    struct sort_row *sorted = arena_alloc(arena, count * sizeof *sorted);
    if (!sorted)
        return false;
    for (size_t i = 0; i < count; i++) {
        json_t *row = json_incref(json_array_get(rows, i));
        const char *text = json_text_at(row, order);
        sorted[i] = (struct sort_row){text ? text : "", i, row};
    }
    qsort(sorted, count, sizeof *sorted, compare_rows);
    for (size_t i = 0; i < count; i++)
        json_array_set_new(rows, i, sorted[i].row);
    return true;
}

/* Adds each page's rows, or count, to `total`; *more says that the limit cut them short. */
static bool gather(struct remote_session *session, const char *operation, const char *key,
                   json_t *total, bool *more, struct error *error)
{
    uint64_t limit = session->options.arguments.page.limit;
    do {
        uint64_t left = limit ? limit - json_array_size(total) : UINT64_MAX;
        if (json_is_array(total))
            json_object_set_new(session->arguments, "limit",
                                json_integer((json_int_t)MIN(left, MANAGEMENT_PAGE_LIMIT)));
        json_t *page = client_call(session->client, operation, session->arguments, error);
        if (!page)
            return false;
        *more = json_is_integer(json_object_get(page, "next"));
        bool added =
            json_object_set(session->arguments, "cursor", json_object_get(page, "next")) == 0 &&
            (json_is_array(total)
                 ? json_array_extend(total, json_object_get(page, key))
                 : json_integer_set(total, json_integer_value(total) +
                                               (json_int_t)json_count_at(page, key))) == 0;
        json_decref(page);
        if (!added)
            return fail_memory(error);
    } while (*more && (!limit || json_array_size(total) < limit));
    return true;
}

static bool run_in_pages(struct invocation *call)
{
    const char *operation = call->command->operation, *key = call->command->paged,
               *order = call->command->sorted_by;
    struct remote_session session;
    json_t *total = order ? json_array() : json_integer(0), *result = NULL;
    bool more = false;
    if (remote_begin(call, &session) &&
        gather(&session, operation, key, total, &more, call->error)) {
        if (!order)
            result = json_pack("{sO}", key, total);
        else if (sort_rows(total, order, call->arena))
            result = json_pack("{sO sb}", key, total, "truncated", more);
        allocated(result, call->error);
    }
    json_decref(total);
    bool done = remote_finish(call, &session, result, call->command->print);
    if (done && more)
        log_note("there are more; --limit 0 lists them all");
    return done;
}

bool remote_run(struct invocation *call)
{
    const struct command *command = call->command;
    if (command->paged)
        return run_in_pages(call);
    struct remote_session session;
    json_t *result = remote_begin(call, &session) ? client_call(session.client, command->operation,
                                                                session.arguments, call->error)
                                                  : NULL;
    return remote_finish(call, &session, result, command->print);
}

bool remote_await(struct invocation *call, const char *operation, command_print_fn *print)
{
    struct remote_session session;
    json_t *result = NULL;
    for (bool more = remote_begin(call, &session); more;) {
        json_decref(result);
        result = client_call(session.client, operation, session.arguments, call->error);
        json_t *next = json_object_get(result, "next");
        more = json_is_integer(next) && json_object_set(session.arguments, "cursor", next) == 0;
        if (more)
            usleep(POLL_MICROSECONDS);
    }
    json_object_del(result, "next");
    return remote_finish(call, &session, result, print);
}

void remote_print_reload(json_t *result, const char *const *parts)
{
    for (; *parts; parts++) {
        json_t *tally = json_object_get(result, *parts);
        printf("%-11s%s added, %s changed, %s removed\n", *parts, result_text(tally, "added").text,
               result_text(tally, "changed").text, result_text(tally, "removed").text);
    }
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(result, "needs_restart"), index, key)
        printf("%s has changed, and needs a restart\n", json_string_value(key));
}
