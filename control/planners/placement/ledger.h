/* Adds up where requests are answered, into a forecast. Private to this folder. */
#pragma once

#include "control/planners/placement/planning.h"

/* Start it as {.planning = ...}. */
struct ledger {
    const struct planning *planning;
    double local, peer, missed; /* requests */
    double late; /* misses by way of another router, with a round trip beyond the reach */
    double hops, delay;
    double volume, hit_volume;
    double footprint, bare_footprint; /* size times hops, with caches and with none */
};

/* Requests that enter at one router for objects of one origin and size. */
struct flow {
    uint32_t ingress, origin;
    double requests, size;
};

static inline struct flow flow_of(const struct planning *planning, uint32_t object,
                                  const struct object_asker *asker)
{
    const struct problem_object *asked = &planning->problem->objects[object];
    double pieces = planning_piece_count(planning, object);
    return (struct flow){asker->router, asked->origin, asker->requests / pieces,
                         (double)asked->size * pieces};
}

/* A `holder` of PLAN_NONE is a miss. */
void ledger_add(struct ledger *ledger, struct flow flow, uint32_t holder);

/* A miss that goes to the origin by way of a router. */
void ledger_miss_through(struct ledger *ledger, struct flow flow, uint32_t router);

/* Adds the requests for objects that the demand does not list, as misses straight to the
 * origins. */
void ledger_unlisted(struct ledger *ledger);
void ledger_unlisted_of(struct ledger *ledger, uint32_t origin);

struct plan_forecast ledger_forecast(const struct ledger *ledger);
