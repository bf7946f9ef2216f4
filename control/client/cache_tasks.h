/* The client's side of the commands for data sets: usage, pin, unpin, prefetch and save. They can
 * take minutes, so they show their progress on stderr. */
#pragma once

#include "control/client/client.h"

/* `client` runs the operations. `watcher` is a second connection to the same router, which asks it
 * how far they have got. */
struct task_clients {
    struct client *client, *watcher;
};

/* As client_call, but it waits for as long as the router answers the watcher. */
json_t *cache_task_call(struct task_clients clients, const char *operation, json_t *arguments,
                        struct error *error);

/* Fetches all of an object into the cache, and fails unless it is then there. */
json_t *cache_prefetch(struct task_clients clients, json_t *arguments, struct error *error);

bool cache_print_usage(json_t *usage, struct error *error);
bool cache_print_prefetch(json_t *result, struct error *error);
bool cache_print_save(json_t *result, struct error *error);
