/* What the commands that talk to a running router share. */
#pragma once

#include "cli/command.h"
#include "common/table.h"
#include "control/client.h"
#include "dataplane/mgmt/operations.h"

/* An operation's own rows fill the start, which checks them before any router is asked. */
struct remote_options {
    union operation_arguments arguments;
    const char *socket;
    bool json;
};

// clang-format off
#define REMOTE_FLAGS \
    {"socket", FIELD_PATH, offsetof(struct remote_options, socket), \
     "the router's management socket, unless it is the usual one or in CAIRN_SOCKET", \
     .value_name = "PATH"}, \
    JSON_FLAG(struct remote_options)

#define LISTING_FLAGS(rows) \
    NAME_FIELD("prefix", struct page_arguments, prefix, "only names under this", "/", \
               .positional = true), \
    {"limit", FIELD_COUNT, offsetof(struct page_arguments, limit), "rows at the most; 0 for all", \
     .fallback = (rows)}, \
    REMOTE_FLAGS
// clang-format on

/* The flags as typed, less those that are the command's own; for the caller to release. */
json_t *remote_arguments(const struct invocation *call);

/* Prints a result for people. */
typedef bool remote_print_fn(json_t *result, struct error *error);

/* Sends the command's flags as an operation's arguments, and prints the result. */
bool remote_run(struct invocation *call, const char *operation, remote_print_fn *print);

/* The same for an operation that answers in pages. `key` is their rows, which are sorted by
 * `order`, or their count. The result has `key` and, for rows, `truncated`. */
bool remote_run_pages(struct invocation *call, const char *operation, const char *key,
                      const char *order, remote_print_fn *print);

/* A table of rows. `keys` names each column's member, and like `titles` is separated by '|'. */
bool remote_print_rows(json_t *rows, const char *titles, const char *keys, struct error *error);

/* A member as text for the terminal: escaped, numbers with separators, "-" for null. */
struct remote_text {
    char text[1024];
};

struct remote_text remote_text(json_t *object, const char *key);
uint64_t remote_count(json_t *object, const char *key);

/* An object's `prefix`, whole. A name's URI needs no escaping. */
const char *remote_prefix(json_t *object);
