/* Changes to a running router's faces. */
#include <stdio.h>

#include "dataplane/io/port_faces.h"
#include "dataplane/io/slow_path.h"
#include "dataplane/router.h"

static enum face_state natural_state(const struct plane *plane, const struct link *link)
{
    bool port_down = link_is_on_port(link) && !plane->ports[link->via].up;
    bool unconnected = link->followed && READ_ONCE(link->connection);
    return link->disabled || port_down || unconnected ? FACE_DOWN : FACE_UP;
}

static bool describe(struct router *router, const struct face_config *face, struct link *link,
                     struct error *error)
{
    *link = (struct link){.remote = face->remote,
                          .persistency = face->transient ? FACE_PERSISTENT : FACE_PERMANENT};
    snprintf(link->name, sizeof link->name, "%s", face->name ? face->name : "");
    link->face.flags = (face->peer ? FACE_PEER : 0) | (face->local ? FACE_LOCAL : 0);
    if (binding_has_face(&router->config->cache.binding, link->name))
        link->face.flags |= FACE_BOUND;
    long port = config_face_port(router->config, face);
    if (port >= 0)
        return port_face_describe(&router->plane, (uint8_t)port, face, link, error);
    if (link_is_stream(link)) {
        link->mtu = STREAM_MTU;
        link->connection = link->followed = CONNECTION_AWAITED;
        return true;
    }
    link->mtu = face->mtu ? (uint16_t)face->mtu : UDP_MTU;
    return sockets_choose(router->sockets, &face->remote, &face->listener, &link->via, error) ||
           node_blame(face->origin, "listener", error);
}

/* A face that appeared on demand gives way to the operator's own for the same remote. */
static bool make_way(struct links *links, const struct face_config *face, const struct link *link,
                     struct error *error)
{
    struct link *same = links_get(links, links_find_same(links, link));
    if (links_find_name(links, link->name)) {
        error_set(error, ERROR_INPUT, "there is a face named '%s' already", face->name);
        return node_blame(face->origin, "name", error);
    }
    if (same && *same->name) {
        error_set(error, ERROR_INPUT, "face '%s' has this remote already", same->name);
        return node_blame(face->origin, "remote", error);
    }
    return !same || links_remove(links, same, error);
}

struct link *router_add_face(struct router *router, const struct face_config *face,
                             struct error *error)
{
    struct plane *plane = &router->plane;
    struct link wanted, *link = NULL;
    if (!config_check_face(router->config, face, error) || !describe(router, face, &wanted, error))
        return NULL;
    wanted.face.state = natural_state(plane, &wanted);
    pthread_mutex_lock(&plane->lock);
    if (make_way(&plane->links, face, &wanted, error))
        link = links_add(&plane->links, &wanted, error);
    pthread_mutex_unlock(&plane->lock);
    if (link && link->framing == FRAMING_ETHER && !port_face_join(plane, link, error)) {
        struct error ignored; /* the first is the one to tell */
        router_remove_face(router, link, &ignored);
        node_blame(face->origin, "remote", error);
        return NULL;
    }
    if (wanted.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(plane->slow_path);
    if (link_is_stream(&wanted))
        streams_follow_links(sockets_streams(router->sockets));
    return link;
}

struct link *router_find_face(struct router *router, const struct face_config *face)
{
    struct links *links = &router->plane.links;
    struct link wanted;
    struct error ignored; /* router_add_face would say the same */
    return config_check_face(router->config, face, &ignored) &&
                   describe(router, face, &wanted, &ignored)
               ? links_get(links, links_find_same(links, &wanted))
               : NULL;
}

bool router_tune_face(struct router *router, struct link *link, const struct face_config *face)
{
    struct link wanted;
    struct error impossible;
    if (!describe(router, face, &wanted, &impossible))
        return false;
    link->own_mtu = wanted.own_mtu;
    bool moves =
        wanted.next_hop == NEXT_HOP_GIVEN && READ_ONCE(link->header_start) != wanted.header_start;
    if (!moves && link->mtu == wanted.mtu && link->face.flags == wanted.face.flags &&
        link->persistency == wanted.persistency && link->next_hop == wanted.next_hop)
        return false;
    WRITE_ONCE(link->mtu, wanted.mtu);
    WRITE_ONCE(link->face.flags, wanted.face.flags);
    WRITE_ONCE(link->persistency, wanted.persistency);
    WRITE_ONCE(link->next_hop, wanted.next_hop);
    if (moves)
        port_face_set_next_hop(link, &face->next_hop.mac);
    if (wanted.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    return true;
}

bool router_remove_face(struct router *router, struct link *link, struct error *error)
{
    pthread_mutex_lock(&router->plane.lock);
    bool removed = links_remove(&router->plane.links, link, error);
    pthread_mutex_unlock(&router->plane.lock);
    plane_wake_workers(&router->plane);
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
