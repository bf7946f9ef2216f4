#include "dataplane/port/ip/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/port/ip/discovery.h"
#include "dataplane/port/ip/vxlan.h"

enum { HEAD_SIZE = sizeof(struct icmp6_hdr) }; /* laid out alike in both versions */

static uint64_t sum_of(const struct ip_packet *packet, const uint8_t *bytes, size_t size)
{
    return checksum_add(bytes, size) + (packet->version == IP_V6 ? ip_pseudo_sum(packet, size) : 0);
}

/* What we send may be fragmented on the way, so IPv4 has no reason to call it too big. */
static enum icmp_kind kind_of(enum ip_version version, const struct icmp6_hdr *head)
{
    uint8_t type = head->icmp6_type;
    if (version == IP_V4 && type == ICMP_DEST_UNREACH)
        return head->icmp6_code == ICMP_FRAG_NEEDED ? ICMP_IS_OTHER : ICMP_IS_UNREACHABLE;
    if (version == IP_V4)
        return type == ICMP_ECHO ? ICMP_IS_ECHO : ICMP_IS_OTHER;
    return type == ICMP6_ECHO_REQUEST     ? ICMP_IS_ECHO
           : type == ICMP6_DST_UNREACH    ? ICMP_IS_UNREACHABLE
           : type == ICMP6_PACKET_TOO_BIG ? ICMP_IS_TOO_BIG
           : discovery_is_icmp(type)      ? ICMP_IS_DISCOVERY
                                          : ICMP_IS_OTHER;
}

/* A later fragment has other bytes where the ports would be, and is told apart by them. */
static bool read_quote(const struct ip_packet *packet, const struct ip_host *host,
                       struct icmp_message *message)
{
    struct ip_packet quoted;
    uint64_t from, to, rest;
    struct cursor bytes = {packet->payload.at + HEAD_SIZE, packet->payload.end};
    if (ip_read(bytes, packet->version, true, &quoted) || quoted.protocol != IPPROTO_UDP ||
        !ip_host_has(host, &quoted.from) || !cursor_read_fixed(&quoted.payload, 2, &from) ||
        !cursor_read_fixed(&quoted.payload, 2, &to))
        return false;
    message->remote = ip_to_socket(&quoted.to, (uint16_t)to);
    if (from == host->udp_port)
        return true;
    return to == VXLAN_PORT && from >= VXLAN_SOURCE_PORT_LEAST &&
           cursor_read_fixed(&quoted.payload, 4, &rest) &&
           vxlan_read_header(&quoted.payload, &message->tunnel);
}

enum drop icmp_read(const struct ip_packet *packet, const struct ip_host *host,
                    struct icmp_message *message)
{
    struct icmp6_hdr head;
    size_t size = cursor_left(packet->payload);
    if (size < sizeof head)
        return DROP_BAD_IP;
    if (!checksum_is_right(sum_of(packet, packet->payload.at, size)))
        return DROP_BAD_CHECKSUM;
    memcpy(&head, packet->payload.at, sizeof head);
    *message = (struct icmp_message){kind_of(packet->version, &head), .mtu = ntohl(head.icmp6_mtu)};
    if (message->kind == ICMP_IS_DISCOVERY)
        return DROP_NONE;
    if (!ip_host_has(host, &packet->to) || !ip_is_unicast(&packet->from))
        return DROP_NOT_FOR_US;
    if (message->kind == ICMP_IS_OTHER)
        return DROP_NOT_NDN;
    return message->kind == ICMP_IS_ECHO || read_quote(packet, host, message) ? DROP_NONE
                                                                              : DROP_NOT_FOR_US;
}

size_t icmp_write_echo(struct rte_mbuf *frame, struct ethernet_source from,
                       const struct ip_packet *request, const struct rte_ether_addr *to,
                       uint16_t id)
{
    struct ip_packet reply = {request->version, request->to, request->from, request->protocol,
                              .hop_limit = IP_HOP_LIMIT};
    size_t size = cursor_left(request->payload);
    uint8_t *start = buffer_bytes(frame);
    size_t ip_at =
        ethernet_write_typed(start, to, &from.mac, from.vlan, ip_ethertype(reply.version));
    uint8_t *body = memcpy(ip_write(start + ip_at, &reply, size, id), request->payload.at, size);
    memset(body, 0, offsetof(struct icmp6_hdr, icmp6_dataun));
    body[0] = reply.version == IP_V4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
    uint16_t sum = (uint16_t)~checksum_fold(sum_of(&reply, body, size));
    memcpy(body + offsetof(struct icmp6_hdr, icmp6_cksum), &sum, sizeof sum);
    buffer_set_size(frame, (size_t)(body - start) + size);
    return ip_at;
}
