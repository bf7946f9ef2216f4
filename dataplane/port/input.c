#include "dataplane/port/input.h"

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/face/origins.h"
#include "dataplane/port/ip/icmp.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/port/vxlan_transport.h"

/* A frame on its way through the checks. */
struct arrival {
    uint8_t port;
    uint64_t now;
    struct rte_mbuf *frame; /* NULL once another has taken it */
    struct ethernet_header ether;
    struct cursor payload;           /* narrows, header by header */
    struct face *face;               /* NULL until its face is known */
    const struct port_udp_face *udp; /* the same face, where the frame is UDP */
};

bool input_init(struct input *input, struct plane *plane, struct drop_counts *drops,
                struct error *error)
{
    *input = (struct input){plane, drops, NULL};
    for (uint32_t port = 0; port < plane->port_count; port++)
        if (ip_host_is_set(&plane->ports[port].device.ip))
            return allocated(input->reassembly = ip_reassembly_create(plane->large, drops), error);
    return true;
}

void input_destroy(struct input *input)
{
    ip_reassembly_destroy(input->reassembly);
}

/* Over a virtual link the sending kernel leaves the sum for a NIC to finish, and none does.
 * `pseudo` is the sum of the pseudo-header. */
static ALWAYS_INLINE bool udp_is_unfinished(const struct port *port, const struct rte_udp_hdr *udp,
                                            uint64_t pseudo)
{
    return !port->device.pci && udp->dgram_cksum == checksum_fold(pseudo);
}

/* Nor does one cut a UDP_SEGMENT batch, which comes as one such datagram with more after its first
 * packet. `size` is what has come of it, the header included. */
static COLD bool udp_holds_several(const struct rte_udp_hdr *udp, size_t size)
{
    struct cursor payload = cursor_over((const uint8_t *)(udp + 1), size - sizeof *udp);
    struct tlv first;
    return cursor_read(&payload, &first) && cursor_left(payload);
}

enum udp_content { HOLDS_NDN, HOLDS_VXLAN };

static ALWAYS_INLINE bool udp_is_intact(const struct port *port, const struct rte_mbuf *frame,
                                        const struct rte_udp_hdr *udp, size_t size,
                                        enum ip_version version, uint64_t pseudo,
                                        enum udp_content content)
{
    /* The verdict of a NIC that has recognised a tunnel is about the inner packet. */
    bool looked_inside = content == HOLDS_VXLAN && frame->packet_type & RTE_PTYPE_TUNNEL_MASK;
    /* L4_CKSUM_NONE has this bit too: virtio's host vouches for the bytes, but wrote no sum. */
    if (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_GOOD && !looked_inside)
        return true;
    if (!udp->dgram_cksum)
        return version == IP_V4;
    if (LIKELY(checksum_is_right(pseudo + checksum_add(udp, size))))
        return true;
    return udp_is_unfinished(port, udp, pseudo) &&
           (content == HOLDS_VXLAN || !udp_holds_several(udp, size));
}

static enum drop pass_to_slow_path(struct input *input, struct arrival *arrival, enum job_kind kind)
{
    if (!slow_path_ask(input->plane->slow_path, kind, arrival->port, arrival->frame))
        return DROP_SLOW_PATH_FULL;
    arrival->frame = NULL;
    return DROP_NONE;
}

/* Refusing here keeps a flood out of the slow path. `from` is NULL for Ethernet. */
static COLD enum drop greet_stranger(struct input *input, struct arrival *arrival,
                                     const struct in6_addr *from)
{
    const struct face_table *faces = &input->plane->faces;
    if (!input->plane->ports[arrival->port].on_demand)
        return DROP_UNKNOWN_FACE;
    if (from && !plane_allows_host(input->plane, ALLOW_PORTS + arrival->port, from))
        return DROP_NOT_ALLOWED;
    struct origin origin =
        from ? origin_of_address(faces, from) : origin_of_port(faces, arrival->port);
    enum drop refusal = origin_check_face(faces, origin, false);
    return refusal ? refusal : pass_to_slow_path(input, arrival, JOB_ADD_FACE);
}

static enum drop classify_ndn(struct input *input, struct arrival *arrival)
{
    const struct face_table *faces = &input->plane->faces;
    const struct ethernet_header *ether = &arrival->ether;
    bool group = rte_is_multicast_ether_addr(&ether->to);
    arrival->face = face_table_find_mac(faces, arrival->port, ether->vlan,
                                        group ? ether->to.addr_bytes : ether->from.addr_bytes);
    if (UNLIKELY(!arrival->face))
        return group ? DROP_UNKNOWN_FACE : greet_stranger(input, arrival, NULL);
    face_note_heard(arrival->face, arrival->now);
    return DROP_NONE;
}

/* Tells an uncut batch from damage. The port may have kept only its start. */
static COLD enum drop explain(const struct port *port, struct cursor bytes, enum ip_version version,
                              enum drop otherwise)
{
    struct ip_packet packet;
    if (ip_read(bytes, version, true, &packet) || packet.protocol != IPPROTO_UDP ||
        packet.fragment || cursor_left(packet.payload) < UDP_HEADER_SIZE)
        return otherwise;
    const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)packet.payload.at;
    return udp_is_unfinished(port, udp, ip_pseudo_sum(&packet, ntohs(udp->dgram_len))) &&
                   udp_holds_several(udp, cursor_left(packet.payload))
               ? DROP_UNCUT_BATCH
               : otherwise;
}

static __attribute__((noinline)) enum drop
classify_vxlan(struct plane *plane, struct arrival *arrival, const struct ip_packet *packet)
{
    const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)packet->payload.at;
    size_t size = cursor_left(packet->payload);
    if (!udp_is_intact(&plane->ports[arrival->port], arrival->frame, udp, size, packet->version,
                       ip_pseudo_sum(packet, size), HOLDS_VXLAN))
        return DROP_BAD_CHECKSUM;
    arrival->payload = (struct cursor){packet->payload.at + sizeof *udp, packet->payload.end};
    uint32_t tunnel;
    if (!vxlan_read_header(&arrival->payload, &tunnel))
        return DROP_BAD_VXLAN;
    struct vxlan_face *face = vxlan_find(plane, arrival->port, &packet->from, tunnel);
    if (!face)
        return DROP_UNKNOWN_VNI;
    enum drop refusal = vxlan_read_inner(&arrival->payload, vxlan_inner(face));
    if (refusal)
        return refusal;
    port_udp_hear(plane, &face->udp, &arrival->ether.from, arrival->now);
    arrival->face = &face->udp.face;
    arrival->udp = &face->udp;
    return DROP_NONE;
}

static enum drop classify_udp(struct input *input, struct arrival *arrival,
                              const struct ip_packet *packet)
{
    struct plane *plane = input->plane;
    const struct port *port = &plane->ports[arrival->port];
    const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)packet->payload.at;
    size_t size = cursor_left(packet->payload);
    if (size < sizeof *udp || ntohs(udp->dgram_len) != size)
        return DROP_BAD_IP;
    if (ntohs(udp->dst_port) != port->device.ip.udp_port)
        return ntohs(udp->dst_port) == VXLAN_PORT ? classify_vxlan(plane, arrival, packet)
                                                  : DROP_NOT_NDN;
    if (!udp_is_intact(port, arrival->frame, udp, size, packet->version,
                       ip_pseudo_sum(packet, size), HOLDS_NDN))
        return explain(port, (struct cursor){packet->header, packet->payload.end}, packet->version,
                       DROP_BAD_CHECKSUM);
    arrival->payload = (struct cursor){packet->payload.at + sizeof *udp, packet->payload.end};

    union socket_address remote = ip_to_socket(&packet->from, ntohs(udp->src_port));
    struct port_udp_face *face = port_udp_find(plane, arrival->port, &remote);
    if (LIKELY(face)) {
        port_udp_hear(plane, face, &arrival->ether.from, arrival->now);
        arrival->face = &face->face;
        arrival->udp = face;
        return DROP_NONE;
    }
    if (!udp->src_port || !ip_is_unicast(&packet->from) ||
        ip_host_has(&port->device.ip, &packet->from))
        return DROP_BAD_IP;
    return greet_stranger(input, arrival, &packet->from);
}

static bool read_ethernet(struct arrival *arrival)
{
    arrival->payload = cursor_over(buffer_bytes(arrival->frame), arrival->frame->data_len);
    return ethernet_read_header(arrival->frame, &arrival->payload, &arrival->ether);
}

/* Leaves the arrival with the whole datagram, or without a frame. */
static enum drop join_fragments(struct input *input, struct arrival *arrival,
                                struct ip_packet *packet)
{
    if (!(arrival->frame =
              ip_reassembly_add(input->reassembly, arrival->frame, packet, arrival->now)))
        return DROP_NONE;
    read_ethernet(arrival);
    enum drop refusal = ip_read(arrival->payload, packet->version, false, packet);
    return refusal || !packet->fragment ? refusal : DROP_BAD_IP;
}

static enum drop classify_ip(struct input *input, struct arrival *arrival, enum ip_version version)
{
    const struct ip_host *host = &input->plane->ports[arrival->port].device.ip;
    if (!host->own[version].length)
        return DROP_NOT_NDN;
    if (arrival->ether.vlan != host->vlan)
        return DROP_NOT_FOR_US;
    if (arrival->ether.type == RTE_ETHER_TYPE_ARP)
        return pass_to_slow_path(input, arrival, JOB_DISCOVER);
    struct ip_packet packet;
    enum drop refusal = ip_read(arrival->payload, version, false, &packet);
    if (refusal)
        return explain(&input->plane->ports[arrival->port], arrival->payload, version, refusal);
    if (!ip_host_has(host, &packet.to) && (packet.protocol != IPPROTO_ICMPV6 || packet.fragment ||
                                           !IN6_IS_ADDR_MULTICAST(&packet.to)))
        return DROP_NOT_FOR_US;
    if (packet.protocol != IPPROTO_UDP && packet.protocol != icmp_protocol(version))
        return DROP_NOT_NDN;
    if (UNLIKELY(packet.fragment) &&
        ((refusal = join_fragments(input, arrival, &packet)) || !arrival->frame))
        return refusal;
    /* Intel's NICs call a sum good that they did not check, as behind a fragment header. */
    if (UNLIKELY(ip_is_atomic_fragment(&packet)))
        arrival->frame->ol_flags &= ~RTE_MBUF_F_RX_L4_CKSUM_MASK;
    if (packet.protocol == IPPROTO_UDP)
        return classify_udp(input, arrival, &packet);
    bool from_link = version == IP_V6 && packet.hop_limit == UINT8_MAX;
    return pass_to_slow_path(input, arrival, from_link ? JOB_DISCOVER : JOB_ANSWER);
}

/* Copies a frame that came in several buffers into one. */
static COLD enum drop flatten(const struct plane *plane, struct rte_mbuf **frame)
{
    if ((*frame)->pkt_len > BUFFER_LARGE)
        return DROP_OVERSIZE;
    struct rte_mbuf *whole = rte_pktmbuf_copy(*frame, plane->large, 0, UINT32_MAX);
    if (!whole)
        return DROP_NO_BUFFER;
    rte_pktmbuf_free(*frame);
    *frame = whole;
    return DROP_NONE;
}

static enum drop classify(struct input *input, struct arrival *arrival)
{
    enum drop refusal =
        UNLIKELY(arrival->frame->nb_segs > 1) ? flatten(input->plane, &arrival->frame) : DROP_NONE;
    if (refusal)
        return refusal;
    if (!read_ethernet(arrival))
        return DROP_NOT_NDN;
    uint16_t type = arrival->ether.type;
    bool v4 = type == RTE_ETHER_TYPE_IPV4 || type == RTE_ETHER_TYPE_ARP;
    const struct port *port = &input->plane->ports[arrival->port];
    if (type != ETHERTYPE_NDN &&
        !((v4 || type == RTE_ETHER_TYPE_IPV6) && ip_host_is_set(&port->device.ip)))
        return DROP_NOT_NDN;
    if (!ethernet_is_for(&arrival->ether, &port->mac))
        return DROP_NOT_FOR_US;
    if (!rte_is_valid_assigned_ether_addr(&arrival->ether.from))
        return DROP_UNKNOWN_FACE;
    return type == ETHERTYPE_NDN ? classify_ndn(input, arrival)
                                 : classify_ip(input, arrival, v4 ? IP_V4 : IP_V6);
}

/* Frames come in runs from one remote, so most have the headers of the one before, and need no
 * search for their face. */
struct input_run {
    struct rte_mbuf *const *frames;
    size_t count;
    struct packet *packets;       /* to fill; the one before them is that of `known` */
    const struct rte_mbuf *known; /* a frame that was found to be from `face` */
    size_t header_size;           /* in that frame */
    uint16_t vlan;
    const struct port_udp_face *udp; /* that face, where the frame is UDP; else NULL */
};

/* What the frames of a run have in common, by value, so that no store to a packet can change it. */
struct run_model {
    uint64_t ether[2];   /* the first and the last eight bytes of the Ethernet header */
    uint16_t source_end; /* and the two between them that a VLAN tag leaves */
    uint32_t tag;        /* that the NIC took off */
    uint32_t face;
    uint16_t sender;
};

static ALWAYS_INLINE uint64_t load(const uint8_t *bytes, size_t size)
{
    uint64_t number = 0;
    memcpy(&number, bytes, size);
    return number;
}

static ALWAYS_INLINE uint32_t tag_of(const struct rte_mbuf *frame)
{
    return UNLIKELY(frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) ? frame->vlan_tci + 1U : 0;
}

static ALWAYS_INLINE struct run_model model_of(const struct input_run *run, size_t ether_size)
{
    const uint8_t *bytes = buffer_bytes(run->known);
    return (struct run_model){{load(bytes, 8), load(bytes + ether_size - 8, 8)},
                              (uint16_t)load(bytes + 8, 2),
                              tag_of(run->known),
                              run->packets[-1].face,
                              run->packets[-1].sender};
}

static ALWAYS_INLINE bool is_like(const struct run_model *model, const struct rte_mbuf *frame,
                                  size_t ether_size, size_t header_size)
{
    const uint8_t *bytes = buffer_bytes(frame);
    return frame->nb_segs == 1 && frame->data_len >= header_size && tag_of(frame) == model->tag &&
           load(bytes, 8) == model->ether[0] &&
           load(bytes + ether_size - 8, 8) == model->ether[1] &&
           (ether_size == RTE_ETHER_HDR_LEN || load(bytes + 8, 2) == model->source_end);
}

static ALWAYS_INLINE void fill(struct packet *packet, const struct run_model *model,
                               struct rte_mbuf *frame, uint8_t *wire, size_t size)
{
    packet->wire = wire;
    packet->buffer = frame;
    packet->face = model->face;
    packet->size = (uint16_t)size;
    packet->sender = model->sender;
}

static ALWAYS_INLINE size_t take_ether_run(struct input_run run, size_t ether_size)
{
    const struct run_model model = model_of(&run, ether_size);
    size_t i = 0;
    for (; i < run.count && is_like(&model, run.frames[i], ether_size, ether_size); i++)
        fill(&run.packets[i], &model, run.frames[i], buffer_bytes(run.frames[i]) + ether_size,
             run.frames[i]->data_len - ether_size);
    return i;
}

/* Whether IP headers end alike, in their addresses and in the `more` bytes that follow, and are
 * otherwise plain and right. */
static ALWAYS_INLINE bool is_same_flow(const uint8_t *ip, const uint8_t *known,
                                       enum ip_version version, size_t udp_size, size_t more)
{
    if (version == IP_V6) {
        const struct rte_ipv6_hdr *header = (const struct rte_ipv6_hdr *)ip;
        size_t at = offsetof(struct rte_ipv6_hdr, src_addr);
        return !memcmp(ip + at, known + at, sizeof *header + more - at) && *ip >> 4 == 6 &&
               header->proto == IPPROTO_UDP && ntohs(header->payload_len) == udp_size;
    }
    const struct rte_ipv4_hdr *header = (const struct rte_ipv4_hdr *)ip;
    size_t at = offsetof(struct rte_ipv4_hdr, src_addr);
    return load(ip + at, 8) == load(known + at, 8) &&
           load(ip + at + 8, more) == load(known + at + 8, more) &&
           header->version_ihl == RTE_IPV4_VHL_DEF && header->next_proto_id == IPPROTO_UDP &&
           !(header->fragment_offset & ~htons(RTE_IPV4_HDR_DF_FLAG)) &&
           ntohs(header->total_length) == sizeof *header + udp_size &&
           checksum_is_right(checksum_add_words(header, sizeof *header));
}

/* Whether two datagrams go to the same port, with the same VXLAN and inner headers. */
static ALWAYS_INLINE bool is_same_tunnel(const struct rte_udp_hdr *udp, const uint8_t *known_udp)
{
    const struct rte_udp_hdr *known = (const struct rte_udp_hdr *)known_udp;
    return udp->dst_port == known->dst_port && !memcmp(udp + 1, known + 1, VXLAN_OVERHEAD);
}

static ALWAYS_INLINE size_t take_udp_run(struct input_run run, const struct port *port,
                                         uint64_t pseudo, enum ip_version version, size_t ip_at,
                                         enum udp_content content)
{
    const struct run_model model = model_of(&run, ip_at);
    const uint8_t *known = buffer_bytes(run.known) + ip_at;
    size_t udp_at = ip_at + ip_header_size(version), i = 0;
    /* Within a tunnel the source port changes from frame to frame. */
    size_t ports = content == HOLDS_VXLAN ? 0 : offsetof(struct rte_udp_hdr, dgram_len);
    size_t head = UDP_HEADER_SIZE + (content == HOLDS_VXLAN ? VXLAN_OVERHEAD : 0);
    for (; i < run.count && is_like(&model, run.frames[i], ip_at, udp_at + head); i++) {
        struct rte_mbuf *frame = run.frames[i];
        uint8_t *bytes = buffer_bytes(frame);
        const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)(bytes + udp_at);
        size_t size = ntohs(udp->dgram_len);
        if (size < head || udp_at + size > frame->data_len ||
            !is_same_flow(bytes + ip_at, known, version, size, ports) ||
            (content == HOLDS_VXLAN && !is_same_tunnel(udp, known + ip_header_size(version))) ||
            !udp_is_intact(port, frame, udp, size, version, pseudo + udp->dgram_len, content))
            break;
        fill(&run.packets[i], &model, frame, bytes + udp_at + head, size - head);
    }
    return i;
}

static ALWAYS_INLINE size_t take_datagrams(struct input_run run, const struct port *port,
                                           size_t ether_size, enum udp_content content)
{
    return run.udp->version == IP_V4
               ? take_udp_run(run, port, run.udp->sums.pseudo, IP_V4, ether_size, content)
               : take_udp_run(run, port, run.udp->sums.pseudo, IP_V6, ether_size, content);
}

static ALWAYS_INLINE size_t take(struct input_run run, const struct port *port, size_t ether_size)
{
    if (!run.udp)
        return take_ether_run(run, ether_size);
    return UNLIKELY(run.udp->tunnel_size) ? take_datagrams(run, port, ether_size, HOLDS_VXLAN)
                                          : take_datagrams(run, port, ether_size, HOLDS_NDN);
}

/* Takes frames up to the first that needs a closer look, and returns how many. */
static size_t take_run(struct input_run run, const struct port *port, const struct face *face)
{
    /* A frame with IPv4 options, or with a tag that its face does not have, is no model. */
    bool tagged = run.vlan && !tag_of(run.known);
    size_t stripped = run.vlan && !tagged ? sizeof(struct rte_vlan_hdr) : 0;
    if (run.header_size + stripped != face->header_size)
        return 0;
    return tagged ? take(run, port, ETHER_HEADER_LIMIT) : take(run, port, RTE_ETHER_HDR_LEN);
}

static size_t receive_bare(struct input *input, uint8_t port, struct rte_mbuf **frames,
                           size_t count, struct packet *packets)
{
    uint32_t face = READ_PUBLISHED(input->plane->ports[port].memif->face);
    if (UNLIKELY(!face)) {
        drops_add(input->drops, DROP_UNKNOWN_FACE, count);
        rte_pktmbuf_free_bulk(frames, (unsigned)count);
        return 0;
    }
    for (size_t i = 0; i < count; i++) {
        packets[i].wire = buffer_bytes(frames[i]);
        packets[i].buffer = frames[i];
        packets[i].face = face;
        packets[i].size = frames[i]->data_len;
        packets[i].sender = 0;
    }
    return count;
}

size_t input_receive(struct input *input, uint8_t port, struct rte_mbuf **frames, size_t count,
                     struct packet *packets, uint64_t now)
{
    if (input->plane->ports[port].memif)
        return receive_bare(input, port, frames, count, packets);
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(buffer_bytes(frames[i]));
        __builtin_prefetch(buffer_bytes(frames[i]) + CACHE_LINE);
    }
    struct packet *packet = packets;
    for (size_t i = 0; i < count;) {
        struct arrival arrival = {.port = port, .now = now, .frame = frames[i++]};
        enum drop refusal = classify(input, &arrival);
        if (UNLIKELY(refusal)) {
            drops_add(input->drops, refusal, 1);
            rte_pktmbuf_free(arrival.frame);
        }
        if (UNLIKELY(!arrival.face))
            continue;
        size_t header_size = (size_t)(arrival.payload.at - buffer_bytes(arrival.frame));
        packet->wire = buffer_bytes(arrival.frame) + header_size;
        packet->buffer = arrival.frame;
        packet->face = arrival.face->id;
        packet->size = (uint16_t)cursor_left(arrival.payload);
        packet->sender = arrival.face->flags & FACE_MULTI_ACCESS
                             ? (uint16_t)ethernet_hash(&arrival.ether.from)
                             : 0;
        packet++;
        struct input_run run = {.frames = frames + i,
                                .count = count - i,
                                .packets = packet,
                                .known = arrival.frame,
                                .header_size = header_size,
                                .vlan = arrival.ether.vlan,
                                .udp = arrival.udp};
        size_t more = take_run(run, &input->plane->ports[port], arrival.face);
        packet += more;
        i += more;
    }
    return (size_t)(packet - packets);
}
