/* Whether routers can take a decision. One that they would refuse must not be adopted, or new
 * routes could not be pushed. */
#pragma once

#include "control/controller/decision.h"

bool decision_fits(const struct decision *decision, const struct topology *topology,
                   struct error *error);
