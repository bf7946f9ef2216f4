/* This host's network interfaces. NFD finds them as it runs, whereas Cairn's configuration names
 * each, so an import has to choose among them. */
#pragma once

#include <net/if.h>

#include "common/net/ip_host.h"

struct host_interface {
    char name[IF_NAMESIZE];
    bool multicasts, is_ethernet;
    uint8_t mac[6];
    bool has_version[IP_VERSIONS];
    size_t address_count;
    struct in6_addr *addresses;
};

struct host_interfaces {
    struct host_interface *items;
    size_t count;
};

/* Lists those that are up, except loopback, in the arena. */
bool host_interfaces_read(struct host_interfaces *interfaces, struct arena *arena,
                          struct error *error);
