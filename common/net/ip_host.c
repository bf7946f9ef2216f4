#include "common/net/ip_host.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ALL_BITS = 128, IPV4_BITS = 32 };

bool ip_parse(const char *text, void *address, struct arena *arena, struct error *error)
{
    struct in6_addr *parsed = address;
    uint32_t v4;
    if (inet_pton(AF_INET, text, &v4) == 1)
        *parsed = ip_from_v4(v4);
    else if (inet_pton(AF_INET6, text, parsed) != 1 || ip_version_of(parsed) == IP_V4)
        return fail_input(error, "'%.100s' is not an address such as 192.0.2.1 or 2001:db8::1",
                          text);
    return ip_is_unicast(parsed) ||
           fail_input(error, "%s is not an address that one host on a link can have", text);
}

bool ip_parse_subnet(const char *text, void *subnet, struct arena *arena, struct error *error)
{
    struct ip_subnet *parsed = subnet;
    const char *slash = strchrnul(text, '/');
    char address[101];
    snprintf(address, sizeof address, "%.*s", (int)MIN(slash - text, 100), text);
    if (!ip_parse(address, &parsed->address, arena, error))
        return false;
    bool v4 = ip_version_of(&parsed->address) == IP_V4;
    unsigned long most = v4 ? IPV4_BITS : ALL_BITS, length = 0;
    if (*slash && !slash[1 + strspn(slash + 1, "0123456789")])
        length = strtoul(slash + 1, NULL, 10);
    if (!length || length > most)
        return fail_input(error, "'%.100s' needs its subnet's length, 1 to %lu, as in %s/%d", text,
                          most, address, v4 ? 24 : 64);
    parsed->length = (uint8_t)(ALL_BITS - most + length);
    if (!v4 || length > IPV4_BITS - 2)
        return true;
    uint32_t all = UINT32_MAX >> length, host = ntohl(parsed->address.s6_addr32[3]) & all;
    return (host && host != all) ||
           fail_input(error, "%s is the address of the whole subnet; give one host's", text);
}

struct address_text ip_format(const struct in6_addr *address)
{
    struct address_text out;
    bool v4 = ip_version_of(address) == IP_V4;
    inet_ntop(v4 ? AF_INET : AF_INET6, address->s6_addr + (v4 ? IPV4_AT : 0), out.text,
              sizeof out.text);
    return out;
}

struct address_text ip_format_subnet(const struct ip_subnet *subnet)
{
    struct address_text out = ip_format(&subnet->address);
    size_t used = strlen(out.text);
    int unused_bits = ip_version_of(&subnet->address) == IP_V4 ? ALL_BITS - IPV4_BITS : 0;
    snprintf(out.text + used, sizeof out.text - used, "/%d", subnet->length - unused_bits);
    return out;
}

struct in6_addr ip_of_socket(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? ip_from_v4(address->v4.sin_addr.s_addr)
                                             : address->v6.sin6_addr;
}

union socket_address ip_to_socket(const struct in6_addr *address, uint16_t port)
{
    union socket_address out = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};
    if (ip_version_of(address) == IP_V6) {
        out.v6.sin6_addr = *address;
    } else {
        out.v4.sin_family = AF_INET;
        out.v4.sin_addr.s_addr = address->s6_addr32[3];
    }
    return out;
}

bool ip_is_unicast(const struct in6_addr *address)
{
    uint8_t first = address->s6_addr[IPV4_AT];
    if (ip_version_of(address) == IP_V4)
        return first && first != IN_LOOPBACKNET && first < 224;
    return !IN6_IS_ADDR_UNSPECIFIED(address) && !IN6_IS_ADDR_LOOPBACK(address) &&
           !IN6_IS_ADDR_MULTICAST(address);
}

bool ip_subnet_holds(const struct ip_subnet *subnet, const struct in6_addr *address)
{
    size_t bytes = subnet->length / 8, bits = subnet->length % 8;
    return subnet->length && memcmp(&subnet->address, address, bytes) == 0 &&
           (!bits || !((subnet->address.s6_addr[bytes] ^ address->s6_addr[bytes]) >> (8 - bits)));
}

bool ip_host_adjoins(const struct ip_host *host, const struct in6_addr *address)
{
    const struct ip_subnet *own = &host->own[ip_version_of(address)];
    return ip_subnet_holds(own, address) || (own->length && IN6_IS_ADDR_LINKLOCAL(address));
}

const struct in6_addr *ip_host_next_hop(const struct ip_host *host, const struct in6_addr *remote)
{
    const struct in6_addr *gateway = &host->gateways[ip_version_of(remote)];
    if (ip_host_adjoins(host, remote))
        return remote;
    return IN6_IS_ADDR_UNSPECIFIED(gateway) ? NULL : gateway;
}

unsigned ip_versions_of(const struct address *address)
{
    if (address_is_unresolved(address))
        return 1U << IP_V4 | 1U << IP_V6;
    struct in6_addr host = ip_of_socket(&address->socket);
    return 1U << ip_version_of(&host);
}
