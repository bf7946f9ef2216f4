/* Whether routers can take a decision. One that they would refuse must not be adopted, or new
 * routes could not be pushed. */
#pragma once

#include "common/rpc/management.h"
#include "control/controller/round/decision.h"

/* Of a request's limit, what a policy's names and partitions may take; the rest is for its routes.
 */
#define POLICY_NAMES_LIMIT (MANAGEMENT_REQUEST_LIMIT - 2 * MIB)
/* The names of all its policies, which bounds the history and its files. */
#define DECISION_NAMES_LIMIT (256 * MIB)

bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error);
