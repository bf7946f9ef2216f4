/* Chooses one router to hold each of a list of objects: equations 10 to 13 of RACP. Private to this
 * folder. */
#pragma once

#include "control/planners/placement/planning.h"

enum { DISTANCE_PAIR_LIMIT = 50000000 }; /* routers times objects, to place by distance */

struct holder_choice {
    struct object_list list; /* the most popular first; together they fit the sum of `room` */
    uint64_t *room;          /* by router; reduced by what is placed */
    double refill; /* what fetching an object from the origin costs, in the unit of the gains */

    uint32_t *router; /* result, by index in `list`; PLAN_NONE if the object found no room */
    bool exact;       /* result: optimal, as sizes are equal and time did not run out */
};

bool holders_choose(struct planning *planning, struct holder_choice *holders);
