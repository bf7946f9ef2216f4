/* One run of a planner: its problem, checked and indexed, and what the planners share in building
 * a plan. Private to this folder. */
#pragma once

#include "common/array.h"
#include "common/clock.h"
#include "control/planners/placement/planners.h"

/* One router's requests for an object. */
struct object_asker {
    uint32_t router;
    double requests;
};

struct object_list {
    uint32_t *objects;
    uint32_t count;
};

struct planning {
    const struct problem *problem;
    const struct planner_settings *settings;
    struct plan *plan;
    struct error *error;
    struct arena scratch; /* freed after the run */
    uint64_t deadline;

    uint32_t routers, objects;
    uint64_t *capacity;   /* by router; 0 for one that reaches no origin */
    uint64_t usual_cache; /* the median of the caches that have room */
    double *totals;       /* by router */
    double *unlisted;     /* by router, the requests for objects that the demand does not list */

    /* Object k is asked for by askers[first_asker[k]] up to the next object's, each router once.
     * Requests that cannot reach their origin are left out. */
    size_t *first_asker;
    struct object_asker *askers;
    double *requests;     /* by object */
    double *origin_share; /* by origin, of the requests */
    double mean_size;     /* of a requested object, by request */

    struct object_list *held; /* by router, what the previous plan placed there */
    struct object_list was_popular;
};

bool planning_check(const struct problem *problem, struct error *error);

/* Fills in everything after `deadline`, from a problem that has been checked. */
bool planning_start(struct planning *planning);

/* Allocate zeroed arrays: SCRATCH for the run, IN_PLAN for the plan's lifetime. On failure they set
 * the run's error. */
#define SCRATCH(planning, pointer, count) \
    ARRAY_IN(&(planning)->scratch, pointer, count, (planning)->error)
#define IN_PLAN(planning, pointer, count) \
    ARRAY_IN(&(planning)->plan->arena, pointer, count, (planning)->error)

// NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare
#define EACH_ASKER(asker, planning, object)                                                       \
    for (const struct object_asker *asker = &(planning)->askers[(planning)->first_asker[object]]; \
         asker < &(planning)->askers[(planning)->first_asker[(object) + 1]]; asker++)
// NOLINTEND(bugprone-macro-parentheses)

static inline bool planning_is_late(const struct planning *planning)
{
    return clock_now() >= planning->deadline;
}

static inline struct distance planning_distance(const struct planning *planning, uint32_t from,
                                                uint32_t to)
{
    return distance_between(planning->problem->distances, from, to);
}

static inline bool planning_reaches(const struct planning *planning, uint32_t from, uint32_t to)
{
    return planning_distance(planning, from, to).hops != UNREACHABLE;
}

static inline bool planning_can_fetch(const struct planning *planning, uint32_t from, uint32_t to)
{
    return reach_covers(planning->settings->reach, planning_distance(planning, from, to));
}

static inline uint64_t planning_size(const struct planning *planning, uint32_t object)
{
    return planning->problem->objects[object].size;
}

/* 1 for a whole object. A request for a piece is only that part of a client's request. */
static inline uint32_t planning_piece_count(const struct planning *planning, uint32_t object)
{
    return MAX(planning->problem->objects[object].piece_count, 1);
}

static inline uint32_t planning_egress(const struct planning *planning, uint32_t object)
{
    return planning->problem->origins[planning->problem->objects[object].origin].egress;
}

/* Whether an object is a piece, or so large that a cache holds only a few. Such objects have few
 * requests each, so the one fetch from the origin that follows a move counts against that move. */
bool planning_is_large(const struct planning *planning, uint32_t object);

/* Whether a request from `from` meets `router` on its way to `to`. */
bool planning_passes(const struct planning *planning, uint32_t from, uint32_t to, uint32_t router);

/* The objects with a positive score, the highest first; ties keep their order. */
bool planning_rank(struct planning *planning, const double *scores, struct object_list *ranked);

/* Sets the objects placed at a router, and counts those that moved. Call it once for each
 * router. */
bool planning_place(struct planning *planning, uint32_t router, struct object_list list);

/* Sets the plan's popular objects. */
bool planning_expect(struct planning *planning, struct object_list popular);

/* Merges a JSON object into the plan's details, and releases it. */
bool planning_add_details(struct planning *planning, json_t *details);

/* Sets the plan's `reason`. */
void planning_explain(struct planning *planning, const char *format, ...) PRINTF_LIKE(2);

bool racp_solve(struct planning *planning);
bool cphr_solve(struct planning *planning);
bool fin_solve(struct planning *planning);
bool optimal_solve(struct planning *planning);
