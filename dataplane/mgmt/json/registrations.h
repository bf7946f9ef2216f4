/* Tells a controller which prefixes applications have registered. For the control thread.
 *
 * A route to a peer leads to another router and not to a producer, so it does not count. Both calls
 * take a list of struct name, and return NULL when out of memory. */
#pragma once

#include "dataplane/router/router.h"
#include "strategies/policy/registrations.h"

/* Returns {"registered": [[URI, TURN]], "omitted": N}: the prefixes at or under those of `under`.
 * Each face's prefixes have the turns 0, 1, 2 and so on, and the list is in order of turns, so any
 * start of it is fair to all faces. A prefix may come more than once. */
json_t *registrations_list(const struct router *router, struct list under);

/* Returns {"served": [BOOL], "served_whole": [BOOL]}: for each of `origins`, whether an application
 * has registered it, a shorter prefix of it or a longer one. A longer one does not serve the whole.
 */
json_t *registrations_match(const struct router *router, struct list origins);
