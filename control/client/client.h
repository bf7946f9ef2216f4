/* Talks to a router's management socket. Only one thread may use a client. */
#pragma once

#include <jansson.h>

#include "common/error.h"

struct client;

/* A NULL path tries CAIRN_SOCKET, this user's default socket, and then the system's. */
struct client *client_connect(const char *path, struct error *error);
/* Like client_connect, with CAIRN_CONTROLLER_SOCKET and the controller's sockets. */
struct client *client_connect_controller(const char *path, struct error *error);
void client_close(struct client *client);

/* Runs an operation and returns its result, for the caller to release. `arguments` is borrowed and
 * may be NULL. Returns NULL with the router's own kind of error if it refuses; gives up after 30 s
 * of silence. */
json_t *client_call(struct client *client, const char *operation, json_t *arguments,
                    struct error *error);

/* The steps of client_call, for an operation that may take longer. client_await returns whether the
 * reply has begun to come within a time. */
bool client_send(struct client *client, const char *operation, json_t *arguments,
                 struct error *error);
bool client_await(struct client *client, uint64_t patience);
json_t *client_receive(struct client *client, struct error *error);
