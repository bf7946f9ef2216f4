/* Merges the routers' reports of demand into one problem for a planner. */
#pragma once

#include "control/controller/round/network.h"
#include "control/planners/problem.h"
#include "lookup/index/name_table.h"

struct merged_demand {
    /* The demand is the raw counts, sorted by router, with one row for each router and object. The
     * names point into the reports, which must outlast the problem. */
    struct problem problem;
    double requests;      /* in all */
    double sample;        /* the requests that one sampled request stands for */
    double mean_segments; /* of a requested object */
    double packets;       /* in the objects that have been requested lately */
    double packet_size;   /* the mean of those, in the unit of the capacities */
    uint64_t one_hit_names;
    uint32_t unplanned;        /* objects that demand_merge_keep left out */
    struct name_table origins; /* by prefix: an index into the problem's origins */
    struct arena arena;
};

/* `reports` is by router. Names that were seen once in the whole network count only in the totals.
 * Names that no origin serves, or that keep bringing no Data, are ignored. The result must not
 * move. Free it even if this fails. */
bool demand_merge(struct merged_demand *merged, const struct network *network,
                  const struct distances *distances, const struct demand_report *reports,
                  struct error *error);

/* The origin that serves a name, or NULL. */
const struct problem_origin *demand_merge_origin(const struct merged_demand *merged,
                                                 struct name name);

struct ranked_object {
    double requests;
    uint32_t object;
};

/* All of a problem's objects, those that are asked for most first. NULL when out of memory. */
const struct ranked_object *demand_merge_rank(const struct problem *problem, struct arena *arena);

/* Leaves out all but the `most` objects that are asked for most. The rest count in the totals. */
bool demand_merge_keep(struct merged_demand *merged, uint32_t most, struct error *error);

void demand_merge_free(struct merged_demand *merged);
