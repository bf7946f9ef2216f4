#include "dataplane/router/faces.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/log.h"
#include "dataplane/memif/memif_transport.h"
#include "dataplane/port/ethernet_transport.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/port/vxlan_transport.h"
#include "dataplane/router/internal.h"

/* A remote that was reported unreachable is trusted again this long after the last report. */
#define DOUBT_LASTS (2 * SECOND)

/* While new remotes are refused, some faces end after this much silence. */
#define IDLE_WHEN_SCARCE (3 * SECOND)
enum {
    FACES_FREED_A_CHECK = 64,
    MANY_FACES_PART = 16, /* an origin with more than this part of all faces has many */
};

static const struct transport *const transports[] = {
    &ethernet_transport, &port_udp_transport, &udp_transport, &stream_transport, &memif_transport,
};

const struct transport *router_transport(enum address_kind scheme, bool on_port)
{
    for (size_t i = 0; i < COUNT_OF(transports); i++)
        if (transports[i]->schemes >> scheme & 1 && transports[i]->on_port == on_port)
            return transports[i];
    return NULL;
}

const struct face_table *router_faces(const struct router *router)
{
    return &router->plane.faces;
}

uint32_t router_face_slots(const struct router *router)
{
    return router->plane.tables.faces.mask + 1;
}

struct traffic router_face_traffic(const struct router *router, const struct face *face)
{
    return plane_face_traffic(&router->plane, face);
}

uint64_t router_face_pit_places(const struct router *router, const struct face *face)
{
    return plane_face_pit_places(&router->plane, face);
}

void router_set_face_mtu(struct router *router, struct face *face, uint64_t mtu)
{
    WRITE_ONCE(face->own_mtu, (uint16_t)MIN(mtu, face->transport->most_mtu(&router->plane, face)));
    WRITE_ONCE(face->mtu, face->own_mtu);
}

struct local_end router_face_local_end(const struct router *router, const struct face *face)
{
    struct local_end end = {0};
    if (face->transport->local_end)
        face->transport->local_end(&router->plane, face, &end);
    return end;
}

static const char *link_fault(const struct plane *plane, const struct face *face)
{
    return face->transport->link_fault ? face->transport->link_fault(plane, face) : NULL;
}

const char *router_face_fault(const struct router *router, const struct face *face)
{
    const char *fault = link_fault(&router->plane, face);
    return fault ? fault : resolver_failure(router, face);
}

const char *router_face_port_name(const struct router *router, const struct face *face)
{
    return face->transport->on_port ? router_port_name(router, face->way) : NULL;
}

const struct sockets *router_sockets(const struct router *router)
{
    return router->sockets;
}

/* Hold the lock. It leaves the face's routes to rib_step. */
static bool remove_with_routes(struct router *router, struct face *face, struct error *error)
{
    bool has_routes = face->routed || face->registered;
    if (has_routes && !rib_remove_face(&router->rib, face->id, face->routed, error))
        return false;
    return face_table_remove(&router->plane.faces, face, error);
}

static enum face_state natural_state(const struct plane *plane, const struct face *face)
{
    bool port_down = face->transport->on_port && !plane->ports[face->way].up;
    bool unconnected = face->followed && READ_ONCE(face->connection);
    bool unresolved = address_is_unresolved(&face->remote);
    bool broken = port_down || unconnected || unresolved || link_fault(plane, face);
    return face->disabled || broken ? FACE_DOWN : FACE_UP;
}

static void follow_link(struct router *router, struct face *face)
{
    if (!face->transport->follow_link || !face->transport->follow_link(&router->plane, face))
        return;
    const char *fault = link_fault(&router->plane, face);
    log_note("face %s: %s", face_label(face).text, fault ? fault : "its link works now");
    router_disable_face(router, face, face->disabled);
}

/* A face for checked keys, which is in no table yet. The caller frees it. */
static struct face *describe(struct router *router, const struct face_config *wanted,
                             struct error *error)
{
    long port =
        address_is_unresolved(&wanted->remote) ? -1 : config_face_port(router->config, wanted);
    const struct transport *transport = router_transport(wanted->remote.kind, port >= 0);
    if (wanted->tunnel && port >= 0)
        transport = &vxlan_transport;
    struct face *face = allocated(calloc(1, transport->face_size), error);
    if (!face)
        return NULL;
    *face = face_of(transport, port >= 0 ? (uint8_t)port : WAY_SOCKETS);
    face->remote = wanted->remote;
    face->tunnel = wanted->tunnel;
    face->own_mtu = (uint16_t)wanted->mtu;
    face->persistency = wanted->transient ? FACE_PERSISTENT : FACE_PERMANENT;
    snprintf(face->name, sizeof face->name, "%s", wanted->name ? wanted->name : "");
    face->flags = (wanted->peer ? FACE_PEER : 0) | (wanted->local ? FACE_LOCAL : 0);
    if (wanted->reliability)
        face->flags |= FACE_RELIABLE;
    face->interest_rate = (uint32_t)wanted->interest_rate;
    if (face->interest_rate)
        face->flags |= FACE_LIMITED;
    if (binding_has_face(&router->config->cache.binding, face->name))
        face->flags |= FACE_BOUND;
    if (transport->describe(&router->plane, wanted, face, error))
        return face;
    free(face);
    return NULL;
}

/* A listener's host name is nearly always one under `listen`, which was resolved at the start. */
static bool resolve_listener(const struct config *config, struct face_config *wanted,
                             struct error *error)
{
    const struct listener_config *listen = config->listen.items;
    for (size_t i = 0; wanted->listener.named && i < config->listen.count; i++)
        if (address_written_alike(&listen[i].address, &wanted->listener))
            wanted->listener = listen[i].address;
    if (address_is_unresolved(&wanted->listener) && !address_resolve(&wanted->listener, error))
        return node_blame(wanted->origin, "listener", error);
    wanted->listener.named = NULL;
    return true;
}

static bool refuse_remote(const struct face *same, const struct face_config *wanted,
                          struct error *error)
{
    error_set(error, ERROR_INPUT, "face '%s' has this remote already", face_label(same).text);
    return node_blame(wanted->origin, "remote", error);
}

/* A face that appeared on demand gives way to the operator's own for the same remote. */
static bool make_way(struct router *router, const struct face_config *wanted,
                     const struct face *face, struct error *error)
{
    struct face *same = face_table_find_same(&router->plane.faces, face);
    if (same && *same->name)
        return refuse_remote(same, wanted, error);
    return !same || remove_with_routes(router, same, error);
}

static bool check_names_are_free(struct router *router, const struct face_config *wanted,
                                 struct error *error)
{
    if (wanted->name && face_table_find_name(&router->plane.faces, wanted->name)) {
        error_set(error, ERROR_INPUT, "there is a face named '%s' already", wanted->name);
        return node_blame(wanted->origin, "name", error);
    }
    const struct face *same = wanted->remote.named ? resolver_find(router, wanted) : NULL;
    return !same || refuse_remote(same, wanted, error);
}

static void tell_transport(struct router *router, const struct face *face)
{
    if (face->transport->changed)
        face->transport->changed(&router->plane, face);
}

/* What a new face needs besides its place in the tables. */
static bool attach(struct router *router, struct face *face, const struct face_config *wanted,
                   struct error *error)
{
    if (wanted->remote.named && !resolver_add(router, face, wanted, error))
        return false;
    return !face->transport->attach || face->transport->attach(&router->plane, face, error);
}

struct face *router_add_face(struct router *router, const struct face_config *wanted,
                             struct error *error)
{
    struct plane *plane = &router->plane;
    struct face_config own = *wanted;
    if (!resolve_listener(router->config, &own, error))
        return NULL;
    struct face_config placed = own;
    if (own.remote.named && own.resolved.kind == own.remote.kind)
        placed.remote = own.resolved;
    if (!config_check_face(router->config, &placed, error) ||
        !check_names_are_free(router, &own, error))
        return NULL;
    struct face *described = describe(router, &placed, error), *face = NULL;
    if (!described)
        return NULL;
    described->state = natural_state(plane, described);
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, &own, described, error))
        face = plane_add_face(plane, described, error);
    pthread_mutex_unlock(&plane->lock);
    free(described);
    if (!face)
        return NULL;
    if (!attach(router, face, &own, error)) {
        struct error ignored; /* the first is the one to tell */
        router_remove_face(router, face, &ignored);
        node_blame(own.origin, "remote", error);
        return NULL;
    }
    tell_transport(router, face);
    follow_link(router, face);
    return face;
}

/* Gives a new description all of `face` but how it is reached. */
static void take_identity(struct face *described, const struct face *face)
{
    struct face moved = *face;
    moved.transport = described->transport;
    moved.remote = described->remote;
    moved.flags |= described->flags & FACE_PADDED;
    moved.way = described->way;
    moved.channel = described->channel;
    moved.allow_place = described->allow_place;
    moved.mtu = described->mtu;
    moved.own_mtu = described->own_mtu;
    moved.room = described->room;
    moved.header_size = described->header_size;
    moved.connection = described->connection;
    moved.followed = described->followed;
    *described = moved;
}

bool router_move_face(struct router *router, struct face *face, const struct face_config *wanted,
                      struct error *error)
{
    struct plane *plane = &router->plane;
    if (!config_check_face(router->config, wanted, error))
        return false;
    struct face *described = describe(router, wanted, error), *moved = NULL;
    if (!described)
        return false;
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, wanted, described, error)) {
        /* What is pending at the old address moves to its next hop. */
        face_set_state(&plane->tables.faces, face, FACE_DOWN);
        take_identity(described, face);
        moved = face_table_replace(&plane->faces, face, described, error);
    }
    pthread_mutex_unlock(&plane->lock);
    router_disable_face(router, moved ? moved : face, face->disabled);
    tell_transport(router, described);
    free(described);
    return moved;
}

struct face *router_find_face(struct router *router, const struct face_config *wanted)
{
    struct face_config own = *wanted;
    struct error ignored; /* router_add_face would say the same */
    if (!resolve_listener(router->config, &own, &ignored) ||
        !config_check_face(router->config, &own, &ignored))
        return NULL;
    if (own.remote.named)
        return resolver_find(router, &own);
    struct face *described = describe(router, &own, &ignored);
    struct face *same = described ? face_table_find_same(&router->plane.faces, described) : NULL;
    free(described);
    return same;
}

static bool tune(struct router *router, struct face *face, const struct face *described)
{
    const struct transport *transport = face->transport;
    WRITE_ONCE(face->own_mtu, described->own_mtu);
    bool changed =
        transport == described->transport && transport->tune && transport->tune(face, described);
    uint8_t flags = described->flags;
    if (flags & FACE_LOCAL) /* its application has set this one */
        flags |= face->flags & FACE_LOCAL_FIELDS;
    if (!changed && READ_ONCE(face->mtu) == described->mtu && face->flags == flags &&
        face->persistency == described->persistency &&
        face->interest_rate == described->interest_rate)
        return false;
    face_table_limit(&router->plane.faces, face, described->interest_rate);
    WRITE_ONCE(face->mtu, described->mtu);
    WRITE_ONCE(face->flags, flags);
    WRITE_ONCE(face->persistency, described->persistency);
    tell_transport(router, face);
    return true;
}

bool router_tune_face(struct router *router, struct face *face, const struct face_config *wanted)
{
    struct face_config own = *wanted;
    struct error impossible;
    if (!resolve_listener(router->config, &own, &impossible))
        return false;
    if (own.remote.named) {
        resolver_tune(router, face, &own);
        own.remote = face->remote;
    } else {
        resolver_forget(router, face);
    }
    struct face *described = describe(router, &own, &impossible);
    bool changed = described && tune(router, face, described);
    free(described);
    return changed;
}

void router_limit_faces_on_demand(struct router *router, uint32_t interest_rate)
{
    struct face_table *faces = &router->plane.faces;
    pthread_mutex_lock(&router->plane.lock);
    faces->interest_rate = interest_rate;
    pthread_mutex_unlock(&router->plane.lock);
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(faces, &slot));)
        if (face->persistency == FACE_ON_DEMAND && face->interest_rate != interest_rate)
            face_table_limit(faces, face, interest_rate);
}

bool router_remove_face(struct router *router, struct face *face, struct error *error)
{
    const bool *held = router->held_faces;
    if (held && held[face->id & router->plane.tables.faces.mask])
        return fail_system(error, "a reload is giving face %s its routes", face_label(face).text);
    pthread_mutex_lock(&router->plane.lock);
    bool removed = remove_with_routes(router, face, error);
    pthread_mutex_unlock(&router->plane.lock);
    plane_wake_workers(&router->plane);
    if (!removed)
        return false;
    resolver_forget(router, face);
    if (face->transport->detach)
        face->transport->detach(&router->plane, face);
    tell_transport(router, face);
    return true;
}

void router_disable_face(struct router *router, struct face *face, bool disabled)
{
    WRITE_ONCE(face->disabled, disabled);
    face_set_state(&router->plane.tables.faces, face, natural_state(&router->plane, face));
    plane_wake_workers(&router->plane);
}

void router_set_persistency(struct router *router, struct face *face, enum persistency persistency)
{
    WRITE_ONCE(face->persistency, (uint8_t)persistency);
    tell_transport(router, face);
    if (face->transport->connects) /* one without a connection now tries again, or ends */
        plane_note_connections(&router->plane);
}

/* Whether a remote has been refused a face since the last call. */
static bool faces_are_scarce(struct router *router)
{
    struct drop_counts drops = {0};
    sockets_count_drops(router->sockets, &drops);
    slow_path_count_drops(router->plane.slow_path, &drops);
    uint64_t before = router->faces_refused;
    router->faces_refused = drops.count[DROP_FACE_LIMIT] + drops.count[DROP_FACE_SHARE];
    return router->faces_refused != before;
}

/* One datagram holds a face for all of `face_idle`, and a remote that loses it gets another with
 * its next. It would miss only its routes, and the Data that it waits for. */
static bool can_make_way(const struct plane *plane, const struct face *face)
{
    if (face->accepted || face->routed || face->registered)
        return false;
    uint32_t of_origin = READ_ONCE(plane->faces.faces_by_origin[face->origin.own]);
    return of_origin > plane->tables.options.face_limit / MANY_FACES_PART ||
           !plane_face_pit_places(plane, face);
}

void router_tick_faces(struct router *router, uint64_t now)
{
    struct plane *plane = &router->plane;
    struct error ignored; /* the face stays, to be tried again */
    uint32_t wanted = faces_are_scarce(router) ? FACES_FREED_A_CHECK : 0;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (READ_ONCE(face->doubted_at) + DOUBT_LASTS < now)
            face_change_state(&plane->tables.faces, face, FACE_DOUBTFUL, FACE_UP);
        follow_link(router, face);
        uint64_t heard = READ_ONCE(face->last_heard);
        if (!face_expires(face) || heard >= now)
            continue;
        if (now - heard > router->config->router.face_idle)
            router_remove_face(router, face, &ignored);
        else if (wanted && now - heard > IDLE_WHEN_SCARCE && can_make_way(plane, face))
            wanted -= router_remove_face(router, face, &ignored);
    }
}
