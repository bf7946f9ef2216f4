/* rib/register, rib/unregister, rib/list and fib/list. */
#include "common/clock.h"
#include "dataplane/nfd/verbs.h"

#define EXPIRATION_LIMIT_MS (UINT64_C(1) << 42) /* 139 years; a longer one is never */

enum { ROUTE_ROOM = 48 };

/* The result is the request with its defaults. */
static enum nfd_status read_route(struct call *call, struct route *route)
{
    const uint64_t *number = call->given.number;
    const struct link *link = nfd_named_face(call);
    if (number[PARAMETER_ORIGIN] > UINT16_MAX || number[PARAMETER_COST] > UINT32_MAX)
        return refuse(call, STATUS_MALFORMED, "an Origin has 16 bits, and a Cost 32");
    *route = (struct route){link ? link->face.id : 0, (uint32_t)number[PARAMETER_COST],
                            (uint16_t)number[PARAMETER_ORIGIN], ROUTE_INHERIT, 0};
    call->result = call->given;
    parameters_set(&call->result, PARAMETER_FACE_ID,
                   link ? route->face : number[PARAMETER_FACE_ID]);
    parameters_set(&call->result, PARAMETER_ORIGIN, route->origin);
    return STATUS_OK;
}

static enum nfd_status add_route(struct call *call, struct route route)
{
    const struct parameters *given = &call->given;
    struct name prefix = given->bytes[PARAMETER_NAME];
    if (name_depth(prefix) > RIB_DEPTH_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "Route prefix cannot exceed %d components",
                      RIB_DEPTH_LIMIT);
    if (!route.face)
        return refuse(call, STATUS_NO_FACE, "Face not found");
    if (parameters_have(given, PARAMETER_FLAGS))
        route.flags = given->number[PARAMETER_FLAGS] & ROUTE_PLAIN;
    parameters_set(&call->result, PARAMETER_COST, route.cost);
    parameters_set(&call->result, PARAMETER_FLAGS, route.flags);
    uint64_t lasts = given->number[PARAMETER_EXPIRATION];
    if (parameters_have(given, PARAMETER_EXPIRATION) && lasts < EXPIRATION_LIMIT_MS)
        route.expiry = clock_now() + lasts * MILLISECOND;
    bool done =
        route.expiry && !lasts
            ? router_drop_route(call->router, prefix, route.face, route.origin, &call->error)
            : router_put_route(call->router, prefix, route, &call->error);
    return done ? STATUS_OK : STATUS_FAILED;
}

enum nfd_status nfd_rib_register(struct call *call)
{
    struct route route;
    enum nfd_status status = read_route(call, &route);
    if (status == STATUS_OK && (status = add_route(call, route)) != STATUS_OK)
        call->result.present = 0;
    return status;
}

enum nfd_status nfd_rib_unregister(struct call *call)
{
    struct route route;
    enum nfd_status status = read_route(call, &route);
    if (status != STATUS_OK)
        return status;
    return router_drop_route(call->router, call->given.bytes[PARAMETER_NAME], route.face,
                             route.origin, &call->error)
               ? STATUS_OK
               : STATUS_FAILED;
}

static uint8_t *write_routes(uint8_t *out, const struct rib *rib, const struct name_row *row)
{
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, name_row_name(row), routes);
    for (const struct route *route = routes; route < routes + count; route++) {
        uint8_t *at = tlv_write_integer(out, NFD_FACE_ID, route->face);
        at = tlv_write_integer(at, NFD_ORIGIN, route->origin);
        at = tlv_write_integer(at, NFD_COST, route->cost);
        at = tlv_write_integer(at, NFD_FLAGS, route->flags);
        if (route->expiry) {
            uint64_t now = clock_now();
            at = tlv_write_integer(at, NFD_EXPIRATION,
                                   (MAX(route->expiry, now) - now) / MILLISECOND);
        }
        out = nfd_wrap(NFD_ITEM, out, at);
    }
    return out;
}

static uint8_t *write_next_hops(uint8_t *out, const struct rib *rib, const struct name_row *row)
{
    struct next_hops list = fib_next_hops(row);
    for (size_t i = 0; i < list.count; i++) {
        uint8_t *at = tlv_write_integer(out, NFD_FACE_ID, list.hops[i].face);
        out = nfd_wrap(NFD_ITEM, out, tlv_write_integer(at, NFD_COST, list.hops[i].cost));
    }
    return out;
}

static enum nfd_status list(struct call *call,
                            uint8_t *write(uint8_t *, const struct rib *, const struct name_row *))
{
    const struct rib *rib = &call->router->plane.links.rib;
    uint8_t entry[PACKET_SIZE_LIMIT + (RIB_ROUTE_LIMIT + 1) * ROUTE_ROOM];
    uint64_t cursor = 0;
    for (const struct name_row *row; (row = name_table_next(rib->fib, &cursor));) {
        struct name prefix = name_row_name(row);
        uint8_t *at = write(tlv_write(entry, TLV_NAME, prefix.bytes, prefix.size), rib, row);
        if (!dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at)))
            break;
    }
    return STATUS_OK;
}

enum nfd_status nfd_rib_list(struct call *call)
{
    return list(call, write_routes);
}

enum nfd_status nfd_fib_list(struct call *call)
{
    return list(call, write_next_hops);
}
