/* A running router's strategies by prefix. For the control thread.
 *
 * A change takes effect under traffic. On failure nothing has changed, and an error about one key
 * blames it. */
#pragma once

#include "dataplane/router/app_strategies.h"
#include "dataplane/router/router.h"

/* What applies outside all prefixes with their own: the policy's, else the configuration's. */
struct prefix_strategy router_strategy(const struct router *router);

/* What applies to a name. */
struct strategy_in_force router_strategy_for(const struct router *router, struct name name);

/* For reading: the prefixes with a strategy of their own, and those that applications chose. */
const struct name_table *router_strategies(const struct router *router);
const struct app_strategies *router_app_strategies(const struct router *router);

bool router_set_prefix(struct router *router, const struct prefix_config *prefix,
                       struct error *error);
bool router_unset_prefix(struct router *router, struct name prefix, struct error *error);

/* Whether a prefix has a strategy of its own, and whether router_set_prefix would change nothing.
 */
bool router_has_prefix(const struct router *router, struct name prefix);
bool router_prefix_is_as(const struct router *router, const struct prefix_config *prefix);

/* Gives a prefix its own row of the forwarding strategies, or INHERITED. How it is cached stays as
 * it is. A new row of the table is charged to the face `owner`. */
bool router_set_forwarding(struct router *router, struct name prefix, uint8_t forwarding,
                           const struct parameter_values *parameters, uint32_t owner,
                           struct error *error);
