/* Reads and writes IPv4, IPv6 and UDP headers. Nothing here allocates or keeps state. */
#pragma once

#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_udp.h>

#include "common/net/ip_host.h"
#include "dataplane/port/ip/checksum.h"
#include "ndn/drops.h"
#include "ndn/tlv.h"

enum {
    IP_HOP_LIMIT = 64,
    PORT_HEADER_LIMIT = 66, /* Ethernet with a VLAN tag, IPv6 and UDP */
    UDP_HEADER_SIZE = sizeof(struct rte_udp_hdr),
    IP_FRAGMENT_HEADER_SIZE = sizeof(struct rte_ipv6_fragment_ext), /* only IPv6 has one */
};

static ALWAYS_INLINE size_t ip_header_size(enum ip_version version)
{
    return version == IP_V4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
}

static inline uint16_t ip_ethertype(enum ip_version version)
{
    return version == IP_V4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6;
}

struct ip_packet {
    enum ip_version version;
    struct in6_addr from, to;
    uint8_t protocol, hop_limit;
    bool fragment;
    const uint8_t *header;
    struct cursor payload; /* after any options or fragment header, and without padding */
};

/* Reads the packet that `bytes` start with. With `quoted` it may be cut short, as in ICMP errors.
 */
enum drop ip_read(struct cursor bytes, enum ip_version version, bool quoted,
                  struct ip_packet *packet);

/* Whether an IPv6 packet has a fragment header, and yet is whole (RFC 6946). */
static inline bool ip_is_atomic_fragment(const struct ip_packet *packet)
{
    return packet->version == IP_V6 && !packet->fragment &&
           packet->payload.at != packet->header + ip_header_size(IP_V6);
}

/* The sum of the pseudo-header that goes before `size` bytes of a packet's protocol. */
uint64_t ip_pseudo_sum(const struct ip_packet *packet, size_t size);

/* Writes a header from `version`, `from`, `to`, `protocol` and `hop_limit`; returns its end. */
uint8_t *ip_write(uint8_t *out, const struct ip_packet *packet, size_t payload_size, uint16_t id);

/* Makes an IPv4 header's checksum right. */
void ipv4_set_checksum(struct rte_ipv4_hdr *header);

/* What the checksums of all datagrams between two addresses and ports have in common. */
struct udp_partial_sums {
    uint16_t ip;     /* the IPv4 header without its length and id */
    uint16_t pseudo; /* the pseudo-header without its length */
};

/* Writes the IP and UDP headers for udp_finish_header to finish; returns their end. */
uint8_t *udp_write_template(uint8_t *out, const union socket_address *from,
                            const union socket_address *to, struct udp_partial_sums *sums);

/* Turns a sum into a UDP checksum. It is never zero, which would mean "no checksum". */
static ALWAYS_INLINE uint16_t udp_checksum(uint64_t sum)
{
    uint16_t checksum = (uint16_t)~checksum_fold(sum);
    return checksum ? checksum : UINT16_MAX;
}

/* Fills in the lengths, id and checksums of a copy of the template at `ip`, for `size` bytes of
 * payload whose sum is `payload_sum`. With `partial`, that sum is ignored and the UDP checksum is
 * left as the pseudo-header's sum, for a NIC to finish. */
static ALWAYS_INLINE void udp_finish_header(uint8_t *ip, enum ip_version version,
                                            struct udp_partial_sums sums, size_t size, uint16_t id,
                                            uint64_t payload_sum, bool partial)
{
    struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(ip + ip_header_size(version));
    uint16_t length = htons((uint16_t)(UDP_HEADER_SIZE + size));
    if (version == IP_V4) {
        struct rte_ipv4_hdr *header = (struct rte_ipv4_hdr *)ip;
        uint16_t total = htons((uint16_t)(sizeof *header + UDP_HEADER_SIZE + size));
        header->total_length = total;
        header->packet_id = id;
        header->hdr_checksum = (uint16_t)~checksum_fold((uint32_t)sums.ip + total + id);
    } else {
        ((struct rte_ipv6_hdr *)ip)->payload_len = length;
    }
    udp->dgram_len = length;
    uint32_t pseudo = (uint32_t)sums.pseudo + length;
    if (partial) {
        udp->dgram_cksum = checksum_fold(pseudo);
        return;
    }
    udp->dgram_cksum = udp_checksum(payload_sum + checksum_add_words(udp, 4) + pseudo + length);
}
