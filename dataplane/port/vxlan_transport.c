#include "dataplane/port/vxlan_transport.h"

#include "dataplane/worker/output.h"

/* The NDN frame after the headers. Data that leaves without a copy is whole only in the store. */
static struct cursor content_of(const struct face *face, const struct rte_mbuf *frame)
{
    const struct rte_mbuf *tail = frame->next;
    if (UNLIKELY(tail))
        return cursor_over(buffer_bytes(tail) - ZERO_COPY_AFTER, tail->data_len + ZERO_COPY_AFTER);
    return cursor_over(buffer_bytes(frame) + face->header_size,
                       frame->data_len - face->header_size);
}

static void send_frame(struct output *output, const struct face *face, struct rte_mbuf *frame,
                       size_t room)
{
    const struct vxlan_face *own = (const struct vxlan_face *)face;
    uint16_t source_port = vxlan_source_port(content_of(face, frame), output->plane->faces.seed);
    vxlan_write(buffer_bytes(frame) + face->header_size - VXLAN_OVERHEAD, face->tunnel,
                vxlan_inner(own));
    /* The inner frame may reach NFD through a kernel's VXLAN device, which pads nothing. */
    ethernet_pad(frame, face->header_size + RTE_ETHER_MIN_LEN - RTE_ETHER_HDR_LEN);
    port_udp_send_tunnelled(output, &own->udp, frame, room, source_port);
}

static void send_packet(void *output, const struct outgoing *outgoing)
{
    if (!output_continues_run(output, outgoing))
        return;
    size_t room = READ_ONCE(outgoing->face->room);
    struct rte_mbuf *frame = output_make_frame(output, outgoing, room);
    if (LIKELY(frame))
        send_frame(output, outgoing->face, frame, room);
}

bool vxlan_check_mtu(const struct face_config *wanted, uint64_t port_mtu, struct error *error)
{
    struct in6_addr remote = ip_of_socket(&wanted->remote.socket);
    size_t headers = ip_header_size(ip_version_of(&remote)) + UDP_HEADER_SIZE + VXLAN_OVERHEAD;
    uint64_t needed = wanted->mtu ? wanted->mtu : LINK_MTU_LEAST;
    if (needed + headers <= port_mtu)
        return true;
    error_set(error, ERROR_INPUT,
              "frames of %lu bytes and %zu bytes of headers do not fit the port's MTU of %lu",
              needed, headers, port_mtu);
    return node_blame(wanted->origin, wanted->mtu ? "mtu" : "vni", error);
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    struct vxlan_face *own = (struct vxlan_face *)face;
    own->udp.tunnel_size = VXLAN_OVERHEAD;
    own->inner = (struct inner_addresses){.local = inner_address_of(&wanted->inner_local),
                                          .remote = inner_address_of(&wanted->inner_remote)};
    face->flags |= FACE_PADDED;
    if (!port_udp_transport.describe(plane, wanted, face, error))
        return false;
    /* A reload must not undo what the face in use has learnt about the path. */
    const struct face *in_use = face_table_find_same(&plane->faces, face);
    if (in_use)
        port_udp_set_path_mtu(plane, &own->udp,
                              (uint32_t)port_udp_path_mtu((const struct port_udp_face *)in_use));
    return vxlan_check_mtu(wanted, plane->ports[face->way].most_mtu, error);
}

static bool tune(struct face *face, const struct face *described)
{
    struct vxlan_face *own = (struct vxlan_face *)face;
    struct inner_addresses wanted = ((const struct vxlan_face *)described)->inner;
    bool moved = port_udp_transport.tune(face, described);
    if (own->inner.local == wanted.local && own->inner.remote == wanted.remote)
        return moved;
    WRITE_ONCE(own->inner.local, wanted.local);
    WRITE_ONCE(own->inner.remote, wanted.remote);
    return true;
}

static uint16_t most_mtu(const struct plane *plane, const struct face *face)
{
    return MAX(READ_ONCE(face->room), LINK_MTU_LEAST);
}

static void local_end(const struct plane *plane, const struct face *face, struct local_end *end)
{
    struct inner_addresses inner = vxlan_inner((const struct vxlan_face *)face);
    port_udp_transport.local_end(plane, face, end);
    struct in6_addr host = ip_of_socket(&end->address.socket);
    end->address.socket = ip_to_socket(&host, VXLAN_PORT);
    end->listener = end->address;
    end->inner_local = address_of_inner(inner.local);
    end->inner_remote = address_of_inner(inner.remote);
}

const struct transport vxlan_transport = {
    .schemes = 1U << ADDRESS_UDP,
    .on_port = true,
    .has_ethernet_header = true,
    .face_size = sizeof(struct vxlan_face),
    .describe = describe,
    .tune = tune,
    .changed = port_udp_changed,
    .port_was_reset = port_udp_follow_reset,
    .most_mtu = most_mtu,
    .local_end = local_end,
    .send_frame = send_frame,
    .send = send_packet,
};
