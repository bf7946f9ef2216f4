/* Changes to a running router's faces. */
#include <stdio.h>

#include "dataplane/port/faces.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/router/router.h"

static enum face_state natural_state(const struct plane *plane, const struct link *link)
{
    bool port_down = link_is_on_port(link) && !plane->ports[link->via].up;
    bool unconnected = link->followed && READ_ONCE(link->connection);
    bool unresolved = address_is_unresolved(&link->remote);
    return link->disabled || port_down || unconnected || unresolved ? FACE_DOWN : FACE_UP;
}

static bool describe(struct router *router, const struct face_config *face, struct link *link,
                     struct error *error)
{
    *link = (struct link){.remote = face->remote,
                          .persistency = face->transient ? FACE_PERSISTENT : FACE_PERMANENT};
    snprintf(link->name, sizeof link->name, "%s", face->name ? face->name : "");
    link->face.flags = (face->peer ? FACE_PEER : 0) | (face->local ? FACE_LOCAL : 0);
    link->interest_rate = (uint32_t)face->interest_rate;
    if (link->interest_rate)
        link->face.flags |= FACE_LIMITED;
    if (binding_has_face(&router->config->cache.binding, link->name))
        link->face.flags |= FACE_BOUND;
    bool unresolved = address_is_unresolved(&face->remote);
    long port = unresolved ? -1 : config_face_port(router->config, face);
    if (port >= 0)
        return port_face_describe(&router->plane, (uint8_t)port, face, link, error);
    if (link_is_stream(link)) {
        link->mtu = STREAM_MTU;
        link->connection = link->followed = CONNECTION_AWAITED;
        return true;
    }
    link->mtu = face->mtu ? (uint16_t)face->mtu : UDP_MTU;
    if (unresolved && !face->listener.kind)
        return true;
    return sockets_choose(router->sockets, &face->remote, &face->listener, &link->via, error) ||
           node_blame(face->origin, "listener", error);
}

/* A listener's host name is nearly always one under `listen`, which was resolved at the start. */
static bool resolve_listener(const struct config *config, struct face_config *face,
                             struct error *error)
{
    const struct listener_config *listen = config->listen.items;
    for (size_t i = 0; face->listener.named && i < config->listen.count; i++)
        if (address_written_alike(&listen[i].address, &face->listener))
            face->listener = listen[i].address;
    if (address_is_unresolved(&face->listener) && !address_resolve(&face->listener, error))
        return node_blame(face->origin, "listener", error);
    face->listener.named = NULL;
    return true;
}

static bool refuse_remote(const struct link *same, const struct face_config *face,
                          struct error *error)
{
    error_set(error, ERROR_INPUT, "face '%s' has this remote already", link_label(same).text);
    return node_blame(face->origin, "remote", error);
}

/* A face that appeared on demand gives way to the operator's own for the same remote. */
static bool make_way(struct router *router, const struct face_config *face, const struct link *link,
                     struct error *error)
{
    struct links *links = &router->plane.links;
    struct link *same = links_get(links, links_find_same(links, link));
    if (same && *same->name)
        return refuse_remote(same, face, error);
    return !same || links_remove(links, same, error);
}

static bool check_names_are_free(struct router *router, const struct face_config *face,
                                 struct error *error)
{
    if (face->name && links_find_name(&router->plane.links, face->name)) {
        error_set(error, ERROR_INPUT, "there is a face named '%s' already", face->name);
        return node_blame(face->origin, "name", error);
    }
    const struct link *same = face->remote.named ? resolver_find(router, face) : NULL;
    return !same || refuse_remote(same, face, error);
}

static void wake_threads_for(struct router *router, const struct link *link)
{
    if (link->next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    if (link_is_stream(link))
        streams_follow_links(sockets_streams(router->sockets));
}

/* What a new face needs besides its place in the tables. */
static bool attach(struct router *router, struct link *link, const struct face_config *face,
                   struct error *error)
{
    if (face->remote.named)
        return resolver_add(router, link, face, error);
    return link->framing != FRAMING_ETHER || port_face_join(&router->plane, link, error);
}

struct link *router_add_face(struct router *router, const struct face_config *face,
                             struct error *error)
{
    struct plane *plane = &router->plane;
    struct face_config own = *face;
    if (!resolve_listener(router->config, &own, error))
        return NULL;
    struct face_config placed = own;
    if (own.remote.named && own.resolved.kind == own.remote.kind)
        placed.remote = own.resolved;
    struct link wanted, *link = NULL;
    if (!config_check_face(router->config, &placed, error) ||
        !check_names_are_free(router, &own, error) || !describe(router, &placed, &wanted, error))
        return NULL;
    wanted.face.state = natural_state(plane, &wanted);
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, &own, &wanted, error))
        link = links_add(&plane->links, &wanted, error);
    pthread_mutex_unlock(&plane->lock);
    if (!link)
        return NULL;
    if (!attach(router, link, &own, error)) {
        struct error ignored; /* the first is the one to tell */
        router_remove_face(router, link, &ignored);
        node_blame(own.origin, "remote", error);
        return NULL;
    }
    wake_threads_for(router, link);
    return link;
}

/* `link` as it is, but reached as `way` is. */
static struct link reached_by(const struct link *link, const struct link *way)
{
    struct link moved = *link;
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

bool router_move_face(struct router *router, struct link *link, const struct face_config *face,
                      struct error *error)
{
    struct plane *plane = &router->plane;
    struct link way, *moved = NULL;
    if (!config_check_face(router->config, face, error) || !describe(router, face, &way, error))
        return false;
    pthread_mutex_lock(&plane->lock);
    if (make_way(router, face, &way, error)) {
        /* What is pending at the old address moves to its next hop. */
        tables_set_face_state(&plane->tables, &link->face, FACE_DOWN);
        struct link wanted = reached_by(link, &way);
        moved = links_replace(&plane->links, link, &wanted, error);
    }
    pthread_mutex_unlock(&plane->lock);
    router_disable_face(router, moved ? moved : link, link->disabled);
    wake_threads_for(router, &way);
    return moved;
}

struct link *router_find_face(struct router *router, const struct face_config *face)
{
    struct links *links = &router->plane.links;
    struct face_config own = *face;
    struct link wanted;
    struct error ignored; /* router_add_face would say the same */
    if (!resolve_listener(router->config, &own, &ignored) ||
        !config_check_face(router->config, &own, &ignored))
        return NULL;
    if (own.remote.named)
        return resolver_find(router, &own);
    return describe(router, &own, &wanted, &ignored)
               ? links_get(links, links_find_same(links, &wanted))
               : NULL;
}

bool router_tune_face(struct router *router, struct link *link, const struct face_config *face)
{
    struct face_config own = *face;
    struct link wanted;
    struct error impossible;
    if (!resolve_listener(router->config, &own, &impossible))
        return false;
    if (own.remote.named) {
        resolver_tune(router, link, &own);
        own.remote = link->remote;
    } else {
        resolver_forget(router, link);
    }
    if (!describe(router, &own, &wanted, &impossible))
        return false;
    link->own_mtu = wanted.own_mtu;
    bool moves =
        wanted.next_hop == NEXT_HOP_GIVEN && READ_ONCE(link->header_start) != wanted.header_start;
    if (!moves && link->mtu == wanted.mtu && link->face.flags == wanted.face.flags &&
        link->persistency == wanted.persistency && link->next_hop == wanted.next_hop &&
        link->interest_rate == wanted.interest_rate)
        return false;
    links_limit(&router->plane.links, link, wanted.interest_rate);
    WRITE_ONCE(link->mtu, wanted.mtu);
    WRITE_ONCE(link->face.flags, wanted.face.flags);
    WRITE_ONCE(link->persistency, wanted.persistency);
    WRITE_ONCE(link->next_hop, wanted.next_hop);
    if (moves)
        port_face_set_next_hop(link, &own.next_hop.mac);
    if (wanted.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    return true;
}

void router_limit_faces_on_demand(struct router *router, uint32_t interest_rate)
{
    struct links *links = &router->plane.links;
    pthread_mutex_lock(&router->plane.lock);
    links->interest_rate = interest_rate;
    pthread_mutex_unlock(&router->plane.lock);
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(links, &slot));)
        if (link->persistency == FACE_ON_DEMAND && link->interest_rate != interest_rate)
            links_limit(links, link, interest_rate);
}

bool router_remove_face(struct router *router, struct link *link, struct error *error)
{
    const bool *held = router->upkeep.held_faces;
    if (held && held[link->face.id & router->plane.tables.face_mask])
        return fail_system(error, "a reload is giving face %s its routes", link_label(link).text);
    pthread_mutex_lock(&router->plane.lock);
    bool removed = links_remove(&router->plane.links, link, error);
    pthread_mutex_unlock(&router->plane.lock);
    plane_wake_workers(&router->plane);
    if (removed)
        resolver_forget(router, link);
    if (removed && link->framing == FRAMING_ETHER)
        port_face_leave(&router->plane, link);
    if (link_is_stream(link))
        streams_follow_links(sockets_streams(router->sockets));
    return removed;
}

void router_disable_face(struct router *router, struct link *link, bool disabled)
{
    WRITE_ONCE(link->disabled, disabled);
    tables_set_face_state(&router->plane.tables, &link->face, natural_state(&router->plane, link));
    plane_wake_workers(&router->plane);
}
