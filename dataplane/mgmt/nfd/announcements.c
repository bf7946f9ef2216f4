/* Routes that come from prefix announcements: rib/announce, and the router's part in self-learning.
 * Each announcement is kept with its route, to be passed on with its producer's signature. */
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"
#include "lookup/app_share.h"
#include "ndn/announcement.h"

/* As in NFD. */
enum { ANNOUNCED_COST = 2048 };
#define LEARNT_ROUTE_LASTS (600 * SECOND)
#define OWN_ANNOUNCEMENT_LEAST (15 * SECOND)
#define OWN_ANNOUNCEMENT_MOST (3600 * SECOND)

#define ANNOUNCED_ROUTE_LIMIT (365UL * 86400 * SECOND)

enum { KEPT_LIMIT = 4096 };

struct kept_announcement {
    LIST_ENTRY(kept_announcement) link;
    uint32_t face;
    uint64_t expiry;
    struct name prefix; /* within `wire` */
    size_t size;
    uint8_t wire[];
};

static void discard(struct nfd *nfd, struct kept_announcement *kept)
{
    LIST_REMOVE(kept, link);
    nfd->announcement_count--;
    free(kept);
}

/* Beyond a face's share, only the route stays. The router then announces the prefix itself. */
static void keep(struct nfd *nfd, const struct packet *carrier, struct name prefix,
                 struct route route)
{
    uint64_t now = clock_now();
    size_t own = 0;
    for (struct kept_announcement *old = LIST_FIRST(&nfd->announcements), *next; old; old = next) {
        next = LIST_NEXT(old, link);
        bool replaced = old->face == route.face && name_equal(old->prefix, prefix);
        if (replaced || old->expiry <= now || !face_table_get(router_faces(nfd->router), old->face))
            discard(nfd, old);
        else
            own += old->face == route.face;
    }
    if (carrier->size > ANNOUNCEMENT_SIZE_LIMIT ||
        !app_share_allows(KEPT_LIMIT, nfd->announcement_count + 1, own + 1))
        return;
    struct kept_announcement *kept = malloc(sizeof *kept + carrier->size);
    if (!kept)
        return;
    *kept = (struct kept_announcement){
        .face = route.face, .expiry = route.expiry, .size = carrier->size};
    memcpy(kept->wire, carrier->wire, carrier->size);
    kept->prefix = (struct name){kept->wire + carrier->name_at, prefix.size};
    LIST_INSERT_HEAD(&nfd->announcements, kept, link);
    nfd->announcement_count++;
}

void announcements_clear(struct nfd *nfd)
{
    for (struct kept_announcement *kept = LIST_FIRST(&nfd->announcements), *next; kept;
         kept = next) {
        next = LIST_NEXT(kept, link);
        discard(nfd, kept);
    }
}

/* 0 if the announcement is out of date. */
static uint64_t route_lifetime(const struct announcement *announcement, uint64_t most)
{
    uint64_t wall = clock_wall();
    if (!validity_holds(announcement->validity, wall))
        return 0;
    uint64_t valid_seconds = (uint64_t)announcement->validity.not_after - wall / SECOND;
    uint64_t lifetime = MIN(announcement->expiration_ms, most / MILLISECOND) * MILLISECOND;
    return valid_seconds < lifetime / SECOND ? valid_seconds * SECOND : lifetime;
}

static enum nfd_status add_route(struct call *call, const struct packet *carrier,
                                 const struct announcement *announcement, uint64_t most)
{
    uint64_t lifetime = route_lifetime(announcement, most);
    uint32_t face = call->request->interest.face;
    struct name prefix = announcement->prefix;
    struct route route = {.face = face,
                          .cost = ANNOUNCED_COST,
                          .origin = ORIGIN_PREFIXANN,
                          .flags = ROUTE_INHERIT,
                          .learnt = call->request->kind == REPORT_ANNOUNCEMENT,
                          .expiry = clock_now() + lifetime,
                          .owner = face};
    if (name_depth(prefix) > RIB_DEPTH_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "Route prefix cannot exceed %d components",
                      RIB_DEPTH_LIMIT);
    /* As in NFD, one that has run out withdraws the route. */
    bool done = lifetime
                    ? router_put_route(call->router, prefix, route, &call->error)
                    : router_drop_route(call->router, prefix, face, route.origin, &call->error);
    if (!done)
        return STATUS_FAILED;
    if (lifetime)
        keep(call->nfd, carrier, prefix, route);
    struct parameters *result = &call->result;
    parameters_set_bytes(result, PARAMETER_NAME, prefix.bytes, prefix.size);
    parameters_set(result, PARAMETER_FACE_ID, face);
    parameters_set(result, PARAMETER_ORIGIN, route.origin);
    parameters_set(result, PARAMETER_COST, route.cost);
    parameters_set(result, PARAMETER_FLAGS, route.flags);
    parameters_set(result, PARAMETER_EXPIRATION, lifetime / MILLISECOND);
    return STATUS_OK;
}

enum nfd_status nfd_rib_announce(struct call *call)
{
    struct cursor wire = call->parameters;
    struct packet carrier = {.wire = (uint8_t *)wire.at, .size = (uint16_t)cursor_left(wire)};
    struct announcement announcement;
    if (packet_decode_network(&carrier) != DROP_NONE || !announcement_read(&carrier, &announcement))
        return refuse(call, STATUS_MALFORMED, "the parameters are not a prefix announcement");
    enum nfd_status status = authorize_command(call, announcement.prefix, &carrier);
    return status == STATUS_OK ? add_route(call, &carrier, &announcement, ANNOUNCED_ROUTE_LIMIT)
                               : status;
}

enum nfd_status announcements_learn(struct call *call)
{
    const struct packet *carrier = &call->request->interest;
    struct announcement announcement;
    if (!announcement_read(carrier, &announcement) || name_is_scoped(announcement.prefix) ||
        !route_lifetime(&announcement, LEARNT_ROUTE_LASTS)) {
        router_drop(call->router, DROP_BAD_ANNOUNCEMENT);
        return STATUS_FORBIDDEN;
    }
    enum nfd_status status = authorize_announcement(call, carrier, announcement.prefix);
    return status == STATUS_OK ? add_route(call, carrier, &announcement, LEARNT_ROUTE_LASTS)
                               : status;
}

void announcements_forget_route(struct nfd *nfd, const struct packet *interest)
{
    struct name longest = {0};
    for (struct prefixes at = prefixes_of(packet_name(interest));
         at.valid && at.depth <= RIB_DEPTH_LIMIT; prefixes_next(&at))
        if (rib_has(router_rib(nfd->router), at.prefix, interest->face, ORIGIN_PREFIXANN))
            longest = at.prefix;
    struct error ignored; /* the next Nack brings it up again */
    if (longest.bytes)
        router_drop_route(nfd->router, longest, interest->face, ORIGIN_PREFIXANN, &ignored);
}

/* Of those whose route is still there, the one that lasts longest; or NULL. */
static const struct kept_announcement *find_kept(const struct nfd *nfd, struct name prefix)
{
    const struct kept_announcement *best = NULL;
    for (const struct kept_announcement *kept = LIST_FIRST(&nfd->announcements); kept;
         kept = LIST_NEXT(kept, link))
        if (name_equal(kept->prefix, prefix) && (!best || kept->expiry > best->expiry) &&
            rib_has(router_rib(nfd->router), prefix, kept->face, ORIGIN_PREFIXANN))
            best = kept;
    return best;
}

/* It lasts as long as the prefix's routes, within bounds. */
static size_t write_own(uint8_t out[ANNOUNCEMENT_SIZE_LIMIT], const struct rib *rib,
                        struct name prefix)
{
    struct route routes[RIB_ROUTE_LIMIT];
    uint64_t now = clock_now(), until = now + OWN_ANNOUNCEMENT_LEAST;
    for (size_t left = rib_routes(rib, prefix, routes); left; left--)
        until = MAX(until, routes[left - 1].expiry ? routes[left - 1].expiry : UINT64_MAX);
    uint64_t lifetime = MIN(until - now, OWN_ANNOUNCEMENT_MOST);
    return announcement_encode(out, prefix, clock_wall() / MILLISECOND, lifetime / MILLISECOND);
}

struct discovery_answer {
    const struct packet *data;
    struct cursor announcement;
};

static void send_answer(struct engine *engine, void *context)
{
    const struct discovery_answer *answer = context;
    engine_answer_discovery(engine, answer->data, answer->announcement);
}

void announcements_answer(struct nfd *nfd, const struct packet *data)
{
    const struct rib *rib = router_rib(nfd->router);
    const struct name_row *row = name_table_longest(rib->fib, packet_name(data));
    const struct kept_announcement *kept = row ? find_kept(nfd, name_row_name(row)) : NULL;
    uint8_t own[ANNOUNCEMENT_SIZE_LIMIT];
    struct discovery_answer answer = {.data = data};
    if (kept)
        answer.announcement = cursor_over(kept->wire, kept->size);
    else if (row)
        answer.announcement = cursor_over(own, write_own(own, rib, name_row_name(row)));
    worker_call(router_worker(nfd->router, 0), send_answer, &answer);
}
