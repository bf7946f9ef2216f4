/* All origins at one moment, and from them the networks that routes and plans are made for. A table
 * does not change once it is made, so the planning thread may read one that is held for it. */
#pragma once

#include "control/controller/round/network.h"

enum origin_state {
    ORIGIN_IS_UP,
    ORIGIN_IS_HELD,    /* it works, but has failed too often of late */
    ORIGIN_IS_UNKNOWN, /* its router is out of reach, and may still be forwarding */
    ORIGIN_IS_DOWN,
};

struct origin_facts {
    enum origin_state state;
    bool partial; /* applications have registered only longer prefixes */
};

struct origin_table {
    struct network all;
    const struct origin_facts *facts; /* by origin of `all` */
    /* Of each prefix, the unknown origins and the best kind of the working ones: those that serve
     * all of it come first, and among equals those that are not held. A prefix whose origins are
     * all down keeps them, so that its routes are ready when one returns. */
    struct network routed;
    /* One origin of each prefix, since planners take one egress for a name. It is the best one with
     * the least mean delay from all routers, unless the last choice is nearly as good. */
    struct network planned;
    unsigned holders;
    struct arena arena;
};

/* Returns a table that is held once. It copies the origins of `all`, where those of one prefix are
 * side by side and the registered ones are last, and their facts. It borrows the topology, the
 * bindings and the faces' names. `last` may be NULL; its routers are matched by their ids. */
struct origin_table *origin_table_create(const struct network *all,
                                         const struct origin_facts *facts,
                                         const struct distances *live,
                                         const struct origin_table *last, struct error *error);

/* Returns a new table, to stand in until the routers of a new configuration have been heard. It has
 * the origins of `configured`, in an unknown state, and the registered ones of `last` whose routers
 * remain and whose prefixes have no origin there. It keeps the choices of `last`. */
struct origin_table *origin_table_move(const struct origin_table *last,
                                       const struct network *configured,
                                       const struct distances *live, struct error *error);

/* For the event loop's thread. The last release frees the table, which may be NULL. */
struct origin_table *origin_table_hold(struct origin_table *table);
void origin_table_release(struct origin_table *table);

/* Whether two tables of one topology give the same routes. */
bool origin_table_routes_alike(const struct origin_table *a, const struct origin_table *b);

/* Whether a prefix of both tables is planned for another router than in `last`. */
bool origin_table_has_moved(const struct origin_table *table, const struct origin_table *last);

/* Whether routes lead to this origin, which is one of `all`. */
bool origin_table_routes_to(const struct origin_table *table, const struct network_origin *origin);

/* Whether plans are made for this origin, which is one of `all`. */
bool origin_table_plans_for(const struct origin_table *table, const struct network_origin *origin);
