/* rib/register, rib/unregister, rib/list and fib/list. */
#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"

#define EXPIRATION_LIMIT_MS (UINT64_C(1) << 42) /* 139 years; a longer one is never */

enum { ROUTE_ROOM = 48 };

/* The result is the request with its defaults. */
static enum nfd_status read_route(struct call *call, struct route *route)
{
    const uint64_t *number = call->given.number;
    const struct face *face = nfd_named_face(call);
    if (number[PARAMETER_ORIGIN] > UINT16_MAX || number[PARAMETER_COST] > UINT32_MAX)
        return refuse(call, STATUS_MALFORMED, "an Origin has 16 bits, and a Cost 32");
    *route = (struct route){.face = face ? face->id : 0,
                            .cost = (uint32_t)number[PARAMETER_COST],
                            .origin = (uint16_t)number[PARAMETER_ORIGIN],
                            .flags = ROUTE_INHERIT,
                            .owner = call->request->interest.face};
    call->result = call->given;
    parameters_set(&call->result, PARAMETER_FACE_ID,
                   face ? route->face : number[PARAMETER_FACE_ID]);
    parameters_set(&call->result, PARAMETER_ORIGIN, route->origin);
    return STATUS_OK;
}

/* So that, unless they are many, longer prefixes have inherited a change when it is answered. A
 * change that none inherits spends no time on what other faces have left to do. */
static enum nfd_status settle(struct call *call, bool changed)
{
    if (rib_is_passing_on(router_rib(call->router), call->given.bytes[PARAMETER_NAME]))
        router_settle_routes(call->router);
    return changed ? STATUS_OK : STATUS_FAILED;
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
    return settle(call, done);
}

enum nfd_status nfd_rib_register(struct call *call)
{
    struct route route;
    enum nfd_status status = read_route(call, &route);
    if (status == STATUS_OK)
        status = add_route(call, route);
    if (status != STATUS_OK)
        call->result.present = 0;
    return status;
}

enum nfd_status nfd_rib_unregister(struct call *call)
{
    struct route route;
    enum nfd_status status = read_route(call, &route);
    if (status != STATUS_OK)
        return status;
    return settle(call, router_drop_route(call->router, call->given.bytes[PARAMETER_NAME],
                                          route.face, route.origin, &call->error));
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

typedef uint8_t *write_fn(uint8_t *out, const struct rib *rib, const struct name_row *row);

/* Other hosts see only the prefixes that they could register. */
static bool is_shown_to_others(const struct call *call, struct name prefix)
{
    return !name_is_scoped(prefix) &&
           authority_covers(router_registration_rules(call->router)->accept, prefix);
}

static void add_prefix(struct call *call, const struct name_row *row, write_fn *write)
{
    uint8_t entry[PACKET_SIZE_LIMIT + (RIB_ROUTE_LIMIT + 1) * ROUTE_ROOM];
    struct name prefix = name_row_name(row);
    if (call->remote && !is_shown_to_others(call, prefix))
        return;
    uint8_t *at = tlv_write(entry, TLV_NAME, prefix.bytes, prefix.size);
    at = write(at, router_rib(call->router), row);
    dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at));
}

/* Prefixes with only plain routes come first, and then the others by name. */
static enum nfd_status list(struct call *call, write_fn *write)
{
    const struct rib *rib = router_rib(call->router);
    struct listing *listing = call->listing;
    while (!listing->table_done) {
        if (!dataset_goes_on(call))
            return STATUS_AGAIN;
        const struct name_row *row = dataset_next_row(call, rib->fib);
        listing->table_done = !row;
        if (row && rib_is_plain(rib, name_row_name(row)))
            add_prefix(call, row, write);
    }
    while (dataset_goes_on(call)) {
        struct name last = {listing->last, listing->last_size};
        const struct name_row *row = rib_next(rib, listing->has_last ? &last : NULL);
        if (!row)
            return STATUS_OK;
        add_prefix(call, row, write);
        listing->has_last = true;
        listing->last_size = row->name_size;
        memcpy(listing->last, name_row_name(row).bytes, row->name_size);
    }
    return STATUS_AGAIN;
}

enum nfd_status nfd_rib_list(struct call *call)
{
    if (call->remote && !authority_has_rules(router_registration_rules(call->router)->accept))
        return STATUS_OK;
    call->listing->table_done |=
        call->remote; /* it sees no static routes, of which there may be millions */
    return list(call, write_routes);
}

enum nfd_status nfd_fib_list(struct call *call)
{
    return list(call, write_next_hops);
}
