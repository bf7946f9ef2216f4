#include "dataplane/port/faces.h"

#include "dataplane/port/ethernet.h"

void port_face_frame_ether(struct link *link, const struct port *port, uint16_t vlan)
{
    link->framing = FRAMING_ETHER;
    link->mtu = port->device.mtu;
    link->vlan = vlan;
    link->header_size = ethernet_write_header(link->header, &link->remote.mac, &port->mac, vlan);
    link->face.flags |= FACE_PADDED;
    if (rte_is_multicast_ether_addr(&link->remote.mac))
        link->face.flags |= FACE_MULTI_ACCESS;
}

void port_face_frame_udp(struct link *link, const struct port *port)
{
    struct in6_addr remote = ip_of_socket(&link->remote.socket);
    enum ip_version version = ip_version_of(&remote);
    link->framing = version == IP_V4 ? FRAMING_IPV4 : FRAMING_IPV6;
    link->mtu = port->device.ip.udp_mtu;
    link->vlan = port->device.ip.vlan;
    link->remote.socket = ip_to_socket(&remote, socket_address_port(&link->remote.socket));
    link->source = ip_to_socket(&port->device.ip.own[version].address, port->device.ip.udp_port);
    uint8_t *ip =
        link->header + ethernet_write_typed(link->header, &(struct rte_ether_addr){0}, &port->mac,
                                            link->vlan, ip_ethertype(version));
    uint8_t *end = udp_write_template(ip, &link->source, &link->remote.socket, &link->sums);
    link->header_size = (uint8_t)(end - link->header);
    port_face_set_path_mtu(link, port, port->device.mtu);
}

/* Some clients cannot read a packet that goes on in a second slot. */
static uint16_t memif_mtu(const struct port *port)
{
    return port->up ? MIN(port->device.mtu, port->memif->room) : port->device.mtu;
}

uint16_t port_face_most_mtu(const struct plane *plane, const struct link *link)
{
    const struct port *port = &plane->ports[link->via];
    if (port->memif)
        return memif_mtu(port);
    return link->framing == FRAMING_ETHER ? port->device.mtu : port->device.ip.udp_mtu;
}

void port_face_follow_memif(struct plane *plane, uint8_t number)
{
    const struct port *port = &plane->ports[number];
    struct link *link = links_get(&plane->links, links_find_memif(&plane->links, number));
    pthread_mutex_lock(&plane->lock);
    if (link)
        WRITE_ONCE(link->mtu, memif_mtu(port));
    if (link && !port->up)
        rib_remove_registrations(&plane->links.rib, link->face.id);
    memif_server_switch(port->memif, &plane->retired);
    pthread_mutex_unlock(&plane->lock);
    plane_wake_workers(plane);
}

static uint16_t ether_mtu(const struct link *link, const struct port *port)
{
    return link->own_mtu ? MIN(link->own_mtu, port->device.mtu) : port->device.mtu;
}

void port_face_follow_reset(struct plane *plane, uint8_t number)
{
    const struct port *port = &plane->ports[number];
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(&plane->links, &slot));) {
        if (!link_is_on_port(link) || link->via != number)
            continue;
        memcpy(link->header + offsetof(struct rte_ether_hdr, src_addr), &port->mac,
               sizeof port->mac);
        if (link->framing == FRAMING_ETHER)
            WRITE_ONCE(link->mtu, ether_mtu(link, port));
        else
            port_face_set_path_mtu(link, port, port->device.mtu);
    }
}

bool port_face_describe(const struct plane *plane, uint8_t port, const struct face_config *face,
                        struct link *link, struct error *error)
{
    link->via = port;
    link->own_mtu = (uint16_t)face->mtu;
    if (face->remote.kind == ADDRESS_MEMIF) {
        link->framing = FRAMING_MEMIF;
        link->mtu = memif_mtu(&plane->ports[port]);
    } else if (face->remote.kind == ADDRESS_UDP) {
        port_face_frame_udp(link, &plane->ports[port]);
        link->next_hop = face->next_hop.kind ? NEXT_HOP_GIVEN : NEXT_HOP_ASKED;
        if (face->next_hop.kind)
            port_face_set_next_hop(link, &face->next_hop.mac);
    } else {
        port_face_frame_ether(link, &plane->ports[port], (uint16_t)face->vlan);
        if (face->mtu > plane->ports[port].most_mtu) {
            error_set(error, ERROR_INPUT, "%lu is above the MTU of port %s, %u", face->mtu,
                      face->port, plane->ports[port].most_mtu);
            return node_blame(face->origin, "mtu", error);
        }
        link->mtu = ether_mtu(link, &plane->ports[port]);
        return true;
    }
    link->mtu = face->mtu ? (uint16_t)face->mtu : link->mtu;
    return true;
}

bool port_face_join(struct plane *plane, const struct link *link, struct error *error)
{
    struct port *port = &plane->ports[link->via];
    return port_join_vlan(port, link->vlan, error) &&
           (!(link->face.flags & FACE_MULTI_ACCESS) ||
            port_join_group(port, &link->remote.mac, error));
}

void port_face_leave(struct plane *plane, const struct link *gone)
{
    struct port *port = &plane->ports[gone->via];
    bool vlan = port->filters_vlans && gone->vlan && gone->vlan != port->device.ip.vlan;
    /* Neighbour discovery has groups too, and they all start so. */
    bool for_ipv6 = port->device.ip.own[IP_V6].length && !memcmp(&gone->remote.mac, "\x33\x33", 2);
    bool group = gone->face.flags & FACE_MULTI_ACCESS && !for_ipv6;
    uint32_t slot = 0;
    for (struct link *link; (vlan || group) && (link = links_next(&plane->links, &slot));) {
        if (link->framing != FRAMING_ETHER || link->via != gone->via)
            continue;
        vlan &= link->vlan != gone->vlan;
        group &= !rte_is_same_ether_addr(&link->remote.mac, &gone->remote.mac);
    }
    if (vlan)
        port_leave_vlan(port, gone->vlan);
    if (group)
        port_leave_group(port, &gone->remote.mac);
}

/* In one store, so that a worker copies the old address or the new one. */
void port_face_set_next_hop(struct link *link, const struct rte_ether_addr *mac)
{
    uint64_t old = READ_ONCE(link->header_start), wanted = old;
    memcpy(&wanted, mac, sizeof *mac);
    if (wanted != old)
        WRITE_ONCE(link->header_start, wanted);
}

void port_face_hear(struct tables *tables, struct link *link, const struct rte_ether_addr *from,
                    uint64_t now)
{
    link_note_heard(link, now);
    if (link->next_hop == NEXT_HOP_HEARD || ethernet_lacks_destination(link->header))
        port_face_set_next_hop(link, from);
    if (UNLIKELY(READ_ONCE(link->face.state) == FACE_DOUBTFUL))
        tables_change_face_state(tables, &link->face, FACE_DOUBTFUL, FACE_UP);
}

void port_face_doubt(struct plane *plane, struct link *link, uint64_t now)
{
    WRITE_ONCE(link->doubted_at, now);
    if (tables_change_face_state(&plane->tables, &link->face, FACE_UP, FACE_DOUBTFUL))
        plane_wake_workers(plane);
}

void port_face_set_path_mtu(struct link *link, const struct port *port, uint32_t mtu)
{
    size_t headers = ip_header_size(link_ip_version(link)) + UDP_HEADER_SIZE;
    WRITE_ONCE(link->room, (uint16_t)(MIN(MAX(mtu, IPV6_MTU_LEAST), port->device.mtu) - headers));
}
