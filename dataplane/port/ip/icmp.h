/* Reads and answers ICMP and ICMPv6 messages to a port's address. Nothing here allocates or keeps
 * state. */
#pragma once

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/ip/headers.h"

struct icmp_message {
    enum icmp_kind {
        ICMP_IS_OTHER,
        ICMP_IS_ECHO,
        ICMP_IS_DISCOVERY,
        ICMP_IS_UNREACHABLE, /* this and the next are about a datagram that the port sent */
        ICMP_IS_TOO_BIG,
    } kind;
    union socket_address remote; /* the destination of that datagram */
    uint32_t tunnel;             /* its tunnel, or 0 */
    uint32_t mtu;
};

static inline uint8_t icmp_protocol(enum ip_version version)
{
    return version == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
}

enum drop icmp_read(const struct ip_packet *packet, const struct ip_host *host,
                    struct icmp_message *message);

/* Writes the reply to an echo request from the station `to` into an empty buffer that is large
 * enough. Returns where in the frame its IP header is. */
size_t icmp_write_echo(struct rte_mbuf *frame, struct ethernet_source from,
                       const struct ip_packet *request, const struct rte_ether_addr *to,
                       uint16_t id);
