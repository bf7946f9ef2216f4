/* Carries the cache over a restart, in a snapshot in the state folder. Loading and saving do
 * nothing without that folder or with `cache.warm_restart` off, and log what they did. */
#pragma once

#include "dataplane/router/router.h"

/* Before router_start. A file that cannot be used leaves the cache empty. */
void warm_restart_load(struct router *router);

/* After router_stop. It uses up the eviction order, so the router can then only be destroyed. */
bool warm_restart_save(struct router *router, struct error *error);
