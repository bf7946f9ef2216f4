/* Serves GET /metrics over HTTP from the control thread's loop. It changes nothing in the router,
 * and a slow or idle client holds up no other. */
#pragma once

#include <event2/event.h>

#include "dataplane/mgmt/json/operations.h"

struct metrics_server;

/* Listens on `management.metrics` of the router's configuration, and logs where. */
struct metrics_server *metrics_server_create(struct management *management, struct event_base *base,
                                             struct error *error);
void metrics_server_destroy(struct metrics_server *server);
