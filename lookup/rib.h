/* The routing table: routes with an origin, flags and an expiry, from which the FIB's rows follow
 * as they do in NFD. A prefix, a face and an origin name one route, so no origin erases another's.
 *
 * A prefix's next hops are its own routes, the cheapest for each face, and then the ROUTE_INHERIT
 * routes of its ancestors, the nearest first, up to and including the first that captures.
 *
 * A *plain* route is the operator's, is static, has both flags and does not expire. A prefix with
 * only plain routes lives in the FIB alone, and costs nothing here.
 *
 * An application's route is charged to the face that asked for it, within the limits of
 * lookup/app_share.h. It never causes one of the operator's to be refused: it gives way where both
 * do not fit.
 *
 * No call takes time in proportion to the table. A change writes its own prefix's row at once, and
 * leaves the rest to rib_step. All calls are for the FIB's one writer. */
#pragma once

#include <sys/queue.h>

#include <bsd/sys/tree.h>

#include "lookup/fib.h"

/* NFD's numbers; any other may be used too. */
enum route_origin {
    ORIGIN_APP = 0,
    ORIGIN_AUTOREG = 64,
    ORIGIN_CLIENT = 65,
    ORIGIN_AUTOCONF = 66,
    ORIGIN_NLSR = 128,
    ORIGIN_PREFIXANN = 129,
    ORIGIN_CONTROLLER = 254, /* Cairn's own */
    ORIGIN_STATIC = 255,
};

/* As opposed to the operator, the controller or a routing daemon. */
static inline bool route_origin_is_application(uint64_t origin)
{
    return origin == ORIGIN_APP || origin == ORIGIN_CLIENT || origin == ORIGIN_PREFIXANN;
}

enum route_flags {
    ROUTE_INHERIT = 1, /* longer prefixes get this next hop too */
    ROUTE_CAPTURE = 2, /* this prefix and longer ones get none from shorter ones */
    ROUTE_PLAIN = ROUTE_INHERIT | ROUTE_CAPTURE,
};

enum {
    RIB_DEPTH_LIMIT = 32, /* components in the prefix of a route that does not capture */

    /* The limits below are for each prefix. */
    RIB_OPERATOR_ROUTES = 256,
    RIB_APP_NEXT_HOPS = 96,
    RIB_OWNER_ROUTES = 48, /* routes that one face asked for */
    RIB_APP_ORIGINS = 8,   /* applications' routes to one face */
    RIB_APP_REPEATS = 96,  /* applications' routes beyond the first to each face */
    RIB_ROUTE_LIMIT = RIB_OPERATOR_ROUTES + RIB_APP_NEXT_HOPS + RIB_APP_REPEATS,

    /* A prefix can always inherit this many next hops, and more while the RIB is under
     * `inherited_limit`. */
    RIB_INHERITED_FREELY = 8,
};

struct route {
    uint32_t face, cost;
    uint16_t origin;
    uint8_t flags;
    bool learnt;     /* by self-learning */
    uint64_t expiry; /* 0 is never */
    uint32_t owner;  /* the face that asked for it; 0 for the operator and the controller */
};

/* Bytes count a route's part of the RIB and of the FIB. */
struct rib_usage {
    uint64_t routes, bytes;
};

/* A circular list, whose members can leave it without knowing which list it is. */
struct rib_ring {
    struct rib_ring *next, *previous;
};

/* Hears of each application's route that comes (1) or goes (-1). A route that is replaced comes
 * before its old form goes. It must not call the RIB. */
typedef void rib_observe_fn(void *observer, struct name prefix, const struct route *route,
                            int change);

struct rib {
    struct name_table *fib;

    /* Totals for all applications. rib_init derives the limits from the FIB's. */
    struct rib_usage used, limit;
    struct rib_usage lasting; /* the part of `used` that leads to a face other than its owner */
    uint64_t inherited, inherited_limit;
    uint64_t displaced; /* applications' routes removed to make room for the operator's */
    uint64_t registration_changes; /* times that a route_is_registration came or went */

    rib_observe_fn *observe; /* may be NULL */
    void *observer;

    RB_HEAD(rib_entries, rib_entry) entries; /* by name, so longer prefixes follow their ancestor */
    RB_HEAD(rib_expiries, rib_record) expiries;  /* the soonest first */
    RB_HEAD(rib_accounts, rib_account) accounts; /* by face */
    LIST_HEAD(, rib_entry) displaceable;         /* entries with only applications' routes */
    TAILQ_HEAD(, rib_update) updates; /* changes that longer prefixes have yet to inherit */
    struct rib_ring leaving;          /* routes that are to be removed */
    SLIST_HEAD(, rib_account) swept;  /* faces whose plain routes are to be removed */
    uint64_t sweep_cursor, sweep_rebuilds;
};

/* It must not move afterwards. A zeroed one may be destroyed. */
void rib_init(struct rib *rib, struct name_table *fib);
void rib_destroy(struct rib *rib);

/* The `spare_bytes` that a FIB of so many rows needs for all that applications can put in it. */
uint64_t rib_spare_bytes(uint32_t row_limit);

/* Adds a route, or replaces the one with the same face and origin. On failure the prefix is
 * unchanged. */
bool rib_add(struct rib *rib, struct name prefix, struct route route, struct error *error);

/* Removing what is absent succeeds. */
bool rib_remove(struct rib *rib, struct name prefix, uint32_t face, uint16_t origin,
                struct error *error);

/* Schedules the routes to a closed face for removal by rib_step. Set `had_plain` if the face ever
 * had a plain route; the steps then scan the whole FIB. */
bool rib_remove_face(struct rib *rib, uint32_t face, bool had_plain, struct error *error);

/* Schedules for removal only the routes that an application registered on a face: ndn-cxx gives
 * them ORIGIN_APP, and NDNts ORIGIN_CLIENT. */
void rib_remove_registrations(struct rib *rib, uint32_t face);

/* Does a little of what is due: removes a route that has expired or lost its face, and passes a
 * change on to one longer prefix. False when it could do nothing. */
bool rib_step(struct rib *rib, uint64_t now);

/* Whether any routes that were scheduled for removal are still there. */
bool rib_is_removing(const struct rib *rib);

/* Whether rib_is_removing, or some prefixes have yet to inherit a change. */
bool rib_is_changing(const struct rib *rib);

/* Whether longer prefixes have yet to inherit a change of this one. */
bool rib_is_passing_on(const struct rib *rib, struct name prefix);

/* Copies a prefix's own routes, plain ones too, and returns how many. Each prefix that has any is a
 * row of the FIB. */
size_t rib_routes(const struct rib *rib, struct name prefix, struct route routes[RIB_ROUTE_LIMIT]);

bool rib_has(const struct rib *rib, struct name prefix, uint32_t face, uint16_t origin);

/* Whether a row of the FIB has only plain routes. */
bool rib_is_plain(const struct rib *rib, struct name prefix);

/* Iterates in byte order over the FIB rows that have a route that is not plain. Returns the row
 * after `after`, or the first if `after` is NULL; NULL after the last. */
const struct name_row *rib_next(const struct rib *rib, const struct name *after);

/* Calls `visit` with the prefix of each registration that leads to a face, the oldest first. It
 * looks at no more than `most` routes of each of two kinds. `visit` must not change the RIB. */
void rib_visit_registrations(const struct rib *rib, uint32_t face, size_t most,
                             void (*visit)(void *context, struct name prefix), void *context);

/* What is charged to one face. */
struct rib_usage rib_usage_of(const struct rib *rib, uint32_t owner);

static inline bool route_is_plain(const struct route *route)
{
    return route->origin == ORIGIN_STATIC && route->flags == ROUTE_PLAIN && !route->expiry &&
           !route->owner;
}

/* Whether an application asked for the route, so that it leads to a producer. */
static inline bool route_is_registration(const struct route *route)
{
    return route->owner && !route->learnt && route_origin_is_application(route->origin);
}
