#include "dataplane/port/port.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <rte_dev.h>
#include <rte_errno.h>
#include <rte_timer.h>

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/virtual_device.h"
#include "dataplane/port/checksum_offload.h"
#include "dataplane/port/configure.h"
#include "dataplane/port/ip/discovery.h"

#define LOOK_FOR_INTERFACE_EVERY (100 * MILLISECOND)

bool port_refuse(const char *step, int status, struct error *error)
{
    error_set(error, ERROR_SYSTEM, "driver: cannot %s: %s", step, rte_strerror(abs(status)));
    return eal_explain(error);
}

static bool find_device(struct port *port, struct error *error)
{
    const struct device *device = &port->device;
    /* A PCI device was opened when DPDK started, and what it logged then is the explanation. */
    if (!device->pci && rte_eth_dev_get_port_by_name(device->name, &port->id) != 0)
        virtual_device_open(device);
    uint16_t id;
    RTE_ETH_FOREACH_DEV (id) {
        struct rte_eth_dev_info info;
        if (rte_eth_dev_info_get(id, &info) == 0 && info.device &&
            strcmp(rte_dev_name(info.device), device->name) == 0) {
            port->id = id;
            return true;
        }
    }
    error_set(error, ERROR_SYSTEM,
              "driver: DPDK cannot open %s. Check its arguments, and that its driver is installed: "
              "`apt list 'librte-net-*'`",
              device->arguments);
    return eal_explain(error);
}

/* A NIC that asks its neighbour to pause hides overload: nothing is missed, and no queue is seen to
 * grow. Drivers choose their own mode at each start. */
static void turn_pause_frames_off(struct port *port)
{
    struct rte_eth_fc_conf pause = {0};
    if (!port->device.pci || port->keep_pause_frames ||
        rte_eth_dev_flow_ctrl_get(port->id, &pause) != 0)
        return;
    if (pause.mode == RTE_ETH_FC_NONE && !port->device.driver->negotiates_pause)
        return;
    if (!port->before.pause_changed)
        port->before.pause = pause;
    pause.mode = RTE_ETH_FC_NONE;
    int status = rte_eth_dev_flow_ctrl_set(port->id, &pause);
    port->before.pause_changed |= status == 0;
    if (status != 0)
        log_note("%s: cannot turn pause frames off, so they may hide overload: %s",
                 port->device.name, rte_strerror(abs(status)));
}

static bool start(struct port *port, const struct rte_eth_dev_info *info, struct error *error)
{
    if (!port_configure(port, info, error))
        return false;
    /* Starting would take the mode away from whoever set it. */
    if (port->interface.was_promiscuous)
        rte_eth_promiscuous_enable(port->id);
    int status = rte_eth_dev_start(port->id);
    if (status != 0)
        return port_refuse("start the port", status, error);
    port->started = true;
    if (port->device.driver->makes_tap)
        port->tap = interface_find_tap((int)info->if_index);
    if (port->device.driver->xdp_sockets)
        xdp_leftovers_watch(&port->xdp, port->id, port->receive_queues, port->pool);
    port_count_from_now(port);
    turn_pause_frames_off(port);
    return port_apply_filters(port, error);
}

static bool join_for_ip(struct port *port, struct error *error)
{
    const struct ip_host *host = &port->device.ip;
    if (!port_join_vlan(port, host->vlan, error))
        return false;
    if (!host->own[IP_V6].length)
        return true;
    struct rte_ether_addr asked = discovery_group(&host->own[IP_V6].address);
    struct rte_ether_addr all_nodes = discovery_group(NULL);
    return port_join_group(port, &asked, error) && port_join_group(port, &all_nodes, error);
}

static int on_reset_asked(uint16_t id, enum rte_eth_event_type event, void *port, void *unused)
{
    WRITE_ONCE(((struct port *)port)->reset_asked, true);
    return 0;
}

static bool open_memif(struct port *port, uint32_t buffers, struct error *error)
{
    if (!(port->memif = memif_server_create(&port->device.memif, error)))
        return false;
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "memif%d", port->memif->listener);
    port->memif->mtu = port->device.mtu;
    port->path = PORT_MEMIF;
    port->driver = "memif";
    port->numa_node = SOCKET_ID_ANY;
    port->receive_queues = port->send_queues = 1;
    return (port->pool = buffers_create(name, buffers, BUFFER_LARGE, SOCKET_ID_ANY, error));
}

static bool open_device(struct port *port, struct rte_eth_dev_info *info, struct error *error)
{
    const char *interface = port->device.interface;
    if ((*interface && !interface_open(&port->interface, interface, error)) ||
        !find_device(port, error))
        return false;
    port->opened = true;
    eal_clear_log();
    int status = rte_eth_dev_info_get(port->id, info);
    if (status != 0)
        return port_refuse("read the port's abilities", status, error);
    if (port->device.pci)
        port->device.driver = driver_named(info->driver_name);
    if (port->device.driver->packet_rings)
        interface_find_rings(&port->interface, info->max_rx_queues);
    rte_eth_macaddr_get(port->id, &port->filters.own_mac);
    return true;
}

bool port_open(struct port *port, const struct port_options *options, struct error *error)
{
    *port = (struct port){.device = *options->device,
                          .tap = -1,
                          .most_mtu = options->device->mtu,
                          .mac_given = options->mac,
                          .on_demand = options->on_demand,
                          .keep_pause_frames = options->keep_pause_frames};
    if (port->device.memif.kind)
        return open_memif(port, options->buffers, error);
    struct rte_eth_dev_info info;
    if (!open_device(port, &info, error))
        return false;
    port->driver = info.driver_name;
    port->numa_node = rte_eth_dev_socket_id(port->id);
    if (!port_choose_queues(port, &info, options->queues, error))
        return false;

    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "port%u", port->id);
    port->pool = buffers_create(name, options->buffers, port_buffer_room(&port->device),
                                port->device.pci ? port->numa_node : SOCKET_ID_ANY, error);
    if (!port->pool)
        return false;
    rte_eth_dev_get_mtu(port->id, &port->before.mtu);
    port->mac = options->mac ? *options->mac : port->filters.own_mac;
    rte_eth_dev_callback_register(port->id, RTE_ETH_EVENT_INTR_RESET, on_reset_asked, port);
    if (!join_for_ip(port, error) || !start(port, &info, error))
        return false;
    port->tx_checksum = ip_host_is_set(&port->device.ip) &&
                        info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM &&
                        port_offloads_checksums(port);
    port_poll_link(port);
    return true;
}

void port_halt(struct port *port)
{
    PUBLISH(port->path, PORT_HALTED);
}

static bool device_has_link(const struct port *port)
{
    struct rte_eth_link link;
    return rte_eth_link_get_nowait(port->id, &link) != 0 || link.link_status;
}

static bool reset_device(struct port *port, struct error *error)
{
    port->started = false;
    int status = rte_eth_dev_reset(port->id);
    /* Such a driver resets the device whenever it starts. */
    if (status == -ENOTSUP)
        status = rte_eth_dev_stop(port->id);
    struct rte_eth_dev_info info;
    if (status == 0)
        status = rte_eth_dev_info_get(port->id, &info);
    if (status != 0)
        return port_refuse("reset the port", status, error);
    if (!start(port, &info, error))
        return false;
    /* It starts even if its host is away, and would then never have a link again. */
    return !port->device.driver->link_hides_reset || device_has_link(port) ||
           fail_system(error, "the virtual function has no link");
}

static void close_device(struct port *port)
{
    rte_eth_dev_callback_unregister(port->id, RTE_ETH_EVENT_INTR_RESET, on_reset_asked, port);
    if (port->device.driver->xdp_sockets)
        xdp_leftovers_close(&port->xdp, port->id);
    else
        rte_eth_dev_close(port->id);
    port->opened = false;
}

void port_release(struct port *port)
{
    port->tally.total.missed += port->interface.missed;
    interface_close(&port->interface);
    port->tap = -1;
    struct rte_eth_dev_info info;
    if (!port->opened || rte_eth_dev_info_get(port->id, &info) != 0)
        return;
    if (port->started)
        rte_eth_dev_stop(port->id);
    port->started = false;
    close_device(port);
    rte_dev_remove(info.device); /* which frees its name for the next opening */
}

/* An interface is often given its address and MTU after it is made, and is set up last. */
static bool find_interface(struct port *port, struct error *error)
{
    const char *name = port->device.interface;
    port->awaits_interface = !interface_is_up(-1, name);
    if (port->awaits_interface)
        return fail_system(error, "%s is %s", name, interface_mtu(-1, name) ? "down" : "gone");
    return device_check_again(&port->device, port->most_mtu, error);
}

static bool reopen_device(struct port *port, struct error *error)
{
    port_release(port);
    if (*port->device.interface && !find_interface(port, error))
        return false;
    if (port->device.driver->xdp_sockets)
        xdp_leftovers_free_buffers(port->pool);
    struct rte_eth_dev_info info;
    if (!open_device(port, &info, error))
        return false;
    /* pcap and tap make up another address each time, and the port keeps its first. */
    if (!port->mac_given && rte_is_same_ether_addr(&port->filters.own_mac, &port->interface.mac))
        port->mac = port->interface.mac;
    return start(port, &info, error);
}

bool port_restart(struct port *port, struct error *error)
{
    WRITE_ONCE(port->reset_asked, false);
    WRITE_ONCE(port->jammed, false);
    port->link_lost = false;
    if (!(port_reopens(port) ? reopen_device(port, error) : reset_device(port, error))) {
        port->retry_at = clock_now() + (port->awaits_interface ? LOOK_FOR_INTERFACE_EVERY : SECOND);
        return false;
    }
    port->resets++;
    port->retry_at = 0;
    return true;
}

void port_resume(struct port *port)
{
    PUBLISH(port->path, PORT_DPDK);
}

bool port_reset(struct port *port, struct error *error)
{
    if (!port_restart(port, error))
        return false;
    port_resume(port);
    return true;
}

static void give_back_to_kernel(struct port *port)
{
    if (port->before.pause_changed)
        rte_eth_dev_flow_ctrl_set(port->id, &port->before.pause);
    if (port->device.mtu != port->before.mtu)
        rte_eth_dev_set_mtu(port->id, port->before.mtu);
}

void port_close(struct port *port)
{
    memif_server_destroy(port->memif);
    port->memif = NULL;
    interface_close(&port->interface);
    if (port->started) {
        port_undo_filters(port);
        rte_eth_dev_stop(port->id);
        if (port->device.driver->keeps_module)
            give_back_to_kernel(port);
    }
    if (port->opened)
        close_device(port);
    port->started = false;
}

bool port_pauses(const struct port *port)
{
    struct rte_eth_fc_conf pause = {0};
    return port->device.pci && port->path == PORT_DPDK &&
           rte_eth_dev_flow_ctrl_get(port->id, &pause) == 0 && pause.mode != RTE_ETH_FC_NONE;
}

static bool interface_has_changed(const struct port *port)
{
    const char *name = port->device.interface;
    if (!*name)
        return interface_tap_is_gone(port->tap);
    int mtu = interface_mtu(port->interface.own, name);
    return !interface_is_unchanged(&port->interface, name) ||
           MIN(mtu, port->most_mtu) != port->device.mtu;
}

static bool link_is_up(struct port *port)
{
    if (port->path != PORT_DPDK)
        return port->path == PORT_MEMIF && memif_server_tend(port->memif);
    if (interface_has_changed(port)) {
        port_count(port); /* the device's counts end with it */
        WRITE_ONCE(port->reset_asked, true);
        return false;
    }
    /* The drivers that sit on a kernel interface call their link up whatever the interface does. */
    if (*port->device.interface)
        return interface_is_up(port->interface.own, port->device.interface);
    if (port->device.driver->runs_timers && rte_lcore_id() != LCORE_ID_ANY)
        rte_timer_manage();
    bool up = device_has_link(port);
    /* All that shows of the reset is then a link that was down for a moment. */
    port->link_lost |= port->device.driver->link_hides_reset && port->up && !up;
    if (up && port->link_lost)
        WRITE_ONCE(port->reset_asked, true);
    return up && !port->link_lost;
}

bool port_poll_link(struct port *port)
{
    bool was_up = port->up;
    WRITE_ONCE(port->up, link_is_up(port));
    interface_tend(&port->interface, port->up && !was_up);
    return port->up != was_up;
}

void port_link_followed(struct port *port, struct retired *retired)
{
    if (port->memif)
        memif_server_switch(port->memif, retired);
}

int port_wakes_by(const struct port *port, uint16_t queue)
{
    if (port->memif)
        return port->memif->events;
    if (READ_PUBLISHED(port->path) == PORT_HALTED)
        return -1;
    return port->interface.ring_count == port->receive_queues ? port->interface.rings[queue] : -1;
}
