#include "dataplane/router/faces.h"

#include <stdio.h>

#include "dataplane/port/faces.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/router/internal.h"

/* A remote that was reported unreachable is trusted again this long after the last report. */
#define DOUBT_LASTS (2 * SECOND)

/* While new remotes are refused, some faces end after this much silence. */
#define IDLE_WHEN_SCARCE (3 * SECOND)
enum {
    FACES_FREED_A_CHECK = 64,
    MANY_FACES_PART = 16, /* an origin with more than this part of all faces has many */
};

const struct face_table *router_faces(const struct router *router)
{
    return &router->plane.faces;
}

uint32_t router_face_slots(const struct router *router)
{
    return router->plane.tables.face_mask + 1;
}

struct traffic router_face_traffic(const struct router *router, const struct face *face)
{
    return plane_face_traffic(&router->plane, face);
}

uint64_t router_face_pit_places(const struct router *router, const struct face *face)
{
    return plane_face_pit_places(&router->plane, face);
}

uint16_t router_face_most_mtu(const struct router *router, const struct face *face)
{
    return face_is_on_port(face) ? port_face_most_mtu(&router->plane, face) : UDP_MTU;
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
    bool port_down = face_is_on_port(face) && !plane->ports[face->via].up;
    bool unconnected = face->followed && READ_ONCE(face->connection);
    bool unresolved = address_is_unresolved(&face->remote);
    return face->disabled || port_down || unconnected || unresolved ? FACE_DOWN : FACE_UP;
}

static bool describe(struct router *router, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    *face = (struct face){.remote = wanted->remote,
                          .persistency = wanted->transient ? FACE_PERSISTENT : FACE_PERMANENT};
    snprintf(face->name, sizeof face->name, "%s", wanted->name ? wanted->name : "");
    face->flags = (wanted->peer ? FACE_PEER : 0) | (wanted->local ? FACE_LOCAL : 0);
    face->interest_rate = (uint32_t)wanted->interest_rate;
    if (face->interest_rate)
        face->flags |= FACE_LIMITED;
    if (binding_has_face(&router->config->cache.binding, face->name))
        face->flags |= FACE_BOUND;
    bool unresolved = address_is_unresolved(&wanted->remote);
    long port = unresolved ? -1 : config_face_port(router->config, wanted);
    if (port >= 0)
        return port_face_describe(&router->plane, (uint8_t)port, wanted, face, error);
    if (face_is_stream(face)) {
        face->mtu = STREAM_MTU;
        face->connection = face->followed = CONNECTION_AWAITED;
        return true;
    }
    face->mtu = wanted->mtu ? (uint16_t)wanted->mtu : UDP_MTU;
    if (unresolved && !wanted->listener.kind)
        return true;
    return sockets_choose(router->sockets, &wanted->remote, &wanted->listener, &face->via, error) ||
           node_blame(wanted->origin, "listener", error);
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
    struct face_table *faces = &router->plane.faces;
    struct face *same = face_table_get(faces, face_table_find_same(faces, face));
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

static void wake_threads_for(struct router *router, const struct face *face)
{
    if (face->next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    if (face_is_stream(face))
        streams_follow_faces(sockets_streams(router->sockets));
}

/* What a new face needs besides its place in the tables. */
static bool attach(struct router *router, struct face *face, const struct face_config *wanted,
                   struct error *error)
{
    if (wanted->remote.named)
        return resolver_add(router, face, wanted, error);
    return face->framing != FRAMING_ETHER || port_face_join(&router->plane, face, error);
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
    struct face described, *face = NULL;
    if (!config_check_face(router->config, &placed, error) ||
        !check_names_are_free(router, &own, error) || !describe(router, &placed, &described, error))
        return NULL;
    described.state = natural_state(plane, &described);
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, &own, &described, error))
        face = plane_add_face(plane, &described, error);
    pthread_mutex_unlock(&plane->lock);
    if (!face)
        return NULL;
    if (!attach(router, face, &own, error)) {
        struct error ignored; /* the first is the one to tell */
        router_remove_face(router, face, &ignored);
        node_blame(own.origin, "remote", error);
        return NULL;
    }
    wake_threads_for(router, face);
    return face;
}

/* `face` as it is, but reached as `way` is. */
static struct face reached_by(const struct face *face, const struct face *way)
{
    struct face moved = *face;
    moved.remote = way->remote;
    moved.source = way->source;
    moved.via = way->via;
    moved.framing = way->framing;
    moved.vlan = way->vlan;
    moved.next_hop = way->next_hop;
    moved.mtu = way->mtu;
    moved.own_mtu = way->own_mtu;
    moved.room = way->room;
    moved.sums = way->sums;
    moved.header_size = way->header_size;
    memcpy(moved.header, way->header, sizeof moved.header);
    moved.connection = way->connection;
    moved.followed = way->followed;
    moved.stream = NULL;
    return moved;
}

bool router_move_face(struct router *router, struct face *face, const struct face_config *wanted,
                      struct error *error)
{
    struct plane *plane = &router->plane;
    struct face way, *moved = NULL;
    if (!config_check_face(router->config, wanted, error) || !describe(router, wanted, &way, error))
        return false;
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, wanted, &way, error)) {
        /* What is pending at the old address moves to its next hop. */
        tables_set_face_state(&plane->tables, face, FACE_DOWN);
        struct face described = reached_by(face, &way);
        moved = face_table_replace(&plane->faces, face, &described, error);
    }
    pthread_mutex_unlock(&plane->lock);
    router_disable_face(router, moved ? moved : face, face->disabled);
    wake_threads_for(router, &way);
    return moved;
}

struct face *router_find_face(struct router *router, const struct face_config *wanted)
{
    struct face_table *faces = &router->plane.faces;
    struct face_config own = *wanted;
    struct face described;
    struct error ignored; /* router_add_face would say the same */
    if (!resolve_listener(router->config, &own, &ignored) ||
        !config_check_face(router->config, &own, &ignored))
        return NULL;
    if (own.remote.named)
        return resolver_find(router, &own);
    return describe(router, &own, &described, &ignored)
               ? face_table_get(faces, face_table_find_same(faces, &described))
               : NULL;
}

bool router_tune_face(struct router *router, struct face *face, const struct face_config *wanted)
{
    struct face_config own = *wanted;
    struct face described;
    struct error impossible;
    if (!resolve_listener(router->config, &own, &impossible))
        return false;
    if (own.remote.named) {
        resolver_tune(router, face, &own);
        own.remote = face->remote;
    } else {
        resolver_forget(router, face);
    }
    if (!describe(router, &own, &described, &impossible))
        return false;
    face->own_mtu = described.own_mtu;
    bool moves = described.next_hop == NEXT_HOP_GIVEN &&
                 READ_ONCE(face->header_start) != described.header_start;
    if (!moves && face->mtu == described.mtu && face->flags == described.flags &&
        face->persistency == described.persistency && face->next_hop == described.next_hop &&
        face->interest_rate == described.interest_rate)
        return false;
    face_table_limit(&router->plane.faces, face, described.interest_rate);
    WRITE_ONCE(face->mtu, described.mtu);
    WRITE_ONCE(face->flags, described.flags);
    WRITE_ONCE(face->persistency, described.persistency);
    WRITE_ONCE(face->next_hop, described.next_hop);
    if (moves)
        port_face_set_next_hop(face, &own.next_hop.mac);
    if (described.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    return true;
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
    if (held && held[face->id & router->plane.tables.face_mask])
        return fail_system(error, "a reload is giving face %s its routes", face_label(face).text);
    pthread_mutex_lock(&router->plane.lock);
    bool removed = remove_with_routes(router, face, error);
    pthread_mutex_unlock(&router->plane.lock);
    plane_wake_workers(&router->plane);
    if (removed)
        resolver_forget(router, face);
    if (removed && face->framing == FRAMING_ETHER)
        port_face_leave(&router->plane, face);
    if (face_is_stream(face))
        streams_follow_faces(sockets_streams(router->sockets));
    return removed;
}

void router_disable_face(struct router *router, struct face *face, bool disabled)
{
    WRITE_ONCE(face->disabled, disabled);
    tables_set_face_state(&router->plane.tables, face, natural_state(&router->plane, face));
    plane_wake_workers(&router->plane);
}

void router_set_persistency(struct router *router, struct face *face, enum persistency persistency)
{
    WRITE_ONCE(face->persistency, (uint8_t)persistency);
    if (face_is_stream(face)) { /* one without a connection now tries again, or ends */
        streams_follow_faces(sockets_streams(router->sockets));
        requests_note_streams(&router->plane.requests);
    }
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

void router_expire_faces(struct router *router, uint64_t now)
{
    struct plane *plane = &router->plane;
    struct error ignored; /* the face stays, to be tried again */
    uint32_t wanted = faces_are_scarce(router) ? FACES_FREED_A_CHECK : 0;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (READ_ONCE(face->doubted_at) + DOUBT_LASTS < now)
            tables_change_face_state(&plane->tables, face, FACE_DOUBTFUL, FACE_UP);
        uint64_t heard = READ_ONCE(face->last_heard);
        if (!face_expires(face) || heard >= now)
            continue;
        if (now - heard > router->config->router.face_idle)
            router_remove_face(router, face, &ignored);
        else if (wanted && now - heard > IDLE_WHEN_SCARCE && can_make_way(plane, face))
            wanted -= router_remove_face(router, face, &ignored);
    }
}
