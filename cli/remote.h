/* What the commands that talk to a running router share. */
#pragma once

#include "cli/command.h"
#include "control/client/client.h"
#include "control/client/result_text.h"
#include "dataplane/mgmt/json/operations.h"

/* The operation's own flags are bound to `arguments`, so they are checked before a router is asked.
 */
struct remote_options {
    union operation_arguments arguments;
    const char *socket;
    const char *controller_socket; /* of a command for a controller alone; empty unless given */
    bool controller, json;
};

// clang-format off
#define REMOTE_FLAGS \
    {"socket", FIELD_PATH, offsetof(struct remote_options, socket), \
     "the router's management socket, unless it is the usual one or in CAIRN_SOCKET", \
     .value_name = "PATH"}, \
    JSON_FLAG(struct remote_options)

#define EITHER_FLAGS \
    {"controller", FIELD_BOOL, offsetof(struct remote_options, controller), \
     .help = "ask the controller at its usual socket, not the router"}, \
    REMOTE_FLAGS

#define CONTROLLER_FLAGS \
    {"socket", FIELD_TEXT, offsetof(struct remote_options, controller_socket), \
     "the controller's socket, unless it is the usual one or in CAIRN_CONTROLLER_SOCKET", "", \
     .value_name = "PATH"}, \
    JSON_FLAG(struct remote_options)

#define LISTING_FLAGS(rows) \
    NAME_FIELD("prefix", struct page_arguments, prefix, "only names under this", "/", \
               .positional = true), \
    {"limit", FIELD_COUNT, offsetof(struct page_arguments, limit), "rows at the most; 0 for all", \
     .fallback = (rows)}, \
    REMOTE_FLAGS
// clang-format on

/* Returns the flags that the operation takes, without such as --socket. The caller releases them.
 */
json_t *remote_arguments(const struct invocation *call);

/* Sends the command's flags as its operation's arguments, and prints the result. The pages of an
 * answer are joined, and their rows get `truncated` beside them. */
bool remote_run(struct invocation *call);

/* Likewise for slow work at a controller: it asks again for as long as the result has a `next`. */
bool remote_await(struct invocation *call, const char *operation, command_print_fn *print);

/* Prints a reload's tally for each of `parts`, which end with NULL, and the keys that need a
 * restart. */
void remote_print_reload(json_t *result, const char *const *parts);

/* For a command that needs more than remote_run: remote_begin binds the flags and connects.
 * remote_finish prints the result, which may be NULL, logs its `warnings`, and releases both the
 * result and the session. */
struct remote_session {
    struct remote_options options;
    json_t *arguments;
    struct client *client;
};

bool remote_begin(struct invocation *call, struct remote_session *session);
bool remote_finish(struct invocation *call, struct remote_session *session, json_t *result,
                   command_print_fn *print);
