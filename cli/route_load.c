#include "cli/remote.h"

#include "common/json.h"
#include "dataplane/config/route_file.h"

enum { BATCH_BYTES = 1 << 20 };

struct options {
    struct remote_options remote;
    const char *file;
};

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file),
     "YAML or JSON: a list of {prefix, face, cost}, or any document with one under `routes`",
     .required = true, .positional = true},
    REMOTE_FLAGS,
    {0},
};

/* Every face is checked before any route is sent, so a mistake in the file changes nothing. */
static bool check_faces(struct client *client, const struct list *routes, struct error *error)
{
    json_t *result = client_call(client, "face.list", NULL, error), *known = json_object(), *face;
    size_t index;
    json_array_foreach (json_object_get(result, "faces"), index, face) {
        json_object_set(known, json_text_at(face, "name"), face);
        json_object_set(known, result_text(face, "id").text, face);
        json_object_set(known, result_text(face, "remote").text, face);
    }
    bool good = result;
    for (size_t i = 0; good && i < routes->count; i++) {
        const struct route_config *route = (const struct route_config *)routes->items + i;
        if (!json_object_get(known, route->face)) {
            error_set(error, ERROR_INPUT, "the router has no face '%s'; see `cairn face list`",
                      route->face);
            good = node_blame(route->origin, "face", error);
        }
    }
    json_decref(known);
    json_decref(result);
    return good;
}

static bool send_routes(struct client *client, const struct list *routes, struct error *error)
{
    for (size_t sent = 0, next = 0; sent < routes->count; sent = next) {
        json_t *rows = json_array();
        for (size_t bytes = 0; next < routes->count && bytes < BATCH_BYTES; next++) {
            const struct route_config *route = (const struct route_config *)routes->items + next;
            char uri[NAME_URI_ROOM];
            bytes += strlen(name_to_uri(route->prefix, uri)) + 128;
            rows = json_appended(rows, json_pack("{ss ss sI}", "prefix", uri, "face", route->face,
                                                 "cost", (json_int_t)route->cost));
        }
        json_t *arguments = allocated(json_pack("{so}", "routes", rows), error);
        json_t *result = arguments ? client_call(client, "route.load", arguments, error) : NULL;
        json_decref(arguments);
        if (!result)
            return fail_within(error, "after %s routes", format_count(sent).text);
        json_decref(result);
    }
    return true;
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    struct list routes = {0};
    if (!command_bind(call, &options) ||
        !route_file_read(options.file, &routes, call->arena, call->error))
        return false;
    struct client *client = client_connect(options.remote.socket, call->error);
    bool loaded = client && check_faces(client, &routes, call->error) &&
                  send_routes(client, &routes, call->error);
    client_close(client);
    if (loaded && options.remote.json)
        return command_print_json(call, json_pack("{sI}", "added", (json_int_t)routes.count));
    if (loaded)
        printf("routes added: %s\n", format_count(routes.count).text);
    return loaded;
}

const struct command route_load_command = {
    {"cairn route load", "Adds the routes in a file.", fields, "cairn route load routes.yaml"},
    .run = run};
