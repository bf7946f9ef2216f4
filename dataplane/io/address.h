/* The addresses of faces and listeners: udp://HOST[:PORT], with udp4:// and udp6:// to choose a
 * family and [brackets] round an IPv6 address, and ether://MAC. */
#pragma once

#include <netinet/in.h>

#include <rte_ether.h>

#include "common/arena.h"
#include "common/error.h"

enum address_kind { ADDRESS_NONE, ADDRESS_UDP, ADDRESS_ETHER };

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address {
    enum address_kind kind;
    union {
        union socket_address socket;
        struct rte_ether_addr mac;
    };
};

/* Each is the `parse` of a FIELD_PARSED that stores a struct address, and needs no arena. The
 * second takes a bare MAC address. Host names are resolved here. */
bool address_parse(const char *uri, void *address, struct arena *arena, struct error *error);
bool address_parse_mac(const char *text, void *address, struct arena *arena, struct error *error);

struct address_text {
    char text[96];
};

struct address_text address_format(const struct address *address);

static inline socklen_t socket_address_size(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->v4 : sizeof address->v6;
}

static inline uint16_t socket_address_port(const union socket_address *address)
{
    return ntohs(address->v4.sin_port); /* at the same place in both families */
}

bool socket_address_is_loopback(const union socket_address *address);
bool socket_address_is_wildcard(const union socket_address *address);
bool socket_address_equal(const union socket_address *a, const union socket_address *b);
