#include "dataplane/port/faces.h"

#include "dataplane/dpdk/ethernet.h"

void port_face_frame_ether(struct face *face, const struct port *port, uint16_t vlan)
{
    face->framing = FRAMING_ETHER;
    face->mtu = port->device.mtu;
    face->vlan = vlan;
    face->header_size = ethernet_write_header(face->header, &face->remote.mac, &port->mac, vlan);
    face->flags |= FACE_PADDED;
    if (rte_is_multicast_ether_addr(&face->remote.mac))
        face->flags |= FACE_MULTI_ACCESS;
}

void port_face_frame_udp(struct face *face, const struct port *port)
{
    struct in6_addr remote = ip_of_socket(&face->remote.socket);
    enum ip_version version = ip_version_of(&remote);
    face->framing = version == IP_V4 ? FRAMING_IPV4 : FRAMING_IPV6;
    face->mtu = port->device.ip.udp_mtu;
    face->vlan = port->device.ip.vlan;
    face->remote.socket = ip_to_socket(&remote, socket_address_port(&face->remote.socket));
    face->source = ip_to_socket(&port->device.ip.own[version].address, port->device.ip.udp_port);
    uint8_t *ip =
        face->header + ethernet_write_typed(face->header, &(struct rte_ether_addr){0}, &port->mac,
                                            face->vlan, ip_ethertype(version));
    uint8_t *end = udp_write_template(ip, &face->source, &face->remote.socket, &face->sums);
    face->header_size = (uint8_t)(end - face->header);
    port_face_set_path_mtu(face, port, port->device.mtu);
}

/* Some clients cannot read a packet that goes on in a second slot. */
static uint16_t memif_mtu(const struct port *port)
{
    return port->up ? MIN(port->device.mtu, port->memif->room) : port->device.mtu;
}

uint16_t port_face_most_mtu(const struct plane *plane, const struct face *face)
{
    const struct port *port = &plane->ports[face->via];
    if (port->memif)
        return memif_mtu(port);
    return face->framing == FRAMING_ETHER ? port->device.mtu : port->device.ip.udp_mtu;
}

void port_face_follow_memif(struct plane *plane, uint8_t number)
{
    const struct port *port = &plane->ports[number];
    struct face *face = face_table_get(&plane->faces, face_table_find_memif(&plane->faces, number));
    pthread_mutex_lock(&plane->lock);
    if (face)
        WRITE_ONCE(face->mtu, memif_mtu(port));
    memif_server_switch(port->memif, &plane->retired);
    pthread_mutex_unlock(&plane->lock);
    plane_wake_workers(plane);
}

static uint16_t ether_mtu(const struct face *face, const struct port *port)
{
    return face->own_mtu ? MIN(face->own_mtu, port->device.mtu) : port->device.mtu;
}

void port_face_follow_reset(struct plane *plane, uint8_t number)
{
    const struct port *port = &plane->ports[number];
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (!face_is_on_port(face) || face->via != number)
            continue;
        memcpy(face->header + offsetof(struct rte_ether_hdr, src_addr), &port->mac,
               sizeof port->mac);
        if (face->framing == FRAMING_ETHER)
            WRITE_ONCE(face->mtu, ether_mtu(face, port));
        else
            port_face_set_path_mtu(face, port, port->device.mtu);
    }
}

bool port_face_describe(const struct plane *plane, uint8_t port, const struct face_config *wanted,
                        struct face *face, struct error *error)
{
    face->via = port;
    face->own_mtu = (uint16_t)wanted->mtu;
    if (wanted->remote.kind == ADDRESS_MEMIF) {
        face->framing = FRAMING_MEMIF;
        face->mtu = memif_mtu(&plane->ports[port]);
    } else if (wanted->remote.kind == ADDRESS_UDP) {
        port_face_frame_udp(face, &plane->ports[port]);
        face->next_hop = wanted->next_hop.kind ? NEXT_HOP_GIVEN : NEXT_HOP_ASKED;
        if (wanted->next_hop.kind)
            port_face_set_next_hop(face, &wanted->next_hop.mac);
    } else {
        port_face_frame_ether(face, &plane->ports[port], (uint16_t)wanted->vlan);
        if (wanted->mtu > plane->ports[port].most_mtu) {
            error_set(error, ERROR_INPUT, "%lu is above the MTU of port %s, %u", wanted->mtu,
                      wanted->port, plane->ports[port].most_mtu);
            return node_blame(wanted->origin, "mtu", error);
        }
        face->mtu = ether_mtu(face, &plane->ports[port]);
        return true;
    }
    face->mtu = wanted->mtu ? (uint16_t)wanted->mtu : face->mtu;
    return true;
}

bool port_face_join(struct plane *plane, const struct face *face, struct error *error)
{
    struct port *port = &plane->ports[face->via];
    return port_join_vlan(port, face->vlan, error) &&
           (!(face->flags & FACE_MULTI_ACCESS) || port_join_group(port, &face->remote.mac, error));
}

void port_face_leave(struct plane *plane, const struct face *gone)
{
    struct port *port = &plane->ports[gone->via];
    bool vlan = port->filters_vlans && gone->vlan && gone->vlan != port->device.ip.vlan;
    /* Neighbour discovery has groups too, and they all start so. */
    bool for_ipv6 = port->device.ip.own[IP_V6].length && !memcmp(&gone->remote.mac, "\x33\x33", 2);
    bool group = gone->flags & FACE_MULTI_ACCESS && !for_ipv6;
    uint32_t slot = 0;
    for (struct face *face; (vlan || group) && (face = face_table_next(&plane->faces, &slot));) {
        if (face->framing != FRAMING_ETHER || face->via != gone->via)
            continue;
        vlan &= face->vlan != gone->vlan;
        group &= !rte_is_same_ether_addr(&face->remote.mac, &gone->remote.mac);
    }
    if (vlan)
        port_leave_vlan(port, gone->vlan);
    if (group)
        port_leave_group(port, &gone->remote.mac);
}

/* In one store, so that a worker copies the old address or the new one. */
void port_face_set_next_hop(struct face *face, const struct rte_ether_addr *mac)
{
    uint64_t old = READ_ONCE(face->header_start), wanted = old;
    memcpy(&wanted, mac, sizeof *mac);
    if (wanted != old)
        WRITE_ONCE(face->header_start, wanted);
}

void port_face_hear(struct tables *tables, struct face *face, const struct rte_ether_addr *from,
                    uint64_t now)
{
    face_note_heard(face, now);
    if (face->next_hop == NEXT_HOP_HEARD || ethernet_lacks_destination(face->header))
        port_face_set_next_hop(face, from);
    if (UNLIKELY(READ_ONCE(face->state) == FACE_DOUBTFUL))
        tables_change_face_state(tables, face, FACE_DOUBTFUL, FACE_UP);
}

void port_face_doubt(struct plane *plane, struct face *face, uint64_t now)
{
    WRITE_ONCE(face->doubted_at, now);
    if (tables_change_face_state(&plane->tables, face, FACE_UP, FACE_DOUBTFUL))
        plane_wake_workers(plane);
}

void port_face_set_path_mtu(struct face *face, const struct port *port, uint32_t mtu)
{
    size_t headers = ip_header_size(face_ip_version(face)) + UDP_HEADER_SIZE;
    WRITE_ONCE(face->room, (uint16_t)(MIN(MAX(mtu, IPV6_MTU_LEAST), port->device.mtu) - headers));
}
