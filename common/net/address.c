#include "common/net/address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NDN_PORT "6363"
#define WEBSOCKET_PORT "9696"
enum { NDN_GROUP_PORT = 56363 };

bool address_parse_mac(const char *text, void *address, struct arena *arena, struct error *error)
{
    struct address *parsed = address;
    *parsed = (struct address){.kind = ADDRESS_ETHER};
    size_t size = strlen(text);
    bool brackets = size == 19 && text[0] == '[' && text[18] == ']'; /* as NFD writes it */
    const char *at = text + brackets;
    bool good = size == 17 || brackets;
    for (int i = 0; good && i < (int)sizeof parsed->mac; i++, at += 3) {
        good = isxdigit((unsigned char)at[0]) && isxdigit((unsigned char)at[1]) &&
               (i == (int)sizeof parsed->mac - 1 || at[2] == ':' || at[2] == '-');
        parsed->mac[i] = (uint8_t)strtoul((char[]){at[0], at[1], '\0'}, NULL, 16);
    }
    return good ||
           fail_input(error, "'%.100s' is not a MAC address such as 02:00:00:00:00:01", text);
}

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits && digits <= 5 && !text[digits] && strtoul(text, NULL, 10) <= UINT16_MAX;
}

enum host_names { NAMES_RESOLVED, NAMES_REFUSED, NAMES_LEFT };

/* An IPv6 address with a scope counts too, since it needs its interface to be there. */
static bool is_host_name(const char *host)
{
    if (strchr(host, ':') && !strchr(host, '%'))
        return false;
    for (const char *at = host; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("-._:%", *at))
            return false;
    return host[strspn(host, "0123456789.")];
}

/* The first, unless the address that is there already is among them. */
static void choose(const struct addrinfo *found, union socket_address *address)
{
    union socket_address first = {.v6 = {0}};
    for (const struct addrinfo *row = found; row; row = row->ai_next) {
        union socket_address offered = {.v6 = {0}};
        memcpy(&offered, row->ai_addr, MIN(row->ai_addrlen, sizeof offered));
        if (socket_address_equal(address, &offered))
            return;
        if (row == found)
            first = offered;
    }
    *address = first;
}

static bool parse_host(const char *text, int family, enum host_names names, struct address *address,
                       struct error *error)
{
    char copy[300], *host = copy, *port;
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return fail_input(error, "the host name is too long");
    if (*copy && copy[strlen(copy) - 1] == '/')
        copy[strlen(copy) - 1] = '\0';
    bool websocket = address->kind == ADDRESS_WEBSOCKET;
    if (websocket && strchr(copy, '/'))
        return fail_input(error, "a WebSocket listener serves every path, so give none");
    if (*host == '[' && (port = strchr(++host, ']')))
        *port++ = '\0';
    else if (strrchr(host, ':') != strchr(host, ':') || host != copy)
        return fail_input(error, "write an IPv6 address in brackets, as in udp://[::1]:6363");
    else
        port = strchrnul(host, ':');
    if (*port && (*port != ':' || !is_port(port + 1)))
        return fail_input(error, "the port must be a number up to 65535");
    bool has_port = *port;
    const char *usual = websocket ? WEBSOCKET_PORT : NDN_PORT;
    const char *service = has_port ? port + 1 : usual;
    *port = '\0';

    /* The resolver would take "10.1" and "300.1.1.1", each in its own way. */
    struct in_addr ignored;
    if (!host[strspn(host, "0123456789.")] && inet_pton(AF_INET, host, &ignored) != 1)
        return fail_input(error, "'%s' is not an IPv4 address", host);
    struct addrinfo hints = {.ai_flags = names == NAMES_RESOLVED ? 0 : AI_NUMERICHOST,
                             .ai_family = family,
                             .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found;
    int status = getaddrinfo(host, service, &hints, &found);
    if (status != 0 && names == NAMES_LEFT && is_host_name(host)) {
        address->socket.v4.sin_port = htons((uint16_t)strtoul(service, NULL, 10));
        return true;
    }
    if (status != 0)
        return fail_input(error, "cannot resolve '%s': %s", host, gai_strerror(status));
    choose(found, &address->socket);
    freeaddrinfo(found);
    if (!has_port && address->kind == ADDRESS_UDP && socket_address_is_group(&address->socket))
        address->socket.v4.sin_port = htons(NDN_GROUP_PORT);
    return true;
}

static bool parse_path(const char *path, struct address *address, struct error *error)
{
    if (address->kind == ADDRESS_MEMIF && *path != '/')
        return fail_input(error, "the path must be absolute, as in memif:///run/cairn/app.sock");
    if (*path && *path != '/')
        return fail_input(error, "the path must be absolute, as in unix://" NFD_SOCKET);
    return snprintf(address->path, sizeof address->path, "%s", *path ? path : NFD_SOCKET) <
               (int)sizeof address->path ||
           fail_input(error, "a socket's path can have at most %zu bytes",
                      sizeof address->path - 1);
}

/* Into an address that is zeroed, or that this URI stood for before. */
static bool parse_into(const char *uri, enum host_names names, struct address *address,
                       struct error *error)
{
    static const struct {
        const char *scheme;
        enum address_kind kind;
        int family;
    } schemes[] = {
        {"udp://", ADDRESS_UDP, AF_UNSPEC},   {"udp4://", ADDRESS_UDP, AF_INET},
        {"udp6://", ADDRESS_UDP, AF_INET6},   {"tcp://", ADDRESS_TCP, AF_UNSPEC},
        {"tcp4://", ADDRESS_TCP, AF_INET},    {"tcp6://", ADDRESS_TCP, AF_INET6},
        {"unix://", ADDRESS_UNIX, AF_UNIX},   {"ether://", ADDRESS_ETHER, AF_PACKET},
        {"memif://", ADDRESS_MEMIF, AF_UNIX}, {"ws://", ADDRESS_WEBSOCKET, AF_UNSPEC},
    };
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        size_t size = strlen(schemes[i].scheme);
        if (strncasecmp(uri, schemes[i].scheme, size) != 0)
            continue;
        address->kind = schemes[i].kind;
        if (address->kind == ADDRESS_ETHER)
            return address_parse_mac(uri + size, address, NULL, error);
        return (schemes[i].family == AF_UNIX
                    ? parse_path(uri + size, address, error)
                    : parse_host(uri + size, schemes[i].family, names, address, error)) ||
               fail_within(error, "'%.100s'", uri);
    }
    if (strncasecmp(uri, "wss://", strlen("wss://")) == 0)
        return fail_input(error,
                          "'%.100s': the router has no TLS for faces; listen on "
                          "ws://127.0.0.1:9696, behind a TLS proxy such as nginx or Caddy",
                          uri);
    return fail_input(error,
                      "'%.100s' is not an address such as udp://192.0.2.1:6363, tcp://[::1]:6363, "
                      "unix://" NFD_SOCKET " or ether://02:00:00:00:00:02",
                      uri);
}

static bool parse(const char *uri, enum host_names names, struct address *address,
                  struct error *error)
{
    memset(address, 0, sizeof *address);
    return parse_into(uri, names, address, error);
}

bool address_parse(const char *uri, void *address, struct arena *arena, struct error *error)
{
    return parse(uri, NAMES_RESOLVED, address, error);
}

bool address_parse_numeric(const char *uri, struct address *address, struct error *error)
{
    return parse(uri, NAMES_REFUSED, address, error);
}

bool address_parse_unresolved(const char *uri, void *address, struct arena *arena,
                              struct error *error)
{
    struct address *parsed = address;
    if (!parse(uri, NAMES_LEFT, parsed, error))
        return false;
    if (!address_is_unresolved(parsed))
        return true;
    parsed->named = arena_copy_text(arena, uri);
    return parsed->named || fail_memory(error);
}

bool address_resolve(struct address *address, struct error *error)
{
    if (!address->named || parse_into(address->named, NAMES_RESOLVED, address, error))
        return true;
    error->kind = ERROR_SYSTEM; /* the name may work later */
    return false;
}

bool address_parse_udp(const char *uri, void *address, struct arena *arena, struct error *error)
{
    return parse(uri, NAMES_RESOLVED, address, error) &&
           (((struct address *)address)->kind < ADDRESS_TCP ||
            fail_input(error, "'%.100s': this command has no TCP or Unix faces; use udp://", uri));
}

bool address_written_alike(const struct address *a, const struct address *b)
{
    if (!a->named && !b->named)
        return address_equal(a, b);
    return a->named && b->named && strcmp(a->named, b->named) == 0;
}

bool address_equal(const struct address *a, const struct address *b)
{
    return strcmp(address_format(a).text, address_format(b).text) == 0;
}

struct address_text address_format(const struct address *address)
{
    static const char *const schemes[] = {
        [ADDRESS_UDP] = "udp", [ADDRESS_TCP] = "tcp", [ADDRESS_WEBSOCKET] = "ws"};
    struct address_text out = {""};
    const uint8_t *mac = address->mac;
    char host[64] = "?";
    if (address->kind == ADDRESS_ETHER) {
        snprintf(out.text, sizeof out.text, "ether://%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1],
                 mac[2], mac[3], mac[4], mac[5]);
    } else if (address->kind == ADDRESS_UNIX) {
        snprintf(out.text, sizeof out.text, "unix://%s", address->path);
    } else if (address->kind == ADDRESS_MEMIF) {
        snprintf(out.text, sizeof out.text, "memif://%s", address->path);
    } else if (address->kind == ADDRESS_INTERNAL) {
        snprintf(out.text, sizeof out.text, "internal://");
    } else if (address->kind == ADDRESS_FD) {
        snprintf(out.text, sizeof out.text, "fd://%d", address->fd);
    } else if (address->named && address_is_unresolved(address)) {
        snprintf(out.text, sizeof out.text, "%s", address->named);
    } else if (address->kind) {
        getnameinfo(&address->socket.any, socket_address_size(&address->socket), host, sizeof host,
                    NULL, 0, NI_NUMERICHOST);
        snprintf(out.text, sizeof out.text,
                 address->socket.any.sa_family == AF_INET ? "%s://%s:%u" : "%s://[%s]:%u",
                 schemes[address->kind], host, socket_address_port(&address->socket));
    }
    return out;
}

bool socket_address_is_loopback(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? ntohl(address->v4.sin_addr.s_addr) >> 24 == 127
                                             : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

bool socket_address_is_group(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET)
        return IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
    return address->any.sa_family == AF_INET6 && IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr);
}

bool socket_address_is_wildcard(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? address->v4.sin_addr.s_addr == INADDR_ANY
                                             : IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
}

bool socket_address_equal(const union socket_address *a, const union socket_address *b)
{
    if (a->any.sa_family != b->any.sa_family || socket_address_port(a) != socket_address_port(b))
        return false;
    if (a->any.sa_family == AF_INET)
        return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
    return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr) &&
           a->v6.sin6_scope_id == b->v6.sin6_scope_id;
}
