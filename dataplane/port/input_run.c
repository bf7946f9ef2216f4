#include "dataplane/port/input_run.h"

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

COLD bool udp_holds_several(const struct rte_udp_hdr *udp, size_t size)
{
    struct cursor payload = cursor_over((const uint8_t *)(udp + 1), size - sizeof *udp);
    struct tlv first;
    return cursor_read(&payload, &first) && cursor_left(payload);
}

/* Whether headers end alike, in addresses and ports, and are otherwise plain and right. */
static ALWAYS_INLINE bool is_same_flow(const uint8_t *ip, const uint8_t *known,
                                       enum ip_version version, size_t udp_size)
{
    if (version == IP_V6) {
        const struct rte_ipv6_hdr *header = (const struct rte_ipv6_hdr *)ip;
        size_t at = offsetof(struct rte_ipv6_hdr, src_addr);
        return !memcmp(ip + at, known + at, sizeof *header + 4 - at) && *ip >> 4 == 6 &&
               header->proto == IPPROTO_UDP && ntohs(header->payload_len) == udp_size;
    }
    const struct rte_ipv4_hdr *header = (const struct rte_ipv4_hdr *)ip;
    size_t at = offsetof(struct rte_ipv4_hdr, src_addr);
    return load(ip + at, 8) == load(known + at, 8) &&
           load(ip + at + 8, 4) == load(known + at + 8, 4) &&
           header->version_ihl == RTE_IPV4_VHL_DEF && header->next_proto_id == IPPROTO_UDP &&
           !(header->fragment_offset & ~htons(RTE_IPV4_HDR_DF_FLAG)) &&
           ntohs(header->total_length) == sizeof *header + udp_size &&
           checksum_is_right(checksum_add_words(header, sizeof *header));
}

static ALWAYS_INLINE size_t take_udp_run(struct input_run run, const struct port *port,
                                         uint64_t pseudo, enum ip_version version, size_t ip_at)
{
    const struct run_model model = model_of(&run, ip_at);
    const uint8_t *known = buffer_bytes(run.known) + ip_at;
    size_t udp_at = ip_at + ip_header_size(version), i = 0;
    for (; i < run.count && is_like(&model, run.frames[i], ip_at, udp_at + UDP_HEADER_SIZE); i++) {
        struct rte_mbuf *frame = run.frames[i];
        uint8_t *bytes = buffer_bytes(frame);
        const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)(bytes + udp_at);
        size_t size = ntohs(udp->dgram_len);
        if (size < sizeof *udp || udp_at + size > frame->data_len ||
            !is_same_flow(bytes + ip_at, known, version, size) ||
            !udp_is_intact(port, frame, udp, size, version, pseudo + udp->dgram_len))
            break;
        fill(&run.packets[i], &model, frame, bytes + udp_at + sizeof *udp, size - sizeof *udp);
    }
    return i;
}

static ALWAYS_INLINE size_t take(struct input_run run, const struct port *port, size_t ether_size)
{
    if (!run.udp)
        return take_ether_run(run, ether_size);
    return run.udp->version == IP_V4
               ? take_udp_run(run, port, run.udp->sums.pseudo, IP_V4, ether_size)
               : take_udp_run(run, port, run.udp->sums.pseudo, IP_V6, ether_size);
}

size_t input_take_run(struct input_run run, const struct port *port, const struct face *face)
{
    /* A frame with IPv4 options, or with a tag that its face does not have, is no model. */
    bool tagged = run.vlan && !tag_of(run.known);
    size_t stripped = run.vlan && !tagged ? sizeof(struct rte_vlan_hdr) : 0;
    if (run.header_size + stripped != face->header_size)
        return 0;
    return tagged ? take(run, port, ETHER_HEADER_LIMIT) : take(run, port, RTE_ETHER_HDR_LEN);
}
