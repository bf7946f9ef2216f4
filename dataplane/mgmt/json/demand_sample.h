/* The part of a demand report that lets the controller try strategies: the latest events of the
 * sampled names (lookup/sketch/request_sample.h), and what the router can run. */
#pragma once

#include "dataplane/mgmt/json/operations.h"

/* Returns a new object, or NULL when out of memory. For a long job. */
json_t *demand_sample_report(struct router *router, const struct demand_arguments *arguments);
