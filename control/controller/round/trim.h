/* Cuts a plan down to what policies can carry. Clients choose the names, so a plan that is too
 * large must not stop the controller from planning for everyone else. */
#pragma once

#include "control/planners/plan.h"

/* In bytes of JSON. */
struct trim_limits {
    uint64_t policy; /* the names and partitions of one router */
    uint64_t plan;   /* the names of all routers, with a directory that they share counted once */
};

/* Drops the objects with the least demand per byte of name from all placements and directories,
 * until the plan is within the limits or has none. Sets *dropped to their number. The problem's
 * names are NDN names. The forecast is not updated, and objects in pieces all stay. */
bool plan_trim(struct plan *plan, const struct problem *problem, struct trim_limits limits,
               uint32_t *dropped, struct error *error);
