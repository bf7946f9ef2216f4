/* A port as an IP host: its addresses, and which neighbour leads to a remote.
 *
 * An address of either version is a struct in6_addr, with IPv4 as ::ffff:a.b.c.d. */
#pragma once

#include "common/net/address.h"

enum ip_version { IP_V4, IP_V6, IP_VERSIONS };

enum { IPV4_AT = 12 /* in a struct in6_addr */, IPV6_MTU_LEAST = 1280 };

struct ip_subnet {
    struct in6_addr address;
    uint8_t length; /* the prefix length out of 128 bits (IPv4: 96 + n); 0 if no address */
};

/* A zeroed one has no address. */
struct ip_host {
    struct ip_subnet own[IP_VERSIONS];
    struct in6_addr gateways[IP_VERSIONS]; /* zero where there is none */
    uint16_t udp_port, udp_mtu, vlan;
};

/* Parsers for a FIELD_PARSED: ip_parse stores "192.0.2.1" as a struct in6_addr, and ip_parse_subnet
 * stores "192.0.2.1/24" as a struct ip_subnet. Both accept only a unicast host address. */
bool ip_parse(const char *text, void *address, struct arena *arena, struct error *error);
bool ip_parse_subnet(const char *text, void *subnet, struct arena *arena, struct error *error);

struct address_text ip_format(const struct in6_addr *address);
struct address_text ip_format_subnet(const struct ip_subnet *subnet);

static inline enum ip_version ip_version_of(const struct in6_addr *address)
{
    return IN6_IS_ADDR_V4MAPPED(address) ? IP_V4 : IP_V6;
}

static inline const char *ip_version_name(enum ip_version version)
{
    return version == IP_V4 ? "IPv4" : "IPv6";
}

static inline struct in6_addr ip_from_v4(uint32_t address)
{
    return (struct in6_addr){.s6_addr32 = {0, 0, htonl(0xffff), address}};
}

static inline bool ip_equal(const struct in6_addr *a, const struct in6_addr *b)
{
    return IN6_ARE_ADDR_EQUAL(a, b);
}

/* A bit for each enum ip_version that an address may have. A host name may stand for either. */
unsigned ip_versions_of(const struct address *address);

struct in6_addr ip_of_socket(const union socket_address *address);
union socket_address ip_to_socket(const struct in6_addr *address, uint16_t port);

/* Returns false for the zero, loopback, multicast and broadcast addresses. */
bool ip_is_unicast(const struct in6_addr *address);

bool ip_subnet_holds(const struct ip_subnet *subnet, const struct in6_addr *address);

static inline bool ip_host_is_set(const struct ip_host *host)
{
    return host->own[IP_V4].length || host->own[IP_V6].length;
}

static inline bool ip_host_has(const struct ip_host *host, const struct in6_addr *address)
{
    const struct ip_subnet *own = &host->own[ip_version_of(address)];
    return own->length && ip_equal(&own->address, address);
}

/* Whether an address is on the host's own link. */
bool ip_host_adjoins(const struct ip_host *host, const struct in6_addr *address);

/* Returns the remote if it is on the link, else the gateway, or NULL if there is no gateway. */
const struct in6_addr *ip_host_next_hop(const struct ip_host *host, const struct in6_addr *remote);
