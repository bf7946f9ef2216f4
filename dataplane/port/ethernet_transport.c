#include "dataplane/port/ethernet_transport.h"

#include "dataplane/face/origins.h"
#include "dataplane/worker/output.h"

#define LEAST_PAYLOAD 46U /* of a frame */

struct ethernet_face {
    struct face face;
    uint8_t header[ETHER_HEADER_LIMIT];
};

static ALWAYS_INLINE void finish_header(const struct face *face, struct rte_mbuf *frame)
{
    /* A VLAN tag is the only thing that varies, so two copies of fixed size do. */
    const uint8_t *header = ((const struct ethernet_face *)face)->header;
    size_t size = face->header_size;
    uint8_t *out = buffer_bytes(frame);
    memcpy(out, header, 8);
    memcpy(out + size - 12, header + size - 12, 12);
    ethernet_pad(frame, (uint32_t)size + LEAST_PAYLOAD);
}

static void send_frame(struct output *output, const struct face *face, struct rte_mbuf *frame,
                       size_t room)
{
    finish_header(face, frame);
    output_capture(output, face, frame);
    output_queue(output, face->way, frame);
}

static void send_packet(void *output, const struct outgoing *outgoing)
{
    const struct face *face = outgoing->face;
    if (!output_continues_run(output, outgoing))
        return;
    struct rte_mbuf *frame = output_make_frame(output, outgoing, SIZE_MAX);
    if (UNLIKELY(!frame))
        return;
    finish_header(face, frame);
    output_queue(output, face->way, frame);
}

static uint16_t most_mtu(const struct plane *plane, const struct face *face)
{
    return plane->ports[face->way].device.mtu;
}

/* Takes the port's address and MTU. */
static void follow_port(struct plane *plane, struct face *face)
{
    uint16_t most = most_mtu(plane, face);
    WRITE_ONCE(face->mtu, face->own_mtu ? MIN(face->own_mtu, most) : most);
    memcpy(((struct ethernet_face *)face)->header + offsetof(struct rte_ether_hdr, src_addr),
           &plane->ports[face->way].mac, RTE_ETHER_ADDR_LEN);
}

static void set_up(struct plane *plane, struct face *face, uint16_t vlan)
{
    const struct rte_ether_addr *remote = address_mac(&face->remote);
    face->channel = vlan;
    face->header_size = ethernet_write_header(((struct ethernet_face *)face)->header, remote,
                                              &plane->ports[face->way].mac, vlan);
    face->flags |= FACE_PADDED;
    if (rte_is_multicast_ether_addr(remote))
        face->flags |= FACE_MULTI_ACCESS;
    follow_port(plane, face);
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    uint16_t most = plane->ports[face->way].most_mtu;
    if (wanted->mtu > most) {
        error_set(error, ERROR_INPUT, "%lu is above the MTU of port %s, %u", wanted->mtu,
                  wanted->port, most);
        return node_blame(wanted->origin, "mtu", error);
    }
    set_up(plane, face, (uint16_t)wanted->vlan);
    return true;
}

enum drop ethernet_add_on_demand(struct plane *plane, uint8_t port,
                                 const struct ethernet_header *heard, uint64_t now)
{
    struct ethernet_face wanted = {.face = face_of(&ethernet_transport, port)};
    wanted.face.remote = address_of_mac(heard->from);
    wanted.face.origin = origin_of_port(&plane->faces, port);
    wanted.face.last_heard = now;
    set_up(plane, &wanted.face, heard->vlan);
    enum drop refusal;
    plane_add_on_demand_locked(plane, &wanted.face, &refusal);
    return refusal;
}

/* Has the port let in the face's VLAN and group. */
static bool attach(struct plane *plane, struct face *face, struct error *error)
{
    struct port *port = &plane->ports[face->way];
    if (!port_join_vlan(port, face->channel, error))
        return false;
    return !(face->flags & FACE_MULTI_ACCESS) ||
           port_join_group(port, address_mac(&face->remote), error);
}

/* And no longer those that only this face needed. */
static void detach(struct plane *plane, const struct face *gone)
{
    struct port *port = &plane->ports[gone->way];
    const struct rte_ether_addr *remote = address_mac(&gone->remote);
    bool vlan = port->filters_vlans && gone->channel && gone->channel != port->device.ip.vlan;
    /* Neighbour discovery has groups too, and they all start so. */
    bool for_ipv6 = port->device.ip.own[IP_V6].length && !memcmp(remote, "\x33\x33", 2);
    bool group = gone->flags & FACE_MULTI_ACCESS && !for_ipv6;
    uint32_t slot = 0;
    for (struct face *face; (vlan || group) && (face = face_table_next(&plane->faces, &slot));) {
        if (face->transport != &ethernet_transport || face->way != gone->way)
            continue;
        vlan &= face->channel != gone->channel;
        group &= !rte_is_same_ether_addr(address_mac(&face->remote), remote);
    }
    if (vlan)
        port_leave_vlan(port, gone->channel);
    if (group)
        port_leave_group(port, remote);
}

static void local_end(const struct plane *plane, const struct face *face, struct local_end *end)
{
    end->vlan = face->channel;
}

const struct transport ethernet_transport = {
    .schemes = 1U << ADDRESS_ETHER,
    .on_port = true,
    .has_ethernet_header = true,
    .face_size = sizeof(struct ethernet_face),
    .describe = describe,
    .attach = attach,
    .detach = detach,
    .port_was_reset = follow_port,
    .most_mtu = most_mtu,
    .local_end = local_end,
    .send_frame = send_frame,
    .send = send_packet,
};
