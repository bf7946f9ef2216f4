#include "dataplane/port/udp_transport.h"

#include <rte_random.h>

#include "dataplane/face/origins.h"
#include "dataplane/port/ip/fragments.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/port/tx_checksum.h"
#include "dataplane/worker/output.h"

static COLD void await_next_hop(struct output *output, uint8_t port, struct rte_mbuf *frame)
{
    if (!slow_path_ask(output->plane->slow_path, JOB_ADDRESS, port, frame))
        output_drop(output, DROP_SLOW_PATH_FULL, &frame, 1);
}

static ALWAYS_INLINE void queue_ip(struct output *output, uint8_t port, struct rte_mbuf *frame)
{
    ethernet_pad(frame, RTE_ETHER_MIN_LEN);
    if (UNLIKELY(ethernet_lacks_destination(buffer_bytes(frame))))
        await_next_hop(output, port, frame);
    else
        output_queue(output, port, frame);
}

/* Writes the `size` bytes up to the end of the UDP header. It leaves the UDP checksum for the NIC,
 * or for the batch. */
static ALWAYS_INLINE void finish_header(struct output *output, const struct port_udp_face *own,
                                        struct rte_mbuf *frame, enum ip_version version,
                                        size_t size)
{
    /* A VLAN tag is the only thing that varies, so two copies of fixed size do. */
    size_t ip_at = size - UDP_HEADER_SIZE - ip_header_size(version);
    size_t first = version == IP_V4 ? 32 : 48, last = version == IP_V4 ? 16 : 32;
    uint8_t *out = buffer_bytes(frame);
    memcpy(out, own->header, first);
    memcpy(out + size - last, own->header + size - last, last);
    udp_finish_header(out + ip_at, version, own->sums, frame->pkt_len - size,
                      htons((uint16_t)++output->ip_id), 0, true);
    tx_checksum_defer(frame, version, ip_at);
}

/* The bytes of a frame's headers that count towards the path MTU. */
static size_t ip_overhead(const struct port_udp_face *own)
{
    return ip_header_size(own->version) + UDP_HEADER_SIZE + own->tunnel_size;
}

static COLD void send_ip_fragments(struct output *output, const struct port_udp_face *own,
                                   struct rte_mbuf *whole)
{
    struct ip_fragmenter fragmenter = {.frame = whole,
                                       .version = own->version,
                                       .ip_at = own->face.header_size - ip_overhead(own),
                                       .mtu = port_udp_path_mtu(own),
                                       .id = (uint32_t)rte_rand()};
    for (bool more = true; more;) {
        struct rte_mbuf *piece = output_new_buffer(output, output->ways[own->face.way].pool);
        if (!piece)
            break;
        more = ip_fragmenter_next(&fragmenter, piece);
        queue_ip(output, own->face.way, piece);
    }
    rte_pktmbuf_free(whole);
}

static ALWAYS_INLINE void send_finished(struct output *output, const struct port_udp_face *own,
                                        struct rte_mbuf *frame, size_t room)
{
    const struct face *face = &own->face;
    bool fits = frame->pkt_len - face->header_size <= room;
    if (!fits || output->watched)
        tx_checksum_finish(&frame, 1);
    output_capture(output, face, frame);
    if (fits)
        queue_ip(output, face->way, frame);
    else
        send_ip_fragments(output, own, frame);
}

static __attribute__((noinline)) void send_frame(struct output *output, const struct face *face,
                                                 struct rte_mbuf *frame, size_t room)
{
    const struct port_udp_face *own = (const struct port_udp_face *)face;
    finish_header(output, own, frame, own->version, face->header_size);
    send_finished(output, own, frame, room);
}

void port_udp_send_tunnelled(struct output *output, const struct port_udp_face *own,
                             struct rte_mbuf *frame, size_t room, uint16_t source_port)
{
    size_t size = own->face.header_size - own->tunnel_size;
    finish_header(output, own, frame, own->version, size);
    struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(buffer_bytes(frame) + size) - 1;
    udp->src_port = htons(source_port);
    send_finished(output, own, frame, room);
}

static void send_packet(void *output, const struct outgoing *outgoing)
{
    const struct port_udp_face *own = (const struct port_udp_face *)outgoing->face;
    if (!output_continues_run(output, outgoing))
        return;
    size_t room = READ_ONCE(own->face.room);
    struct rte_mbuf *frame = output_make_frame(output, outgoing, room);
    if (UNLIKELY(!frame))
        return;
    if (UNLIKELY(frame->pkt_len - own->face.header_size > room)) {
        send_frame(output, &own->face, frame, room);
        return;
    }
    if (own->version == IP_V4)
        finish_header(output, own, frame, IP_V4, own->face.header_size);
    else
        finish_header(output, own, frame, IP_V6, own->face.header_size);
    queue_ip(output, own->face.way, frame);
}

size_t port_udp_path_mtu(const struct port_udp_face *own)
{
    return READ_ONCE(own->face.room) + ip_overhead(own);
}

static uint16_t most_mtu(const struct plane *plane, const struct face *face)
{
    return plane->ports[face->way].device.ip.udp_mtu;
}

static uint16_t wanted_mtu(const struct plane *plane, const struct face *face)
{
    uint16_t own = READ_ONCE(face->own_mtu);
    return own ? own : most_mtu(plane, face);
}

void port_udp_set_path_mtu(const struct plane *plane, struct port_udp_face *own, uint32_t mtu)
{
    size_t allowed = MIN(MAX(mtu, IPV6_MTU_LEAST), plane->ports[own->face.way].device.mtu);
    uint16_t room = (uint16_t)(allowed - ip_overhead(own));
    WRITE_ONCE(own->face.room, room);
    /* A tunnel's far end need not join IP fragments, and NDN-DPDK does not. */
    if (own->tunnel_size)
        WRITE_ONCE(own->face.mtu, MAX(MIN(wanted_mtu(plane, &own->face), room), LINK_MTU_LEAST));
}

/* In one store, so that a worker copies the old address or the new one. */
void port_udp_set_next_hop(struct port_udp_face *own, const struct rte_ether_addr *mac)
{
    uint64_t old = READ_ONCE(own->header_start), wanted = old;
    memcpy(&wanted, mac, sizeof *mac);
    if (wanted != old)
        WRITE_ONCE(own->header_start, wanted);
}

void port_udp_hear(struct plane *plane, struct port_udp_face *own,
                   const struct rte_ether_addr *from, uint64_t now)
{
    face_note_heard(&own->face, now);
    if (own->next_hop == NEXT_HOP_HEARD || ethernet_lacks_destination(own->header))
        port_udp_set_next_hop(own, from);
    if (UNLIKELY(READ_ONCE(own->face.state) == FACE_DOUBTFUL))
        face_change_state(&plane->tables.faces, &own->face, FACE_DOUBTFUL, FACE_UP);
}

struct port_udp_face *port_udp_next(const struct plane *plane, uint32_t *slot)
{
    for (struct face *face; (face = face_table_next(&plane->faces, slot));)
        if (face->transport->on_port && face->remote.kind == ADDRESS_UDP)
            return (struct port_udp_face *)face;
    return NULL;
}

static void local_end(const struct plane *plane, const struct face *face, struct local_end *end)
{
    const struct ip_host *host = &plane->ports[face->way].device.ip;
    const struct in6_addr *own = &host->own[((const struct port_udp_face *)face)->version].address;
    end->vlan = host->vlan;
    end->address =
        (struct address){.kind = ADDRESS_UDP, .socket = ip_to_socket(own, host->udp_port)};
    end->listener = end->address;
}

static void set_up(const struct plane *plane, struct port_udp_face *own)
{
    struct face *face = &own->face;
    struct in6_addr remote = ip_of_socket(&face->remote.socket);
    own->version = ip_version_of(&remote);
    face->remote.socket = ip_to_socket(&remote, socket_address_port(&face->remote.socket));
    face->mtu = wanted_mtu(plane, face);
    face->allow_place = ALLOW_PORTS + face->way;
    struct local_end end;
    local_end(plane, face, &end);
    uint8_t *ip = own->header + ethernet_write_typed(own->header, &(struct rte_ether_addr){0},
                                                     &plane->ports[face->way].mac, end.vlan,
                                                     ip_ethertype(own->version));
    uint8_t *after = udp_write_template(ip, &end.address.socket, &face->remote.socket, &own->sums);
    face->header_size = (uint8_t)(after - own->header + own->tunnel_size);
    port_udp_set_path_mtu(plane, own, PORT_MTU_LIMIT);
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    struct port_udp_face *own = (struct port_udp_face *)face;
    set_up(plane, own);
    own->next_hop = wanted->next_hop.kind ? NEXT_HOP_GIVEN : NEXT_HOP_ASKED;
    if (wanted->next_hop.kind)
        port_udp_set_next_hop(own, address_mac(&wanted->next_hop));
    return true;
}

enum drop port_udp_add_on_demand(struct plane *plane, uint8_t port,
                                 const union socket_address *remote,
                                 const struct rte_ether_addr *from, uint64_t now)
{
    struct in6_addr host = ip_of_socket(remote);
    struct port_udp_face wanted = {.face = face_of(&port_udp_transport, port),
                                   .next_hop = NEXT_HOP_HEARD};
    wanted.face.remote = (struct address){.kind = ADDRESS_UDP, .socket = *remote};
    wanted.face.origin = origin_of_address(&plane->faces, &host);
    wanted.face.last_heard = now;
    set_up(plane, &wanted);
    port_udp_set_next_hop(&wanted, from);
    enum drop refusal;
    plane_add_on_demand_locked(plane, &wanted.face, &refusal);
    return refusal;
}

static bool tune(struct face *face, const struct face *described)
{
    struct port_udp_face *own = (struct port_udp_face *)face;
    const struct port_udp_face *wanted = (const struct port_udp_face *)described;
    bool moves =
        wanted->next_hop == NEXT_HOP_GIVEN && READ_ONCE(own->header_start) != wanted->header_start;
    if (!moves && own->next_hop == wanted->next_hop)
        return false;
    WRITE_ONCE(own->next_hop, wanted->next_hop);
    if (moves)
        WRITE_ONCE(own->header_start, wanted->header_start);
    return true;
}

void port_udp_changed(struct plane *plane, const struct face *face)
{
    if (((const struct port_udp_face *)face)->next_hop == NEXT_HOP_ASKED)
        slow_path_wake(plane->slow_path);
}

void port_udp_follow_reset(struct plane *plane, struct face *face)
{
    struct port_udp_face *own = (struct port_udp_face *)face;
    memcpy(own->header + offsetof(struct rte_ether_hdr, src_addr), &plane->ports[face->way].mac,
           RTE_ETHER_ADDR_LEN);
    port_udp_set_path_mtu(plane, own, PORT_MTU_LIMIT);
}

const struct transport port_udp_transport = {
    .schemes = 1U << ADDRESS_UDP,
    .on_port = true,
    .has_ethernet_header = true,
    .face_size = sizeof(struct port_udp_face),
    .describe = describe,
    .tune = tune,
    .changed = port_udp_changed,
    .port_was_reset = port_udp_follow_reset,
    .most_mtu = most_mtu,
    .local_end = local_end,
    .send_frame = send_frame,
    .send = send_packet,
};
