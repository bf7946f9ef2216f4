/* The addresses of faces and listeners: udp://HOST[:PORT] and tcp://HOST[:PORT], with udp4://,
 * tcp6:// and so on to choose a family and [brackets] round an IPv6 address; ws://HOST[:PORT];
 * unix:///PATH; memif:///PATH; and ether://MAC. */
#pragma once

#include <netinet/in.h>

#include "common/arena.h"
#include "common/error.h"

#define NFD_SOCKET "/run/nfd/nfd.sock" /* what unix:// alone stands for */

enum address_kind {
    ADDRESS_NONE,
    ADDRESS_UDP,
    ADDRESS_ETHER,
    ADDRESS_MEMIF,
    ADDRESS_INTERNAL, /* the router itself; never parsed */
    ADDRESS_TCP,      /* this and those after it are streams */
    ADDRESS_WEBSOCKET,
    ADDRESS_UNIX,
    ADDRESS_FD, /* an application on a Unix socket, which has no address; never parsed */
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address {
    enum address_kind kind;
    /* The URI, if address_parse_unresolved found a host name in it; else NULL. Borrowed. */
    const char *named;
    union {
        union socket_address socket;
        _Alignas(2) uint8_t mac[6]; /* dpdk/ethernet.h gives it DPDK's type */
        char path[108];
        int fd;
    };
};

/* Parsers for a FIELD_PARSED that stores a struct address; `arena` may be NULL. address_parse
 * resolves host names, and address_parse_mac takes a bare MAC address. */
bool address_parse(const char *uri, void *address, struct arena *arena, struct error *error);
bool address_parse_mac(const char *text, void *address, struct arena *arena, struct error *error);

/* As address_parse, but with no wait for a resolver: a host name is an error. */
bool address_parse_numeric(const char *uri, struct address *address, struct error *error);

/* As address_parse, but a host name is only checked for its form, and left to address_resolve. */
bool address_parse_unresolved(const char *uri, void *address, struct arena *arena,
                              struct error *error);

static inline bool address_is_on_tcp(const struct address *address)
{
    return address->kind == ADDRESS_TCP || address->kind == ADDRESS_WEBSOCKET;
}

/* Whether it has a host and a port, in `socket`. */
static inline bool address_is_on_ip(const struct address *address)
{
    return address->kind == ADDRESS_UDP || address_is_on_tcp(address);
}

/* Whether a host name is still to be resolved. Such an address has a kind and a port, and is
 * formatted as it was written. */
static inline bool address_is_unresolved(const struct address *address)
{
    return address_is_on_ip(address) && address->socket.any.sa_family == AF_UNSPEC;
}

/* Resolves the address's host name, if it has one, which can take many seconds. The address is left
 * unchanged on failure, and also if the name still resolves to it. */
bool address_resolve(struct address *address, struct error *error);

/* Like address_equal, but host names are compared as written, whatever they resolve to. */
bool address_written_alike(const struct address *a, const struct address *b);

/* As address_parse, for programs that speak only UDP. */
bool address_parse_udp(const char *uri, void *address, struct arena *arena, struct error *error);

bool address_equal(const struct address *a, const struct address *b);

struct address_text {
    char text[128];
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
bool socket_address_is_group(const union socket_address *address);
bool socket_address_is_wildcard(const union socket_address *address);
bool socket_address_equal(const union socket_address *a, const union socket_address *b);
