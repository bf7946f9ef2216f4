#include "tests/dataplane/port/fake_nic.h"

#include <errno.h>

#include <rte_dev.h>

#include "tests/support/suite.h"

struct fake_nic fake_nic = {.mac = {{2, 0, 0, 0, 0, 1}}, .mtu = 1500};

static uint64_t receive_offloads;
static rte_eth_dev_cb_fn on_reset;
static void *reset_context;

void fake_nic_ask_for_reset(void)
{
    on_reset(0, RTE_ETH_EVENT_INTR_RESET, reset_context, NULL);
}

uint64_t rte_eth_find_next_owned_by(uint16_t id, const uint64_t owner)
{
    return id ? RTE_MAX_ETHPORTS : 0;
}

const char *rte_dev_name(const struct rte_device *device)
{
    return FAKE_NIC_ADDRESS;
}

int rte_eth_dev_socket_id(uint16_t id)
{
    return SOCKET_ID_ANY;
}

int rte_eth_dev_info_get(uint16_t id, struct rte_eth_dev_info *info)
{
    *info = (struct rte_eth_dev_info){
        .device = (struct rte_device *)&fake_nic,
        .driver_name = fake_nic.driver,
        .max_mtu = 9600,
        .max_rx_pktlen = 9728,
        .max_rx_queues = 16,
        .max_tx_queues = 16,
        .rx_offload_capa = RTE_ETH_RX_OFFLOAD_VLAN_FILTER,
        .tx_offload_capa = RTE_ETH_TX_OFFLOAD_UDP_CKSUM,
    };
    return 0;
}

int rte_eth_dev_configure(uint16_t id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                          const struct rte_eth_conf *conf)
{
    if (fake_nic.granted_queues && MAX(nb_rx_queue, nb_tx_queue) > fake_nic.granted_queues)
        return -EINVAL;
    receive_offloads = conf->rxmode.offloads;
    fake_nic.told.queues = nb_rx_queue;
    return 0;
}

int rte_eth_dev_get_mtu(uint16_t id, uint16_t *mtu)
{
    *mtu = fake_nic.mtu;
    return 0;
}

int rte_eth_dev_set_mtu(uint16_t id, uint16_t mtu)
{
    fake_nic.mtu = mtu;
    return 0;
}

int rte_eth_dev_adjust_nb_rx_tx_desc(uint16_t id, uint16_t *nb_rx_desc, uint16_t *nb_tx_desc)
{
    *nb_rx_desc = *nb_tx_desc = 512;
    return 0;
}

int rte_eth_rx_queue_setup(uint16_t id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
                           unsigned socket_id, const struct rte_eth_rxconf *conf,
                           struct rte_mempool *pool)
{
    return 0;
}

int rte_eth_tx_queue_setup(uint16_t id, uint16_t tx_queue_id, uint16_t nb_tx_desc,
                           unsigned socket_id, const struct rte_eth_txconf *conf)
{
    return 0;
}

static uint16_t burst(void *queue, struct rte_mbuf **frames, uint16_t count)
{
    fake_nic.bursts++;
    return 0;
}

static uint16_t prepare(void *queue, struct rte_mbuf **frames, uint16_t count)
{
    return fake_nic.prepare ? fake_nic.prepare(queue, frames, count) : count;
}

int rte_eth_dev_start(uint16_t id)
{
    static void *queues[16] = {&fake_nic}, *callbacks[16];
    rte_eth_fp_ops[0] = (struct rte_eth_fp_ops){
        .rx_pkt_burst = burst,
        .tx_pkt_burst = burst,
        .tx_pkt_prepare = prepare,
        .tx_descriptor_status = fake_nic.descriptor_status,
        .rxq = {.data = queues, .clbk = (void *)callbacks},
        .txq = {.data = queues, .clbk = (void *)callbacks},
    };
    fake_nic.told.started = true;
    return 0;
}

int rte_eth_dev_stop(uint16_t id)
{
    fake_nic.told.started = false;
    return 0;
}

int rte_eth_dev_close(uint16_t id)
{
    ck_assert(!fake_nic.told.started);
    return 0;
}

int rte_eth_dev_reset(uint16_t id)
{
    memset(&fake_nic.told, 0, sizeof fake_nic.told);
    fake_nic.stats = (struct rte_eth_stats){0};
    return fake_nic.reset_refusal;
}

int rte_eth_dev_callback_register(uint16_t id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
    ck_assert_int_eq(event, RTE_ETH_EVENT_INTR_RESET);
    on_reset = cb_fn;
    reset_context = cb_arg;
    return 0;
}

int rte_eth_dev_callback_unregister(uint16_t id, enum rte_eth_event_type event,
                                    rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
    on_reset = NULL;
    return 0;
}

int rte_eth_link_get_nowait(uint16_t id, struct rte_eth_link *link)
{
    *link = (struct rte_eth_link){.link_status = !fake_nic.link_down};
    return 0;
}

int rte_eth_stats_get(uint16_t id, struct rte_eth_stats *stats)
{
    ck_assert(fake_nic.told.started);
    *stats = fake_nic.stats;
    return fake_nic.stats_refusal;
}

int rte_eth_macaddr_get(uint16_t id, struct rte_ether_addr *mac)
{
    *mac = fake_nic.mac;
    return 0;
}

int rte_eth_dev_default_mac_addr_set(uint16_t id, struct rte_ether_addr *mac)
{
    if (!fake_nic.mac_refusal)
        fake_nic.mac = *mac;
    return fake_nic.mac_refusal;
}

int rte_eth_promiscuous_enable(uint16_t id)
{
    fake_nic.told.promiscuous = !fake_nic.promiscuous_refusal;
    return fake_nic.promiscuous_refusal;
}

int rte_eth_promiscuous_disable(uint16_t id)
{
    fake_nic.told.promiscuous = false;
    return 0;
}

int rte_eth_allmulticast_enable(uint16_t id)
{
    fake_nic.told.all_groups = true;
    return 0;
}

int rte_eth_allmulticast_disable(uint16_t id)
{
    fake_nic.told.all_groups = false;
    return 0;
}

int rte_eth_dev_set_mc_addr_list(uint16_t id, struct rte_ether_addr *mc_addr_set,
                                 uint32_t nb_mc_addr)
{
    memcpy(fake_nic.told.groups, mc_addr_set, nb_mc_addr * sizeof *mc_addr_set);
    fake_nic.told.group_count = nb_mc_addr;
    return 0;
}

int rte_eth_dev_vlan_filter(uint16_t id, uint16_t vlan, int on)
{
    if (!(receive_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
        return -ENOSYS;
    fake_nic.told.vlans[vlan] = on;
    return 0;
}

int rte_eth_dev_flow_ctrl_get(uint16_t id, struct rte_eth_fc_conf *fc_conf)
{
    fc_conf->mode = fake_nic.pause;
    return 0;
}

int rte_eth_dev_flow_ctrl_set(uint16_t id, struct rte_eth_fc_conf *fc_conf)
{
    fake_nic.pause = fc_conf->mode;
    return 0;
}
