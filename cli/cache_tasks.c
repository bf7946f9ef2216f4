/* The cache commands for data sets. */
#include "control/client/cache_tasks.h"
#include "cli/remote.h"

static const struct field usage_fields[] = {
    DATA_SET_FIELD(true, .fallback = "/"), REMOTE_FLAGS, {0}};
static const struct field pin_fields[] = {PIN_FIELDS(true), REMOTE_FLAGS, {0}};
static const struct field unpin_fields[] = {
    DATA_SET_FIELD(true, .required = true), REMOTE_FLAGS, {0}};
static const struct field prefetch_fields[] = {PREFETCH_FIELDS(true), REMOTE_FLAGS, {0}};
static const struct field save_fields[] = {REMOTE_FLAGS, {0}};

/* A command without an `operation` prefetches, which takes several. */
static bool run(struct invocation *call)
{
    const char *operation = call->command->operation;
    struct remote_session session;
    struct client *watcher =
        remote_begin(call, &session) ? client_connect(session.options.socket, call->error) : NULL;
    struct task_clients clients = {.client = session.client, .watcher = watcher};
    json_t *result = NULL;
    if (watcher && operation)
        result = cache_task_call(clients, operation, session.arguments, call->error);
    else if (watcher)
        result = cache_prefetch(clients, session.arguments, call->error);
    client_close(watcher);
    return remote_finish(call, &session, result, call->command->print);
}

const struct command cache_usage_command = {
    {"cairn cache usage", "Counts the cached Data under a prefix, and shows its pins and quotas.",
     usage_fields, "cairn cache usage /genome"},
    .run = run,
    .operation = "cache.usage",
    .print = cache_print_usage};
const struct command cache_pin_command = {
    {"cairn cache pin",
     "Keeps the Data under a prefix from being evicted.\n"
     "That is the Data that is cached now, and all that comes later. It fetches none.",
     pin_fields, "cairn cache pin /genome --quota 20GiB"},
    .run = run,
    .operation = "cache.pin",
    .print = cache_print_usage};
const struct command cache_unpin_command = {
    {"cairn cache unpin", "Removes a pin. Its Data stays cached until it is evicted.", unpin_fields,
     "cairn cache unpin /genome"},
    .run = run,
    .operation = "cache.unpin",
    .print = cache_print_usage};
const struct command cache_prefetch_command = {
    {"cairn cache prefetch",
     "Has the router fetch a segmented file into its cache.\n"
     "Without a version in the name, it finds the current one.",
     prefetch_fields, "cairn cache prefetch /genome/chr1"},
    .run = run,
    .print = cache_print_prefetch};
const struct command cache_save_command = {
    {"cairn cache save",
     "Saves the cache now, for a start after a crash.\nThe saved memory is removed again if Data "
     "in it is erased or replaced.",
     save_fields, "cairn cache save"},
    .run = run,
    .operation = "cache.save",
    .print = cache_print_save};
