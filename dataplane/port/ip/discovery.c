#include "dataplane/port/ip/discovery.h"

#include <netinet/icmp6.h>

#include <rte_arp.h>

/* No router has passed on a packet that still has this hop limit. */
enum { ON_LINK = 255, OPTION_UNIT = 8 };

/* A solicitation or an advertisement, with the one option that we send. */
struct neighbour_message {
    struct nd_neighbor_advert head;
    struct nd_opt_hdr option;
    struct rte_ether_addr mac;
};

static const struct rte_ether_addr everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static enum drop check_sender(struct discovery *message)
{
    if (!ip_is_unicast(&message->sender))
        message->sender = in6addr_any;
    return rte_is_valid_assigned_ether_addr(&message->mac) ? DROP_NONE : DROP_BAD_IP;
}

enum drop discovery_read_arp(struct cursor bytes, struct discovery *message)
{
    struct rte_arp_hdr arp;
    if (cursor_left(bytes) < sizeof arp)
        return DROP_BAD_IP;
    memcpy(&arp, bytes.at, sizeof arp);
    uint16_t operation = ntohs(arp.arp_opcode);
    if (arp.arp_hardware != htons(RTE_ARP_HRD_ETHER) || arp.arp_hlen != RTE_ETHER_ADDR_LEN ||
        arp.arp_protocol != htons(RTE_ETHER_TYPE_IPV4) || arp.arp_plen != sizeof(uint32_t) ||
        (operation != RTE_ARP_OP_REQUEST && operation != RTE_ARP_OP_REPLY))
        return DROP_BAD_IP;
    *message = (struct discovery){.asks = operation == RTE_ARP_OP_REQUEST,
                                  .sender = ip_from_v4(arp.arp_data.arp_sip),
                                  .target = ip_from_v4(arp.arp_data.arp_tip),
                                  .mac = arp.arp_data.arp_sha};
    return check_sender(message);
}

bool discovery_is_icmp(uint8_t type)
{
    return type == ND_NEIGHBOR_SOLICIT || type == ND_NEIGHBOR_ADVERT;
}

enum drop discovery_read_icmp(const struct ip_packet *packet, const struct rte_ether_addr *from,
                              struct discovery *message)
{
    struct nd_neighbor_advert head;
    struct cursor options = packet->payload;
    if (cursor_left(options) < sizeof head || packet->hop_limit != ON_LINK)
        return DROP_BAD_IP;
    if (ip_is_atomic_fragment(packet)) /* RFC 6980 */
        return DROP_BAD_IP;
    memcpy(&head, options.at, sizeof head);
    if (head.nd_na_code || ip_version_of(&head.nd_na_target) == IP_V4)
        return DROP_BAD_IP;
    bool asks = head.nd_na_type == ND_NEIGHBOR_SOLICIT;
    *message = (struct discovery){.asks = asks,
                                  .sender = asks ? packet->from : head.nd_na_target,
                                  .target = asks ? head.nd_na_target : packet->to,
                                  .mac = *from,
                                  .yields = true};
    for (options.at += sizeof head; cursor_left(options);) {
        size_t size = cursor_left(options) < OPTION_UNIT ? 0 : (size_t)options.at[1] * OPTION_UNIT;
        if (!size || size > cursor_left(options))
            return DROP_BAD_IP;
        if (options.at[0] == (asks ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR)) {
            memcpy(&message->mac, options.at + sizeof(struct nd_opt_hdr), sizeof message->mac);
            message->yields = !asks && !(head.nd_na_flags_reserved & ND_NA_FLAG_OVERRIDE);
        }
        options.at += size;
    }
    return check_sender(message);
}

static uint8_t *write_arp(uint8_t *out, struct ethernet_source from,
                          const struct discovery *message, const struct rte_ether_addr *to)
{
    /* An announcement is a question about oneself (RFC 5227). */
    bool announces = !message->asks && !to;
    struct rte_arp_hdr arp = {
        .arp_hardware = htons(RTE_ARP_HRD_ETHER),
        .arp_protocol = htons(RTE_ETHER_TYPE_IPV4),
        .arp_hlen = RTE_ETHER_ADDR_LEN,
        .arp_plen = sizeof(uint32_t),
        .arp_opcode = htons(message->asks || announces ? RTE_ARP_OP_REQUEST : RTE_ARP_OP_REPLY),
        .arp_data.arp_sha = from.mac,
        .arp_data.arp_sip = message->sender.s6_addr32[3],
        .arp_data.arp_tip = (announces ? message->sender : message->target).s6_addr32[3],
    };
    if (to)
        arp.arp_data.arp_tha = *to;
    out += ethernet_write_typed(out, to ? to : &everyone, &from.mac, from.vlan, RTE_ETHER_TYPE_ARP);
    return mempcpy(out, &arp, sizeof arp);
}

/* The group that listens for questions about an address, or with NULL that of all nodes. */
static struct in6_addr group_of(const struct in6_addr *address)
{
    struct in6_addr group = {.s6_addr32 = {htonl(0xff020000), 0, 0, htonl(1)}};
    if (address) {
        group.s6_addr32[2] = htonl(1);
        group.s6_addr32[3] = address->s6_addr32[3] | htonl(0xff000000);
    }
    return group;
}

struct rte_ether_addr discovery_group(const struct in6_addr *address)
{
    struct in6_addr group = group_of(address);
    struct rte_ether_addr mac = {{0x33, 0x33}};
    memcpy(mac.addr_bytes + 2, &group.s6_addr32[3], sizeof(uint32_t));
    return mac;
}

static uint8_t *write_icmp(uint8_t *out, struct ethernet_source from,
                           const struct discovery *message, const struct rte_ether_addr *to)
{
    bool asks = message->asks, to_one = to && !IN6_IS_ADDR_UNSPECIFIED(&message->target);
    struct ip_packet packet = {.version = IP_V6,
                               .from = message->sender,
                               .to = to_one ? message->target
                                            : group_of(asks ? &message->target : NULL),
                               .protocol = IPPROTO_ICMPV6,
                               .hop_limit = ON_LINK};
    struct neighbour_message body = {
        .head.nd_na_target = asks ? message->target : message->sender,
        .option = {asks ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR, 1},
        .mac = from.mac};
    body.head.nd_na_type = asks ? ND_NEIGHBOR_SOLICIT : ND_NEIGHBOR_ADVERT;
    if (!asks)
        body.head.nd_na_flags_reserved = ND_NA_FLAG_OVERRIDE | (to_one ? ND_NA_FLAG_SOLICITED : 0);
    body.head.nd_na_cksum = (uint16_t)~checksum_fold(ip_pseudo_sum(&packet, sizeof body) +
                                                     checksum_add(&body, sizeof body));

    struct rte_ether_addr group = discovery_group(asks ? &message->target : NULL);
    out +=
        ethernet_write_typed(out, to_one ? to : &group, &from.mac, from.vlan, RTE_ETHER_TYPE_IPV6);
    return mempcpy(ip_write(out, &packet, sizeof body, 0), &body, sizeof body);
}

void discovery_write(struct rte_mbuf *frame, struct ethernet_source from,
                     const struct discovery *message, const struct rte_ether_addr *to)
{
    uint8_t *start = buffer_bytes(frame);
    uint8_t *end = ip_version_of(&message->sender) == IP_V4 ? write_arp(start, from, message, to)
                                                            : write_icmp(start, from, message, to);
    buffer_set_size(frame, (size_t)(end - start));
}
