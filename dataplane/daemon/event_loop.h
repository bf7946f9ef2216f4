/* The control thread's loop: management clients, signals and the router's tick.
 * A slow or stuck client holds up no other. */
#pragma once

#include "dataplane/mgmt/json/operations.h"

struct server;

/* Claims the socket, and from then on holds SIGINT and SIGTERM for server_run. */
struct server *server_create(const struct management_section *config, struct error *error);

/* Serves until one of those signals. */
bool server_run(struct server *server, struct management *management, struct error *error);

/* From one of the loop's events: has the router read its file again, once it is its turn. */
void server_reload(struct server *server);

/* Also removes the socket's file. */
void server_destroy(struct server *server);

const char *server_path(const struct server *server);

/* For others' events, which they free before the server. */
struct event_base *server_base(const struct server *server);
