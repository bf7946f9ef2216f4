#include "dataplane/port/configure.h"

#include <errno.h>
#include <string.h>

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

static uint16_t usable_queues(const struct port_driver *driver, uint16_t wanted, uint16_t offered)
{
    uint16_t count = MIN(wanted, offered);
    if (driver->queue_limit)
        count = MIN(count, driver->queue_limit);
    return driver->queues_power_of_two && count ? (uint16_t)rte_align32prevpow2(count) : count;
}

bool port_choose_queues(struct port *port, const struct rte_eth_dev_info *info, uint16_t wanted,
                        struct error *error)
{
    /* A virtual device spreads frames over every queue that it was given, so all must be read. */
    bool fixed = *port->device.interface || port->device.driver->uses_libpcap;
    const struct port_driver *driver = port->device.driver;
    port->receive_queues =
        fixed ? info->max_rx_queues : usable_queues(driver, wanted, info->max_rx_queues);
    port->send_queues = usable_queues(driver, wanted, info->max_tx_queues);
    if (!port->send_queues)
        return fail_system(error, "driver: %s cannot send", port->device.name);
    /* Chaining costs most drivers their fastest send path, and pays only for jumbo frames. */
    port->chains =
        port->device.mtu > SMALL_MTU_LIMIT && info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
    return true;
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

/* A virtual function is offered more queues than its host then grants. */
static int configure_queues(struct port *port, struct rte_eth_conf *conf, uint64_t offered)
{
    int status = configure_spread(port, conf, offered);
    /* Workers have been given their queues by the time of a reset. */
    while (status != 0 && port->device.pci && port->path != PORT_HALTED &&
           port->receive_queues > 1) {
        port->receive_queues = (uint16_t)rte_align32prevpow2(port->receive_queues - 1U);
        port->send_queues = MIN(port->send_queues, port->receive_queues);
        status = configure_spread(port, conf, offered);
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

    conf.txmode.offloads = port->chains ? RTE_ETH_TX_OFFLOAD_MULTI_SEGS : 0;
    /* Some NICs split a jumbo frame whatever the buffer's size, and refuse the MTU otherwise. */
    if (port->device.mtu > SMALL_MTU_LIMIT)
        conf.rxmode.offloads = info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
    if (ip_host_is_set(&port->device.ip)) {
        conf.txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
        conf.rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_CHECKSUM;
    }
    port->filters_vlans = port->device.driver->filters_vlans &&
                          info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
    conf.rxmode.offloads |= port->filters_vlans ? RTE_ETH_RX_OFFLOAD_VLAN_FILTER : 0;
    int status = configure_queues(port, &conf, info->flow_type_rss_offloads);
    if (status != 0)
        return port_refuse("configure the port", status, error);
    /* mlx5 sizes its queues by the configured MTU, but tells the NIC only when asked like this. */
    if (port->device.pci && port->device.mtu > PORT_MTU_DEFAULT)
        status = rte_eth_dev_set_mtu(port->id, port->device.mtu);
    return status == 0 || status == -ENOTSUP || port_refuse("set the port's MTU", status, error);
}

static bool set_up_queues(struct port *port, struct error *error)
{
    uint16_t receive = PORT_DESCRIPTORS, send = PORT_DESCRIPTORS;
    unsigned node = (unsigned)port->numa_node;
    int status = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &receive, &send);
    port->send_descriptors = send;
    for (uint16_t queue = 0; status == 0 && queue < port->receive_queues; queue++)
        status = rte_eth_rx_queue_setup(port->id, queue, receive, node, NULL, port->pool);
    for (uint16_t queue = 0; status == 0 && queue < port->send_queues; queue++)
        status = rte_eth_tx_queue_setup(port->id, queue, send, node, NULL);
    return status == 0 || port_refuse("set up the port's queues", status, error);
}

bool port_configure(struct port *port, const struct rte_eth_dev_info *info, struct error *error)
{
    return configure(port, info, error) && set_up_queues(port, error);
}
