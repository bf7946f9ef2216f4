/* ARP (RFC 826) and neighbour discovery (RFC 4861) as one kind of message: who has an address, and
 * who does. Nothing here allocates or keeps state. */
#pragma once

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/ip/headers.h"

struct discovery {
    bool asks;
    struct in6_addr sender;    /* zero from a host that is still testing its address */
    struct in6_addr target;    /* what is asked for, or whom an answer is for; zero for everyone */
    struct rte_ether_addr mac; /* the sender's */
    bool yields;               /* `mac` is not to replace another that is known */
};

enum drop discovery_read_arp(struct cursor bytes, struct discovery *message);

/* Whether an ICMPv6 type is one for discovery_read_icmp. */
bool discovery_is_icmp(uint8_t type);

/* Takes a packet whose checksum is right, from a frame that `from` sent. */
enum drop discovery_read_icmp(const struct ip_packet *packet, const struct rte_ether_addr *from,
                              struct discovery *message);

/* The Ethernet group that gets the questions about an IPv6 address; with NULL, that of all nodes.
 */
struct rte_ether_addr discovery_group(const struct in6_addr *address);

/* Writes a message from a port's address into an empty buffer: to one station, or with `to` NULL to
 * all whom it may concern. */
void discovery_write(struct rte_mbuf *frame, struct ethernet_source from,
                     const struct discovery *message, const struct rte_ether_addr *to);
