/* A router's status as Prometheus metrics. For the control thread. */
#pragma once

#include "common/metrics/server.h"
#include "dataplane/mgmt/json/operations.h"

/* Listens on `management.metrics` of the router's configuration. A client can change nothing in the
 * router. */
struct metrics_server *metrics_serve(struct management *management, struct event_base *base,
                                     struct error *error);
