/* The routing table: routes with an origin, flags and an expiry, from which the FIB's rows follow
 * as they do in NFD. A prefix, a face and an origin name one route, so no origin erases another's.
 *
 * A prefix's next hops are its own routes, the cheapest for each face, and then the ROUTE_INHERIT
 * routes of its ancestors, the nearest first, up to and including the first that captures.
 *
 * A *plain* route is static, has both flags and does not expire. A prefix that has no others lives
 * in the FIB alone, and costs nothing here. All calls are for the FIB's one writer. */
#pragma once

#include "lookup/fib.h"

/* NFD's numbers; any other may be used too. */
enum route_origin {
    ORIGIN_APP = 0,
    ORIGIN_AUTOREG = 64,
    ORIGIN_CLIENT = 65,
    ORIGIN_AUTOCONF = 66,
    ORIGIN_NLSR = 128,
    ORIGIN_PREFIXANN = 129,
    ORIGIN_CONTROLLER = 254, /* ours */
    ORIGIN_STATIC = 255,
};

enum route_flags {
    ROUTE_INHERIT = 1, /* longer prefixes get this next hop too */
    ROUTE_CAPTURE = 2, /* this prefix and longer ones get none from shorter ones */
    ROUTE_PLAIN = ROUTE_INHERIT | ROUTE_CAPTURE,
};

enum {
    RIB_DEPTH_LIMIT = 32,     /* components in the prefix of a route that does not capture */
    RIB_ROUTE_LIMIT = 256,    /* of one prefix */
    RIB_ENTRY_LIMIT = 1 << 21 /* prefixes with routes that are not plain, and their ancestors */
};

struct route {
    uint32_t face, cost;
    uint16_t origin;
    uint8_t flags;
    uint64_t expiry; /* 0 is never */
};

/* Zero it but for `fib`. It must not move afterwards. */
struct rib {
    struct name_table *fib;
    struct name_table entries; /* made with the first route that is not plain */
    uint64_t next_expiry;      /* 0 where there is none */
};

void rib_destroy(struct rib *rib);

/* Adds a route, or replaces that of the same face and origin. On failure the prefix is as it was.
 */
bool rib_add(struct rib *rib, struct name prefix, struct route route, struct error *error);

/* Removing what is absent succeeds. */
bool rib_remove(struct rib *rib, struct name prefix, uint32_t face, uint16_t origin,
                struct error *error);

/* Reads all entries; and with `had_plain`, which a face that ever had a plain route needs, the
 * whole FIB. */
bool rib_remove_face(struct rib *rib, uint32_t face, bool had_plain, struct error *error);

/* Removes a face's routes of one origin but ORIGIN_STATIC, reading all entries. */
bool rib_remove_origin(struct rib *rib, uint32_t face, uint16_t origin, struct error *error);

/* Removes the routes whose time is up, reading all entries if there is one. */
bool rib_expire(struct rib *rib, uint64_t now, struct error *error);

/* Copies a prefix's own routes, plain ones too, and returns how many. Each prefix that has any is a
 * row of the FIB. */
size_t rib_routes(const struct rib *rib, struct name prefix, struct route routes[RIB_ROUTE_LIMIT]);

bool rib_has(const struct rib *rib, struct name prefix, uint32_t face, uint16_t origin);

static inline bool route_is_plain(const struct route *route)
{
    return route->origin == ORIGIN_STATIC && route->flags == ROUTE_PLAIN && !route->expiry;
}
