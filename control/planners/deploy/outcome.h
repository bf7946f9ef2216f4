/* What a run of the deployment planner found. Private to this folder. */
#pragma once

#include "control/planners/deploy/budget.h"

/* The greedy algorithm in each mode, and then the nodes' capacities. */
enum { CURVE_CAPACITIES = MODE_LINK + 1, CURVE_COUNT };

struct deploy_outcome {
    const struct deploy_options *options;
    struct arena arena;
    struct traffic_matrix traffic;
    struct backbone backbone;
    struct items items;
    struct budget budget;

    struct deployment deployment;
    struct steady_state state;
    double greedy_cost;
    uint32_t swaps;
    uint64_t trials;
    bool optimal;

    /* By link. Deployed, a router's caches are one store, and it ranks segments. */
    double *after, *deployed;

    struct curve {
        double costs[LAYOUT_CACHE_LIMIT + 1];
        uint32_t points; /* 0 for one that was not worked out */
    } curves[CURVE_COUNT];
};

/* NULL when out of memory. */
json_t *outcome_document(const struct deploy_outcome *outcome);
