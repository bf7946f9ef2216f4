#include "tools/import/interfaces.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if_arp.h>
#include <netpacket/packet.h>
#include <stdio.h>
#include <string.h>

#include "common/array.h"

static int family_of(const struct ifaddrs *row)
{
    return row->ifa_addr ? row->ifa_addr->sa_family : AF_PACKET;
}

/* Each interface has one row for its link, without an address if the link has none. */
static bool is_usable_link(const struct ifaddrs *row)
{
    return family_of(row) == AF_PACKET && row->ifa_flags & IFF_UP &&
           !(row->ifa_flags & IFF_LOOPBACK);
}

/* The row of an IPv4 address may have a label, as in eth0:1. */
static bool is_address_of(const struct ifaddrs *row, const char *name)
{
    size_t size = strcspn(row->ifa_name, ":");
    return (family_of(row) == AF_INET || family_of(row) == AF_INET6) && size == strlen(name) &&
           memcmp(row->ifa_name, name, size) == 0;
}

static bool describe(struct host_interface *interface, const struct ifaddrs *link,
                     const struct ifaddrs *rows, struct arena *arena, struct error *error)
{
    snprintf(interface->name, sizeof interface->name, "%s", link->ifa_name);
    interface->multicasts = link->ifa_flags & IFF_MULTICAST;
    const struct sockaddr_ll *hardware = (const struct sockaddr_ll *)link->ifa_addr;
    interface->is_ethernet = hardware && hardware->sll_hatype == ARPHRD_ETHER;
    if (interface->is_ethernet)
        memcpy(interface->mac, hardware->sll_addr, sizeof interface->mac);

    size_t count = 0;
    for (const struct ifaddrs *row = rows; row; row = row->ifa_next)
        count += is_address_of(row, interface->name);
    if (!ARRAY_IN(arena, interface->addresses, count, error))
        return false;
    for (const struct ifaddrs *row = rows; row; row = row->ifa_next) {
        if (!is_address_of(row, interface->name))
            continue;
        struct in6_addr address = ip_of_socket((const union socket_address *)row->ifa_addr);
        interface->addresses[interface->address_count++] = address;
        interface->has_version[ip_version_of(&address)] = true;
    }
    return true;
}

static bool describe_all(struct host_interfaces *interfaces, const struct ifaddrs *rows,
                         struct arena *arena, struct error *error)
{
    size_t count = 0;
    for (const struct ifaddrs *row = rows; row; row = row->ifa_next)
        count += is_usable_link(row);
    if (!ARRAY_IN(arena, interfaces->items, count, error))
        return false;
    interfaces->count = 0;
    for (const struct ifaddrs *row = rows; row; row = row->ifa_next)
        if (is_usable_link(row) &&
            !describe(&interfaces->items[interfaces->count++], row, rows, arena, error))
            return false;
    return true;
}

bool host_interfaces_read(struct host_interfaces *interfaces, struct arena *arena,
                          struct error *error)
{
    struct ifaddrs *rows;
    if (getifaddrs(&rows) != 0)
        return fail_system(error, "cannot list the network interfaces: %s", strerror(errno));
    bool described = describe_all(interfaces, rows, arena, error);
    freeifaddrs(rows);
    return described;
}
