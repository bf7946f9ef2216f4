/* Chooses one holder for each of a list of objects: equations 10 to 13 of RACP. Private to this
 * folder. */
#pragma once

#include "control/planners/placement/planning.h"

enum { DISTANCE_PAIR_LIMIT = 50000000 }; /* routers times objects, to place by distance */

struct holder_choice {
    struct object_list list; /* the most popular first; together they fit the sum of `room` */
    uint64_t *room;          /* by router; it is used up */

    uint32_t *router; /* by place in the list; PLAN_NONE where unequal sizes left no room */
    bool exact;       /* the objects are of one size, and there was time */
};

bool holders_choose(struct planning *planning, struct holder_choice *holders);
