#include "dataplane/port/filters.h"

#include <errno.h>

#include "common/log.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/port/port.h"

static bool be_promiscuous(struct port *port)
{
    port->filters.promiscuous |= rte_eth_promiscuous_enable(port->id) == 0;
    return port->filters.promiscuous;
}

/* A kernel interface keeps its address, since the host may be using it. */
static bool take_address(struct port *port, struct error *error)
{
    const struct device *device = &port->device;
    if (rte_is_same_ether_addr(&port->mac, &port->filters.own_mac))
        return true;
    if (*device->interface)
        return interface_admit(&port->interface, false) || port_refuse("take `mac`", errno, error);
    int status = rte_eth_dev_default_mac_addr_set(port->id, &port->mac);
    /* iavf gives up the old address before it is refused the new one. */
    port->filters.mac_set = status != -ENOTSUP;
    if (status == 0 && device->driver->hides_refused_mac)
        log_note("%s: if the host has given this virtual function an address, it ignores `mac`, "
                 "and the driver does not tell",
                 device->name);
    if (status == 0 || (!device->driver->virtual_function && be_promiscuous(port)))
        return true;
    /* A virtual device that can do neither has no filter. */
    if (!device->pci && status == -ENOTSUP)
        return true;
    char own[RTE_ETHER_ADDR_FMT_SIZE];
    rte_ether_format_addr(own, sizeof own, &port->filters.own_mac);
    error_set(error, ERROR_SYSTEM,
              "mac: %s can neither change its address nor receive for another. Leave `mac` out, "
              "and send to %s",
              device->name, own);
    return eal_explain(error);
}

static bool admit_groups(struct port *port, struct error *error)
{
    struct port_filters *filters = &port->filters;
    if (interface_admit(&port->interface, true))
        return true;
    /* A device that has neither mode has no filter. */
    if (!port->device.driver->lists_groups) {
        filters->all_groups |= rte_eth_allmulticast_enable(port->id) == 0;
        if (!filters->all_groups)
            be_promiscuous(port);
        return true;
    }
    int status = rte_eth_dev_set_mc_addr_list(port->id, filters->groups, filters->group_count);
    return status == 0 || port_refuse("join a multicast group", status, error);
}

/* `group_count` if it is not there. */
static uint32_t find_group(const struct port_filters *filters, const struct rte_ether_addr *group)
{
    uint32_t place = 0;
    while (place < filters->group_count && !rte_is_same_ether_addr(&filters->groups[place], group))
        place++;
    return place;
}

bool port_join_group(struct port *port, const struct rte_ether_addr *group, struct error *error)
{
    struct port_filters *filters = &port->filters;
    if (!port->device.driver->lists_groups) {
        filters->wants_groups = true;
        return !port->started || admit_groups(port, error);
    }
    if (rte_is_broadcast_ether_addr(group) || find_group(filters, group) < filters->group_count)
        return true;
    if (filters->group_count == PORT_GROUP_LIMIT)
        return fail_input(error, "%s can be in at most %d multicast groups", port->device.name,
                          PORT_GROUP_LIMIT);
    filters->groups[filters->group_count++] = *group;
    filters->wants_groups = true;
    if (!port->started || admit_groups(port, error))
        return true;
    filters->group_count--;
    return false;
}

void port_leave_group(struct port *port, const struct rte_ether_addr *group)
{
    struct port_filters *filters = &port->filters;
    uint32_t place = find_group(filters, group);
    if (place == filters->group_count)
        return;
    filters->groups[place] = filters->groups[--filters->group_count];
    struct error ignored; /* frames that nobody wants are dropped later */
    if (port->started)
        admit_groups(port, &ignored);
}

static bool is_in_vlan(const struct port_filters *filters, uint16_t vlan)
{
    return filters->vlans[vlan / 64] >> vlan % 64 & 1;
}

static bool admit_vlan(const struct port *port, uint16_t vlan, struct error *error)
{
    int status = port->filters_vlans ? rte_eth_dev_vlan_filter(port->id, vlan, true) : 0;
    return status == 0 || port_refuse("join the VLAN", status, error);
}

bool port_join_vlan(struct port *port, uint16_t vlan, struct error *error)
{
    if (!vlan || is_in_vlan(&port->filters, vlan))
        return true;
    if (port->started && !admit_vlan(port, vlan, error))
        return false;
    port->filters.vlans[vlan / 64] |= UINT64_C(1) << vlan % 64;
    return true;
}

void port_leave_vlan(struct port *port, uint16_t vlan)
{
    if (port->started && port->filters_vlans && is_in_vlan(&port->filters, vlan))
        rte_eth_dev_vlan_filter(port->id, vlan, false);
    port->filters.vlans[vlan / 64] &= ~(UINT64_C(1) << vlan % 64);
}

bool port_apply_filters(struct port *port, struct error *error)
{
    if (!take_address(port, error))
        return false;
    for (uint16_t vlan = 1; vlan <= RTE_ETHER_MAX_VLAN_ID; vlan++)
        if (is_in_vlan(&port->filters, vlan) && !admit_vlan(port, vlan, error))
            return false;
    return !port->filters.wants_groups || admit_groups(port, error);
}

void port_undo_filters(struct port *port)
{
    struct port_filters *filters = &port->filters;
    if (filters->mac_set)
        rte_eth_dev_default_mac_addr_set(port->id, &filters->own_mac);
    if (filters->promiscuous && !port->interface.was_promiscuous)
        rte_eth_promiscuous_disable(port->id);
    if (filters->all_groups)
        rte_eth_allmulticast_disable(port->id);
}
