/* Cuts a problem's large objects into pieces, which a planner places as objects of their own, and
 * turns the plan for the pieces into a plan for the objects. Private to this folder.
 *
 * A piece is a hash partition of an object's segments. An object has a power of two of them, so
 * when it grows, each new piece lies within an old one and can stay where that was. */
#pragma once

#include "control/planners/plan.h"

/* An object's first piece keeps the object's number, and the others are numbered from `second`. */
struct cut {
    uint32_t object, count, second;
    uint64_t key;
};

struct pieces {
    struct problem problem; /* with pieces in place of the objects that are cut */
    const struct problem *whole;
    struct cut *cuts; /* by rising key */
    uint32_t cut_count;
    uint32_t *cut_of; /* by object of `problem`: its place in `cuts` from 1, or 0 */
    struct plan previous;
    struct arena arena;
};

/* Finds the median of the capacities above 0, or 0 if there are none. */
bool pieces_usual_cache(const struct problem *problem, uint64_t *cache, struct error *error);

/* Whether an object has many segments, and such a cache holds only a few of its size. */
bool pieces_is_large(const struct problem_object *object, uint64_t cache);

/* Cuts the most requested of the large objects, as far as the limits of a policy and
 * `object_limit` allow. If it cuts none, `cut_count` is 0 and `problem` is not filled. `whole` must
 * have been checked, and must outlast the result. Free the result even if this fails. */
bool pieces_cut(struct pieces *pieces, const struct problem *whole, uint32_t object_limit,
                struct error *error);

/* Rewrites a plan for `pieces->problem` as one for the whole problem. An object whose pieces all
 * have the same holders is placed whole, and any other becomes a plan_spread. */
bool pieces_join(const struct pieces *pieces, struct plan *plan, struct error *error);

void pieces_free(struct pieces *pieces);

static inline uint32_t cut_piece(const struct cut *cut, uint32_t index)
{
    return index ? cut->second + index - 1 : cut->object;
}

static inline uint32_t cut_index(const struct cut *cut, uint32_t piece)
{
    return piece == cut->object ? 0 : piece - cut->second + 1;
}
