#include "dataplane/port/ip/headers.h"

static enum drop narrow(struct cursor bytes, size_t header_size, size_t size, bool quoted,
                        struct ip_packet *packet)
{
    if (quoted)
        size = MIN(size, cursor_left(bytes));
    if (size < header_size || size > cursor_left(bytes))
        return DROP_BAD_IP;
    packet->payload = cursor_over(bytes.at + header_size, size - header_size);
    return DROP_NONE;
}

static enum drop read_v4(struct cursor bytes, bool quoted, struct ip_packet *packet)
{
    const struct rte_ipv4_hdr *header = (const struct rte_ipv4_hdr *)bytes.at;
    size_t size = rte_ipv4_hdr_len(header);
    if (header->version_ihl >> 4 != 4 || size < sizeof *header ||
        narrow(bytes, size, ntohs(header->total_length), quoted, packet))
        return DROP_BAD_IP;
    packet->from = ip_from_v4(header->src_addr);
    packet->to = ip_from_v4(header->dst_addr);
    packet->protocol = header->next_proto_id;
    packet->hop_limit = header->time_to_live;
    packet->fragment =
        header->fragment_offset & htons(RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK);
    return quoted || checksum_is_right(checksum_add(header, size)) ? DROP_NONE : DROP_BAD_CHECKSUM;
}

static enum drop read_v6(struct cursor bytes, bool quoted, struct ip_packet *packet)
{
    const struct rte_ipv6_hdr *header = (const struct rte_ipv6_hdr *)bytes.at;
    bool extended = header->proto == IPPROTO_FRAGMENT;
    size_t size = sizeof *header + (extended ? IP_FRAGMENT_HEADER_SIZE : 0);
    if (*bytes.at >> 4 != 6 ||
        narrow(bytes, size, sizeof *header + ntohs(header->payload_len), quoted, packet))
        return DROP_BAD_IP;
    memcpy(&packet->from, &header->src_addr, sizeof packet->from);
    memcpy(&packet->to, &header->dst_addr, sizeof packet->to);
    struct rte_ipv6_fragment_ext place = {.next_header = header->proto};
    if (extended)
        memcpy(&place, header + 1, sizeof place);
    packet->protocol = place.next_header;
    packet->fragment = place.frag_data & htons(RTE_IPV6_FRAG_USED_MASK);
    packet->hop_limit = header->hop_limits;
    bool disguised = ip_version_of(&packet->from) == IP_V4 || ip_version_of(&packet->to) == IP_V4;
    return disguised ? DROP_BAD_IP : DROP_NONE;
}

enum drop ip_read(struct cursor bytes, enum ip_version version, bool quoted,
                  struct ip_packet *packet)
{
    if (cursor_left(bytes) < ip_header_size(version))
        return DROP_BAD_IP;
    packet->version = version;
    packet->header = bytes.at;
    return version == IP_V4 ? read_v4(bytes, quoted, packet) : read_v6(bytes, quoted, packet);
}

/* The 0xffff before an IPv4 address adds nothing to a ones' complement sum. */
uint64_t ip_pseudo_sum(const struct ip_packet *packet, size_t size)
{
    return checksum_add_words(&packet->from, sizeof packet->from) +
           checksum_add_words(&packet->to, sizeof packet->to) + htons(packet->protocol) +
           htons((uint16_t)size);
}

void ipv4_set_checksum(struct rte_ipv4_hdr *header)
{
    header->hdr_checksum = 0;
    header->hdr_checksum = (uint16_t)~checksum_fold(checksum_add(header, rte_ipv4_hdr_len(header)));
}

/* IPv4 leaves "don't fragment" clear, as NFD does, so a narrow path needs no ICMP to work. */
uint8_t *ip_write(uint8_t *out, const struct ip_packet *packet, size_t payload_size, uint16_t id)
{
    if (packet->version == IP_V4) {
        struct rte_ipv4_hdr header = {
            .version_ihl = RTE_IPV4_VHL_DEF,
            .total_length = htons((uint16_t)(sizeof header + payload_size)),
            .packet_id = id,
            .time_to_live = packet->hop_limit,
            .next_proto_id = packet->protocol,
            .src_addr = packet->from.s6_addr32[3],
            .dst_addr = packet->to.s6_addr32[3],
        };
        ipv4_set_checksum(&header);
        return mempcpy(out, &header, sizeof header);
    }
    struct rte_ipv6_hdr header = {.vtc_flow = htonl(6U << 28),
                                  .payload_len = htons((uint16_t)payload_size),
                                  .proto = packet->protocol,
                                  .hop_limits = packet->hop_limit};
    memcpy(&header.src_addr, &packet->from, sizeof packet->from);
    memcpy(&header.dst_addr, &packet->to, sizeof packet->to);
    return mempcpy(out, &header, sizeof header);
}

uint8_t *udp_write_template(uint8_t *out, const union socket_address *from,
                            const union socket_address *to, struct udp_partial_sums *sums)
{
    struct ip_packet packet = {.from = ip_of_socket(from),
                               .to = ip_of_socket(to),
                               .protocol = IPPROTO_UDP,
                               .hop_limit = IP_HOP_LIMIT};
    packet.version = ip_version_of(&packet.to);
    uint8_t *end = ip_write(out, &packet, 0, 0);
    *sums = (struct udp_partial_sums){.pseudo = checksum_fold(ip_pseudo_sum(&packet, 0))};
    if (packet.version == IP_V4) {
        struct rte_ipv4_hdr *header = (struct rte_ipv4_hdr *)out;
        header->total_length = header->hdr_checksum = 0;
        sums->ip = checksum_fold(checksum_add_words(header, sizeof *header));
    }
    struct rte_udp_hdr udp = {.src_port = from->v4.sin_port, .dst_port = to->v4.sin_port};
    return mempcpy(end, &udp, sizeof udp);
}
