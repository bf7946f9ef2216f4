/* The IP addresses of ports, and the UDP faces that use them. */
#include "dataplane/config/check.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/vxlan_transport.h"

struct ip_host config_ip_host(const struct port_config *port)
{
    struct ip_host host = {.udp_port = (uint16_t)port->udp_port,
                           .udp_mtu = (uint16_t)port->udp_mtu,
                           .vlan = (uint16_t)port->ip_vlan};
    const struct ip_subnet *own = port->ip.items;
    const struct in6_addr *gateways = port->gateway.items;
    for (size_t i = 0; i < port->ip.count; i++)
        host.own[ip_version_of(&own[i].address)] = own[i];
    for (size_t i = 0; i < port->gateway.count; i++)
        host.gateways[ip_version_of(&gateways[i])] = gateways[i];
    return host;
}

bool config_check_port_ip(const struct port_config *port, struct error *error)
{
    struct ip_host host = config_ip_host(port);
    const struct ip_subnet *own = port->ip.items;
    const struct in6_addr *gateways = port->gateway.items;
    if (port->ip.count > 1 && ip_version_of(&own[0].address) == ip_version_of(&own[1].address))
        return refuse(port->origin, "ip", "a port has at most one address of each IP version");
    if (port->gateway.count > 1 && ip_version_of(&gateways[0]) == ip_version_of(&gateways[1]))
        return refuse(port->origin, "gateway", "a port has at most one of each IP version");
    if (port->ip_vlan && !port->ip.count)
        return refuse(port->origin, "ip_vlan",
                      "it needs `ip`; an Ethernet face has its own `vlan`");
    if (host.own[IP_V6].length && port->mtu && port->mtu < IPV6_MTU_LEAST)
        return refuse(port->origin, "mtu", "IPv6 needs at least %d", IPV6_MTU_LEAST);
    for (size_t i = 0; i < port->gateway.count; i++) {
        enum ip_version version = ip_version_of(&gateways[i]);
        if (!host.own[version].length)
            return refuse(port->origin, "gateway", "it needs an %s address under `ip`",
                          ip_version_name(version));
        if (!ip_host_adjoins(&host, &gateways[i]) || ip_host_has(&host, &gateways[i]))
            return refuse(port->origin, "gateway", "%s is not another host in the subnet of %s",
                          ip_format(&gateways[i]).text, ip_format_subnet(&host.own[version]).text);
    }
    return true;
}

long config_face_port(const struct config *config, const struct face_config *face)
{
    struct error unknown;
    if (face->port)
        return config_find_port(config, face->port, &unknown);
    if (face->remote.kind == ADDRESS_MEMIF)
        return config_memif_port(config, &face->remote);
    if (face->remote.kind != ADDRESS_UDP || face->listener.kind)
        return -1;
    struct in6_addr remote = ip_of_socket(&face->remote.socket);
    for (size_t i = 0; i < config->ports.count; i++) {
        struct ip_host host = config_ip_host((const struct port_config *)config->ports.items + i);
        if (ip_subnet_holds(&host.own[ip_version_of(&remote)], &remote))
            return (long)i;
    }
    return -1;
}

static bool check_inner_address(const struct face_config *face, const char *key,
                                const struct address *address, struct error *error)
{
    if (!face->tunnel)
        return !address->kind || refuse(face->origin, key, "only a face with a `vni` has one");
    if (!address->kind)
        return refuse(face->origin, "vni",
                      "it needs `%s`, a MAC address for the Ethernet header inside VXLAN", key);
    return rte_is_valid_assigned_ether_addr(address_mac(address)) ||
           refuse(face->origin, key, "it cannot be a group's address, or zero");
}

bool config_check_face_vxlan(const struct config *config, const struct face_config *face,
                             struct error *error)
{
    if (face->tunnel && face->remote.kind != ADDRESS_UDP)
        return refuse(face->origin, "vni", "only a udp:// face on a port has one");
    if (!check_inner_address(face, "inner_local", &face->inner_local, error) ||
        !check_inner_address(face, "inner_remote", &face->inner_remote, error))
        return false;
    if (!face->tunnel)
        return true;
    if (socket_address_port(&face->remote.socket) != VXLAN_PORT)
        return refuse(face->origin, "remote", "a face with a `vni` needs udp://HOST:%d",
                      VXLAN_PORT);
    if (face->port && config_find_port(config, face->port, error) < 0)
        return node_blame(face->origin, "port", error);
    /* A host name may later stand for an address in no port's subnet. */
    long number = face->remote.named && !face->port ? -1 : config_face_port(config, face);
    if (number < 0)
        return refuse(face->origin, "vni",
                      "VXLAN needs a DPDK port with an `ip`; name one in `port`");
    const struct port_config *port = (const struct port_config *)config->ports.items + number;
    if (port->udp_port == VXLAN_PORT)
        return refuse(face->origin, "vni", "port %s has %d as its `udp_port`, which VXLAN needs",
                      port->name, VXLAN_PORT);
    return !port->mtu || address_is_unresolved(&face->remote) ||
           vxlan_check_mtu(face, port->mtu, error);
}

bool config_check_face_ip(const struct config *config, const struct face_config *face,
                          struct error *error)
{
    if (face->port && config_find_port(config, face->port, error) < 0)
        return node_blame(face->origin, "port", error);
    long number = config_face_port(config, face);
    if (number < 0 || face->remote.kind != ADDRESS_UDP)
        return !face->next_hop.kind ||
               refuse(face->origin, "next_hop", "only a udp:// face on a port has one");

    const struct port_config *port = (const struct port_config *)config->ports.items + number;
    struct ip_host host = config_ip_host(port);
    struct in6_addr remote = ip_of_socket(&face->remote.socket);
    enum ip_version version = ip_version_of(&remote);
    if (face->listener.kind)
        return refuse(face->origin, "listener", "a face on a port sends from the port's `ip`");
    if (!host.own[version].length)
        return refuse(face->origin, "port",
                      "port %s has no %s address under `ip`; without `port` the face uses a kernel "
                      "socket",
                      port->name, ip_version_name(version));
    if (!ip_is_unicast(&remote) || ip_host_has(&host, &remote))
        return refuse(face->origin, "remote", "%s is not another host that port %s could reach",
                      ip_format(&remote).text, port->name);
    if (face->next_hop.kind)
        return rte_is_valid_assigned_ether_addr(address_mac(&face->next_hop)) ||
               refuse(face->origin, "next_hop", "it cannot be a group's address, or zero");
    return ip_host_next_hop(&host, &remote) ||
           refuse(face->origin, "remote", "%s is outside %s; give port %s a `gateway`",
                  ip_format(&remote).text, ip_format_subnet(&host.own[version]).text, port->name);
}
