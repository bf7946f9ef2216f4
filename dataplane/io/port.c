#include "dataplane/io/port.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <rte_dev.h>
#include <rte_errno.h>

#include "dataplane/io/eal.h"
#include "dataplane/io/probe.h"

/* Ethernet faces have no IP header to spread by, so most NICs put them all in one queue; those that
 * can hash Ethernet addresses spread them by neighbour. Workers hand off by name either way. */
#define RSS_IP (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP)
#define RSS_ETHER (RTE_ETH_RSS_ETH | RTE_ETH_RSS_L2_PAYLOAD | RTE_ETH_RSS_C_VLAN)

enum { SMALL_MTU_LIMIT = 1900, XDP_HEADROOM = 256 };

uint16_t port_buffer_room(const struct device *device)
{
    if (device->driver->page_buffers)
        return BUFFER_PAGE;
    if (device->memif.kind)
        return BUFFER_LARGE;
    return device->mtu <= SMALL_MTU_LIMIT && !strstr(device->arguments, ",framesz=") ? BUFFER_SMALL
                                                                                     : BUFFER_LARGE;
}

static bool refuse(const char *step, int status, struct error *error)
{
    error_set(error, ERROR_SYSTEM, "driver: cannot %s: %s", step, rte_strerror(abs(status)));
    return eal_explain(error);
}

static bool find_device(struct port *port, struct error *error)
{
    const struct device *device = &port->device;
    /* A PCI device was probed when DPDK started, and what it logged then is the explanation. */
    if (!device->pci && rte_eth_dev_get_port_by_name(device->name, &port->id) != 0)
        probe_virtual_device(device);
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

static uint16_t largest_mtu(const struct device *device, const struct rte_eth_dev_info *info)
{
    uint32_t frame = info->max_rx_pktlen;
    if (port_buffer_room(device) == BUFFER_PAGE)
        frame = MIN(frame, BUFFER_PAGE - XDP_HEADROOM);
    return (uint16_t)MIN(info->max_mtu, frame - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
}

/* Drivers list hash fields that they then refuse together, so ever fewer are asked for. A NIC that
 * hashed by Ethernet address would keep all that comes through one gateway in one queue. */
static int configure_spread(struct port *port, struct rte_eth_conf *conf, uint64_t offered)
{
    const uint64_t wishes[] = {RSS_IP | RSS_ETHER, RSS_IP, RTE_ETH_RSS_IP, 0};
    int status = -1;
    for (size_t i = ip_host_is_set(&port->device.ip); status != 0 && i < COUNT_OF(wishes); i++) {
        uint64_t fields = port->receive_queues > 1 ? wishes[i] & offered : 0;
        port->rss = fields;
        conf->rxmode.mq_mode = fields ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE;
        conf->rx_adv_conf.rss_conf.rss_hf = fields;
        status = rte_eth_dev_configure(port->id, port->receive_queues, port->send_queues, conf);
        if (!fields)
            break;
    }
    return status;
}

/* Fast free is never asked for: a queue sends buffers of several pools, some with borrowed bytes.
 */
static bool configure(struct port *port, const struct rte_eth_dev_info *info, struct error *error)
{
    struct rte_eth_conf conf = {.rxmode.mtu = port->device.mtu};
    uint16_t largest = largest_mtu(&port->device, info);
    /* A kernel interface has its own MTU, whatever a software driver on top of it reports. */
    if (*port->device.interface && port->device.software)
        conf.rxmode.mtu = MIN(port->device.mtu, largest);
    if (conf.rxmode.mtu > largest || conf.rxmode.mtu < info->min_mtu)
        return fail_system(error, "MTU: %s takes %u to %u, not %u. Set `mtu: %u`",
                           port->device.name, info->min_mtu, largest, port->device.mtu, largest);

    /* Chaining costs most drivers their fastest send path, and pays only for jumbo frames. */
    port->chains =
        port->device.mtu > SMALL_MTU_LIMIT && info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
    conf.txmode.offloads = port->chains ? RTE_ETH_TX_OFFLOAD_MULTI_SEGS : 0;
    /* Some NICs split a jumbo frame whatever the buffer's size, and refuse the MTU otherwise. */
    if (port->device.mtu > SMALL_MTU_LIMIT)
        conf.rxmode.offloads = info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
    if (ip_host_is_set(&port->device.ip)) {
        port->sums = info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
        conf.txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
        conf.rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_CHECKSUM;
    }
    int status = configure_spread(port, &conf, info->flow_type_rss_offloads);
    if (status != 0)
        return refuse("configure the port", status, error);
    /* mlx5 sizes its queues by the configured MTU, but tells the NIC only when asked like this. */
    if (port->device.pci && port->device.mtu > PORT_MTU_DEFAULT)
        status = rte_eth_dev_set_mtu(port->id, port->device.mtu);
    return status == 0 || status == -ENOTSUP || refuse("set the port's MTU", status, error);
}

static bool set_up_queues(const struct port *port, struct error *error)
{
    uint16_t receive = PORT_DESCRIPTORS, send = PORT_DESCRIPTORS;
    unsigned node = (unsigned)port->numa_node;
    int status = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &receive, &send);
    for (uint16_t queue = 0; status == 0 && queue < port->receive_queues; queue++)
        status = rte_eth_rx_queue_setup(port->id, queue, receive, node, NULL, port->pool);
    for (uint16_t queue = 0; status == 0 && queue < port->send_queues; queue++)
        status = rte_eth_tx_queue_setup(port->id, queue, send, node, NULL);
    return status == 0 || refuse("set up the port's queues", status, error);
}

/* A kernel interface keeps its address, since the host may be using it. */
static bool take_address(struct port *port, const struct rte_ether_addr *mac, struct error *error)
{
    rte_eth_macaddr_get(port->id, &port->mac);
    if (!mac || rte_is_same_ether_addr(mac, &port->mac))
        return true;
    port->mac = *mac;
    if (*port->device.interface)
        return interface_admit(&port->interface, false) || refuse("take `mac`", errno, error);
    if (rte_eth_dev_default_mac_addr_set(port->id, &port->mac) == 0)
        return true;
    /* A driver that has no filter to lift has none. */
    int status = rte_eth_promiscuous_enable(port->id);
    return status == 0 || status == -ENOTSUP || refuse("take `mac`", status, error);
}

static bool open_memif(struct port *port, uint32_t buffers, struct error *error)
{
    if (!(port->memif = memif_server_create(&port->device.memif, error)))
        return false;
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "memif%d", port->memif->listener);
    port->driver = "memif";
    port->numa_node = SOCKET_ID_ANY;
    port->receive_queues = port->send_queues = 1;
    return (port->pool = buffers_create(name, buffers, BUFFER_LARGE, SOCKET_ID_ANY, error));
}

bool port_open(struct port *port, const struct port_options *options, struct error *error)
{
    *port = (struct port){.device = *options->device, .on_demand = options->on_demand};
    if (port->device.memif.kind)
        return open_memif(port, options->buffers, error);
    const char *interface = port->device.interface;
    if ((*interface && !interface_open(&port->interface, interface, error)) ||
        !find_device(port, error))
        return false;
    port->opened = true;
    eal_clear_log();
    struct rte_eth_dev_info info;
    int status = rte_eth_dev_info_get(port->id, &info);
    if (status != 0)
        return refuse("read the port's abilities", status, error);
    if (port->device.pci)
        port->device.driver = driver_named(info.driver_name);
    if (port->device.driver->packet_rings)
        interface_find_rings(&port->interface, info.max_rx_queues);
    port->driver = info.driver_name;
    port->numa_node = rte_eth_dev_socket_id(port->id);
    /* A virtual device spreads frames over every queue that it was given, so all must be read. */
    bool fixed = *port->device.interface || port->device.driver->uses_libpcap;
    port->receive_queues = fixed ? info.max_rx_queues : MIN(options->queues, info.max_rx_queues);
    port->send_queues = MIN(options->queues, info.max_tx_queues);
    if (!port->send_queues)
        return fail_system(error, "driver: %s cannot send", port->device.name);

    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "port%u", port->id);
    port->pool = buffers_create(name, options->buffers, port_buffer_room(&port->device),
                                port->device.pci ? port->numa_node : SOCKET_ID_ANY, error);
    if (!port->pool || !configure(port, &info, error) || !set_up_queues(port, error))
        return false;
    /* Starting would take the mode away from whoever set it. */
    if (port->interface.was_promiscuous)
        rte_eth_promiscuous_enable(port->id);
    if ((status = rte_eth_dev_start(port->id)) != 0)
        return refuse("start the port", status, error);
    port->started = true;
    port_poll_link(port);
    if (port->device.ip.own[IP_V6].length)
        port_join_groups(port); /* neighbour discovery asks a group */
    return take_address(port, options->mac, error);
}

void port_close(struct port *port)
{
    memif_server_destroy(port->memif);
    port->memif = NULL;
    interface_close(&port->interface);
    if (port->started)
        rte_eth_dev_stop(port->id);
    if (port->opened)
        rte_eth_dev_close(port->id);
    port->started = port->opened = false;
}

void port_join_groups(struct port *port)
{
    if (!interface_admit(&port->interface, true) && rte_eth_allmulticast_enable(port->id) != 0)
        rte_eth_promiscuous_enable(port->id);
}

bool port_poll_link(struct port *port)
{
    bool was_up = port->up;
    struct rte_eth_link link;
    /* The drivers that sit on a kernel interface call their link up whatever the interface does. */
    bool up = port->memif               ? memif_server_tend(port->memif)
              : *port->device.interface ? interface_is_up(port->device.interface)
                                        : rte_eth_link_get_nowait(port->id, &link) != 0 ||
                                              link.link_status;
    WRITE_ONCE(port->up, up);
    interface_tend(&port->interface, port->up && !was_up);
    return port->up != was_up;
}

struct port_counts port_count(const struct port *port)
{
    if (port->memif)
        return (struct port_counts){READ_ONCE(port->memif->frames_in),
                                    READ_ONCE(port->memif->frames_out), 0,
                                    READ_ONCE(port->memif->errors)};
    struct rte_eth_stats stats = {0};
    rte_eth_stats_get(port->id, &stats);
    /* Later releases of af_packet read the kernel's count too, and each reading resets it. */
    uint64_t missed = stats.imissed + stats.rx_nombuf + port->interface.missed;
    return (struct port_counts){stats.ipackets, stats.opackets, missed,
                                stats.ierrors + stats.oerrors};
}

int port_wakes_by(const struct port *port, uint16_t queue)
{
    if (port->memif)
        return port->memif->events;
    return port->interface.ring_count == port->receive_queues ? port->interface.rings[queue] : -1;
}
