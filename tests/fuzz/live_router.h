/* A whole router, DPDK included, whose threads never start: nothing that it is told is ever sent.
 * It lasts from one input to the next, and has the face `up`. */
#pragma once

#include "dataplane/router.h"

struct router *live_router(void);
