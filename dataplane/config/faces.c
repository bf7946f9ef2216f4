/* The checks of faces, and of the rows that name one. */
#include <stdio.h>

#include "dataplane/config/check.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/face/face_table.h"
#include "dataplane/socket/intake.h"
#include "dataplane/socket/interfaces.h"

static bool check_one_host(const struct face_config *face, struct error *error)
{
    const union socket_address *remote = &face->remote.socket;
    if (address_is_unresolved(&face->remote) && socket_address_port(remote))
        return true;
    bool group = socket_address_is_group(remote);
    return (!socket_address_is_wildcard(remote) && socket_address_port(remote) && !group) ||
           refuse(face->origin, "remote", "%s is not one host's address and port",
                  address_format(&face->remote).text);
}

static bool check_stream_face(const struct face_config *face, struct error *error)
{
    const char *key = face->port ? "port" : face->vlan ? "vlan" : face->mtu ? "mtu" : "listener";
    if (face->port || face->vlan || face->mtu || face->listener.kind)
        return refuse(face->origin, key, "a tcp:// or unix:// face has none");
    return face->remote.kind != ADDRESS_TCP || check_one_host(face, error);
}

static bool check_udp_face(const struct face_config *face, struct error *error)
{
    const union socket_address *remote = &face->remote.socket;
    if (face->vlan)
        return refuse(face->origin, "vlan",
                      "only an ether:// face has one; for UDP, give the port an `ip_vlan`");
    if (!check_one_host(face, error))
        return false;
    bool versions_differ = !address_is_unresolved(&face->remote) &&
                           !address_is_unresolved(&face->listener) &&
                           face->listener.socket.any.sa_family != remote->any.sa_family;
    if (face->listener.kind && (face->listener.kind != ADDRESS_UDP || versions_differ))
        return refuse(face->origin, "listener", "it must be udp://, of the remote's IP version");
    return true;
}

/* The first of a face's keys that a multicast face cannot have, or NULL. */
static const char *key_unfit_for_group(const struct face_config *face)
{
    if (face->vlan)
        return "vlan";
    if (face->listener.kind)
        return "listener";
    if (face->next_hop.kind)
        return "next_hop";
    return face->local ? "local" : NULL;
}

static bool check_group_face(const struct face_config *face, struct error *error)
{
    const union socket_address *group = &face->remote.socket;
    if (face->port)
        return refuse(face->origin, "port",
                      "a UDP multicast face is on a kernel `interface`; on a port, use the group "
                      "ether://01:00:5e:00:17:aa");
    const char *key = key_unfit_for_group(face);
    if (key)
        return refuse(face->origin, key, "a multicast face cannot have it");
    if (!socket_address_port(group))
        return refuse(face->origin, "remote", "a group's port cannot be 0; NFD's is 56363");
    if (group->any.sa_family == AF_INET6 && group->v6.sin6_scope_id)
        return refuse(face->origin, "remote",
                      "name a group's interface in `interface`, with no %%");
    if (!face->interface)
        return refuse(face->origin, "remote",
                      "%s is a multicast group, so the face needs an `interface`, such as eth0",
                      address_format(&face->remote).text);
    return interface_check_name(face->interface, error) ||
           node_blame(face->origin, "interface", error);
}

/* What can be told against a UDP face's port before the remote's address is known. */
static bool check_port_of_named(const struct config *config, const struct face_config *face,
                                struct error *error)
{
    if (face->next_hop.kind && !config->ports.count)
        return refuse(face->origin, "next_hop", "only a udp:// face on a port has one");
    if (!face->port)
        return true;
    long port = config_find_port(config, face->port, error);
    if (port < 0)
        return node_blame(face->origin, "port", error);
    if (face->listener.kind)
        return refuse(face->origin, "listener", "a face on a port sends from the port's `ip`");
    return ((const struct port_config *)config->ports.items)[port].ip.count ||
           refuse(face->origin, "port",
                  "port %s has no `ip`; without `port` the face uses a kernel socket", face->port);
}

static bool check_reliability(const struct face_config *face, struct error *error)
{
    const struct address *remote = &face->remote;
    if (!face->reliability)
        return true;
    if (remote->kind == ADDRESS_TCP || remote->kind == ADDRESS_UNIX ||
        remote->kind == ADDRESS_MEMIF)
        return refuse(face->origin, "reliability",
                      "a tcp://, unix:// or memif:// face has none, since its link loses nothing");
    if ((remote->kind == ADDRESS_ETHER && rte_is_multicast_ether_addr(address_mac(remote))) ||
        (remote->kind == ADDRESS_UDP && socket_address_is_group(&remote->socket)))
        return refuse(face->origin, "reliability",
                      "a face to a group has none, since a group sends no Acks");
    return true;
}

bool config_check_face(const struct config *config, const struct face_config *face,
                       struct error *error)
{
    if (face->name && (!*face->name || strlen(face->name) > FACE_NAME_LIMIT))
        return refuse(face->origin, "name", "a face's name has 1 to %d bytes", FACE_NAME_LIMIT);
    if (!check_reliability(face, error) || !config_check_face_vxlan(config, face, error))
        return false;
    if (face->remote.kind == ADDRESS_WEBSOCKET)
        return refuse(face->origin, "remote",
                      "the router accepts WebSocket connections, under `listen`, but makes none; "
                      "reach another router over tcp:// or udp://");
    if (face->remote.kind == ADDRESS_UDP && socket_address_is_group(&face->remote.socket))
        return check_group_face(face, error);
    if (face->interface)
        return refuse(face->origin, "interface",
                      "only a face to a UDP multicast group has one, as with the remote "
                      "udp://224.0.23.170:56363 or udp://[ff02::1234]:56363");
    if (!config_check_face_memif(config, face, error))
        return false;
    if (face->remote.kind == ADDRESS_MEMIF)
        return true;
    if (face->remote.kind >= ADDRESS_TCP)
        return check_stream_face(face, error) && config_check_face_ip(config, face, error);
    if (address_is_unresolved(&face->remote))
        return check_udp_face(face, error) && check_port_of_named(config, face, error);
    if (face->remote.kind == ADDRESS_UDP)
        return check_udp_face(face, error) && config_check_face_ip(config, face, error);
    if (face->listener.kind)
        return refuse(face->origin, "listener", "only a udp:// face has one");
    if (!face->port)
        return refuse(face->origin, "remote", "an ether:// face needs a `port`");
    if (rte_is_zero_ether_addr(address_mac(&face->remote)))
        return refuse(face->origin, "remote", "no station has the zero address");
    if (!config_check_face_ip(config, face, error))
        return false;
    long port = config_face_port(config, face);
    uint64_t mtu = ((const struct port_config *)config->ports.items)[port].mtu;
    return !mtu || face->mtu <= mtu ||
           refuse(face->origin, "mtu", "%lu is above the MTU of port %s, %lu", face->mtu,
                  face->port, mtu);
}

/* The usual listeners, and what host names stand for, are known only once the router runs. */
static bool may_listen_on(const struct config *config, const struct address *address)
{
    const struct listener_config *listen = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++)
        if (listen[i].address.kind == ADDRESS_UDP && (listen[i].address.named || address->named ||
                                                      address_equal(&listen[i].address, address)))
            return true;
    return !listen;
}

static bool check_faces(const struct config *config, struct dictionary *names,
                        struct dictionary *remotes, struct error *error)
{
    size_t groups = 0;
    for (size_t i = 0; i < config->faces.count; i++) {
        const struct face_config *face = (const struct face_config *)config->faces.items + i;
        bool repeated;
        if (!config_check_face(config, face, error) ||
            !note_text(names, face->name, &repeated, error))
            return false;
        if (repeated)
            return refuse(face->origin, "name", "there are two faces named '%s'", face->name);
        if (face->listener.kind && !may_listen_on(config, &face->listener))
            return refuse(face->origin, "listener", "%s is not under `listen`",
                          address_format(&face->listener).text);
        groups += face->interface != NULL;
        if (groups > UDP_GROUP_LIMIT)
            return refuse(face->origin, "remote",
                          "a router can have at most %d UDP multicast faces", UDP_GROUP_LIMIT);
        char way[512];
        struct address_text remote = address_format(&face->remote);
        snprintf(way, sizeof way, "%u %s %s %ld %lu %s", face->tunnel,
                 face->remote.named ? face->remote.named : remote.text,
                 address_format(&face->listener).text, config_face_port(config, face), face->vlan,
                 face->interface ? face->interface : "");
        if (!note_text(remotes, way, &repeated, error))
            return false;
        if (repeated)
            return refuse(face->origin, "remote", "face '%s' has this remote already",
                          names->texts[dictionary_find(remotes, way)]);
    }
    return true;
}

static const char *face_name_at(const void *names, size_t row)
{
    const struct dictionary *dictionary = names;
    return row < dictionary->count ? dictionary->texts[row] : NULL;
}

static bool check_face_name(const struct dictionary *faces, const char *name,
                            const struct node *origin, const char *key, struct error *error)
{
    if (dictionary_find(faces, name) != DICTIONARY_ABSENT)
        return true;
    long near = text_choose(name, "face", face_name_at, faces, error);
    if (near < 0)
        return node_blame(origin, key, error);
    return refuse(origin, key, "unknown face '%s'; did you mean '%s'?", name, faces->texts[near]);
}

static bool check_routes(const struct config *config, const struct dictionary *faces,
                         struct error *error)
{
    const struct route_config *routes = config->routes.items;
    for (size_t i = 0; i < config->routes.count; i++)
        if (!check_face_name(faces, routes[i].face, routes[i].origin, "face", error))
            return false;
    return true;
}

static bool check_binding(const struct cache_section *cache, const struct dictionary *faces,
                          struct error *error)
{
    const struct binding *binding = &cache->binding;
    for (size_t i = 0; i < binding->faces.count; i++)
        if (!check_face_name(faces, ((const char **)binding->faces.items)[i], binding->origin,
                             "faces", error))
            return false;
    return true;
}

bool config_check_faces(const struct config *config, struct error *error)
{
    struct dictionary names = {0}, remotes = {0};
    bool good = check_faces(config, &names, &remotes, error) &&
                check_routes(config, &names, error) && check_binding(&config->cache, &names, error);
    dictionary_free(&names);
    dictionary_free(&remotes);
    return good;
}
