#include "dataplane/io/input_run.h"

static ALWAYS_INLINE bool lies_alike(const struct rte_mbuf *frame, const struct input_run *run)
{
    bool stripped = frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED;
    return frame->nb_segs == 1 && frame->data_len >= run->header_size &&
           (UNLIKELY(run->known->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED)
                ? stripped && frame->vlan_tci == run->known->vlan_tci
                : !stripped);
}

static ALWAYS_INLINE void extend(const struct input_run *run, size_t i, size_t size)
{
    struct packet *packet = &run->packets[i];
    packet->wire = buffer_bytes(run->frames[i]) + run->header_size;
    packet->buffer = run->frames[i];
    packet->face = run->packets[-1].face;
    packet->size = (uint16_t)size;
    packet->sender = run->packets[-1].sender;
}

static ALWAYS_INLINE uint64_t differences(const uint8_t *a, const uint8_t *b, size_t at)
{
    uint64_t x, y;
    memcpy(&x, a + at, sizeof x);
    memcpy(&y, b + at, sizeof y);
    return x ^ y;
}

/* For 8 to 24 bytes. */
static ALWAYS_INLINE uint64_t ether_differences(const uint8_t *a, const uint8_t *b, size_t size)
{
    return differences(a, b, 0) | differences(a, b, 6) | differences(a, b, size - 8);
}

static size_t take_ether_run(const struct input_run *run)
{
    const uint8_t *known = buffer_bytes(run->known);
    size_t i = 0;
    for (; i < run->count; i++) {
        const struct rte_mbuf *frame = run->frames[i];
        if (!lies_alike(frame, run) ||
            ether_differences(buffer_bytes(frame), known, run->header_size))
            break;
        extend(run, i, frame->data_len - run->header_size);
    }
    return i;
}

/* Whether headers that end alike, in addresses and ports, are otherwise plain and right. */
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
    return !(differences(ip, known, at) | differences(ip, known, at + 4)) &&
           header->version_ihl == RTE_IPV4_VHL_DEF && header->next_proto_id == IPPROTO_UDP &&
           !(header->fragment_offset & ~htons(RTE_IPV4_HDR_DF_FLAG)) &&
           ntohs(header->total_length) == sizeof *header + udp_size &&
           checksum_is_right(checksum_add_words(header, sizeof *header));
}

static ALWAYS_INLINE size_t take_udp_run(const struct input_run *run, const struct port *port,
                                         const struct link *link, enum ip_version version)
{
    const uint8_t *known = buffer_bytes(run->known);
    size_t udp_at = run->header_size - UDP_HEADER_SIZE, ip_at = udp_at - ip_header_size(version);
    size_t i = 0;
    for (; i < run->count; i++) {
        const struct rte_mbuf *frame = run->frames[i];
        const uint8_t *bytes = buffer_bytes(frame);
        const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)(bytes + udp_at);
        if (!lies_alike(frame, run) || ether_differences(bytes, known, ip_at))
            break;
        size_t size = ntohs(udp->dgram_len);
        if (size < sizeof *udp || udp_at + size > frame->data_len ||
            !is_same_flow(bytes + ip_at, known + ip_at, version, size) ||
            !udp_is_intact(port, frame, udp, size, version,
                           (uint64_t)link->sums.pseudo + udp->dgram_len))
            break;
        extend(run, i, size - sizeof *udp);
    }
    return i;
}

size_t input_take_run(struct input_run run, const struct port *port, const struct link *link)
{
    if (link->framing == FRAMING_ETHER)
        return take_ether_run(&run);
    if (link->framing == FRAMING_IPV6)
        return take_udp_run(&run, port, link, IP_V6);
    /* A model with IPv4 options, or with a tag that the face does not have, is no model. */
    size_t tag = run.known->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED ? sizeof(struct rte_vlan_hdr) : 0;
    return run.header_size + tag == link->header_size ? take_udp_run(&run, port, link, IP_V4) : 0;
}
