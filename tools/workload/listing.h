/* Demand by router and name, as it is read or drawn. */
#pragma once

#include "control/planners/placement/planners.h"
#include "tools/workload/popularity.h"

struct demand_listing {
    struct topology *topology;
    bool open; /* the topology has no links, and takes each new router that the demand names */
    const struct planner *planner; /* whose limit on objects holds while they are read; or NULL */

    struct dictionary names;
    struct problem_object *objects; /* with a size of 0 where none was given */
    struct problem_demand *rows;
    size_t row_count, row_room, object_room, node_room;
    uint32_t *recent; /* rows by a hash of their router and object, from 1 */
};

/* A table with the columns node, name, requests and perhaps size. */
bool listing_read_table(struct demand_listing *listing, const char *path, struct error *error);

/* Requests that name no node enter at `client`. */
bool listing_read_trace(struct demand_listing *listing, const char *path, uint32_t client,
                        struct error *error);

struct synthetic_demand {
    struct popularity_law law;
    const uint32_t *clients;
    uint32_t client_count;
    uint64_t requests; /* to draw; 0 gives each client the expected counts of a million */
    double variety;    /* the sigma of a log-normal factor on each client, and on each count */
    uint64_t seed;
};

/* The objects are named /o/RANK, from 0. */
bool listing_generate(struct demand_listing *listing, const struct synthetic_demand *demand,
                      struct error *error);

void listing_free(struct demand_listing *listing);
