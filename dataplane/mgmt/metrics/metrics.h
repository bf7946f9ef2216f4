/* A router's status in Prometheus's text format, version 0.0.4. For the control thread. */
#pragma once

#include <stdio.h>

#include "dataplane/router/router.h"

/* False when out of memory. */
bool metrics_write(struct router *router, FILE *out);
