/* A port on the drivers that were only read. tests/nics has those that an emulator can run. */
#include <errno.h>

#include <rte_net.h>

#include "dataplane/dpdk/eal.h"
#include "tests/dataplane/port/fake_nic.h"
#include "tests/support/suite.h"

static const struct rte_ether_addr own_mac = {{2, 0, 0, 0, 0, 1}}, other_mac = {{2, 0, 0, 0, 0, 2}};
static const struct rte_ether_addr ndn_group = {{0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa}};

static struct error error;
static struct port port;
static struct device device = {.name = FAKE_NIC_ADDRESS, .pci = true, .mtu = 1500};
static struct port_options options = {.device = &device, .queues = 1, .buffers = 1000};

static bool open_on(const char *driver)
{
    struct eal_options eal = {.hugepages = HUGEPAGES_OFF,
                              .memory = buffers_memory(options.buffers, BUFFER_LARGE)};
    assert_ok(eal_start(&eal, &error));
    fake_nic.driver = driver;
    device.driver = driver_named("");
    return port_open(&port, &options, &error);
}

static void finish(void)
{
    port_close(&port);
    rte_mempool_free(port.pool);
    eal_stop();
}

static void give_ip(const char *subnet)
{
    struct ip_subnet own;
    assert_ok(ip_parse_subnet(subnet, &own, NULL, &error));
    device.ip.own[ip_version_of(&own.address)] = own;
}

static bool is_listed(struct rte_ether_addr group)
{
    for (uint32_t i = 0; i < fake_nic.told.group_count; i++)
        if (rte_is_same_ether_addr(&fake_nic.told.groups[i], &group))
            return true;
    return false;
}

static int always_full(void *queue, uint16_t offset)
{
    return RTE_ETH_TX_DESC_FULL;
}

TEST_EACH(descriptors_that_are_never_written_back_are_no_queue, 6)
{
    const char *drivers[] = {"net_e1000_em", "net_ixgbe", "net_i40e",
                             "net_ice",      "net_iavf",  "net_new"};
    fake_nic.descriptor_status = always_full;
    assert_ok(open_on(drivers[_i]));
    ck_assert_uint_eq(port_queued_bytes(&port, 0), 0);
    finish();
}

static uint16_t unsent;

/* Counted from the oldest of 512, in frames of three. */
static int as_igb(void *queue, uint16_t offset)
{
    return offset < 512 - unsent && offset % 3 == 0 ? RTE_ETH_TX_DESC_DONE : RTE_ETH_TX_DESC_FULL;
}

static int as_mlx5(void *queue, uint16_t offset)
{
    return offset < unsent ? RTE_ETH_TX_DESC_FULL : RTE_ETH_TX_DESC_DONE;
}

TEST_EACH(a_send_queue_is_long_from_half_of_its_real_size, 2)
{
    fake_nic.descriptor_status = _i ? as_mlx5 : as_igb;
    assert_ok(open_on(_i ? "mlx5_pci" : "net_e1000_igb"));
    for (unsent = 0; unsent <= 250; unsent++)
        require(port_queued_bytes(&port, 0) == 0);
    for (unsent = 260; unsent <= 512; unsent++)
        require(port_queued_bytes(&port, 0) == UINT64_MAX);
    finish();
}

TEST(fewer_queues_are_tried_where_the_host_grants_fewer)
{
    options.queues = 7;
    fake_nic.granted_queues = 2;
    assert_ok(open_on("net_ixgbe_vf"));
    ck_assert(port.receive_queues == 2 && port.send_queues == 2 && fake_nic.told.queues == 2);
    finish();
}

TEST(a_virtual_function_is_told_each_group_and_vlan)
{
    give_ip("2001:db8::12:3456/64");
    device.ip.vlan = 5;
    assert_ok(open_on("net_iavf"));
    ck_assert(is_listed((struct rte_ether_addr){{0x33, 0x33, 0xff, 0x12, 0x34, 0x56}}));
    ck_assert(is_listed((struct rte_ether_addr){{0x33, 0x33, 0, 0, 0, 1}}));
    assert_ok(port_join_group(&port, &ndn_group, &error) && port_join_vlan(&port, 4094, &error));
    ck_assert(is_listed(ndn_group) && fake_nic.told.vlans[5] && fake_nic.told.vlans[4094]);
    port_leave_group(&port, &ndn_group);
    port_leave_vlan(&port, 4094);
    ck_assert(fake_nic.told.group_count == 2 && !is_listed(ndn_group) &&
              !fake_nic.told.vlans[4094]);
    finish();
}

TEST(a_group_too_many_is_refused)
{
    assert_ok(open_on("net_ixgbe_vf"));
    for (int i = 0; i < PORT_GROUP_LIMIT; i++)
        assert_ok(
            port_join_group(&port, &(struct rte_ether_addr){{1, 0, 0, 0, 0, (uint8_t)i}}, &error));
    assert_fails(port_join_group(&port, &ndn_group, &error), "at most 30 multicast groups");
    finish();
}

TEST(a_reset_is_tried_until_it_works_and_brings_everything_back)
{
    options.mac = &other_mac;
    assert_ok(open_on("net_iavf"));
    assert_ok(port_join_group(&port, &ndn_group, &error) && port_join_vlan(&port, 7, &error));
    fake_nic.stats.ipackets = 100;
    ck_assert(port_count(&port).frames_in == 100 && !port_needs_reset(&port));
    fake_nic_ask_for_reset();
    ck_assert(port_needs_reset(&port));

    port_halt(&port);
    fake_nic.mac = own_mac;
    fake_nic.reset_refusal = -EAGAIN;
    assert_fails(port_reset(&port, &error), "cannot reset the port");
    struct rte_mbuf *frames[8];
    ck_assert(!port_receive(&port, 0, frames, 8) && !port_send(&port, 0, frames, 0));
    ck_assert(port_poll_link(&port) && !port.up && port_needs_reset(&port) && !fake_nic.bursts);
    ck_assert_uint_eq(port_count(&port).frames_in, 100);

    fake_nic.reset_refusal = 0;
    assert_ok(port_reset(&port, &error));
    ck_assert(port_poll_link(&port) && port.up && !port_needs_reset(&port));
    ck_assert(is_listed(ndn_group) && fake_nic.told.vlans[7]);
    ck_assert(rte_is_same_ether_addr(&fake_nic.mac, &other_mac));
    fake_nic.stats.ipackets++;
    ck_assert_uint_eq(port_count(&port).frames_in, 101);
    port_receive(&port, 0, frames, 8);
    ck_assert_uint_eq(fake_nic.bursts, 1);
    finish();
}

TEST_EACH(a_link_that_returns_means_a_reset_only_where_it_may_hide_one, 2)
{
    assert_ok(open_on(_i ? "net_ixgbe_vf" : "net_ixgbe"));
    fake_nic.link_down = true;
    ck_assert(port_poll_link(&port) && !port_needs_reset(&port));
    fake_nic.link_down = false;
    port_poll_link(&port);
    ck_assert(port_needs_reset(&port) == _i && port.up == !_i);
    finish();
}

static uint16_t refuse_ipv6(void *queue, struct rte_mbuf **frames, uint16_t count)
{
    return frames[0]->ol_flags & RTE_MBUF_F_TX_IPV6 ? 0 : count;
}

static uint16_t seed_as_intel(void *queue, struct rte_mbuf **frames, uint16_t count)
{
    return rte_net_intel_cksum_prepare(frames[0]) == 0 ? count : 0;
}

static uint16_t seed_with_zero(void *queue, struct rte_mbuf **frames, uint16_t count)
{
    size_t udp_at = (size_t)frames[0]->l2_len + frames[0]->l3_len;
    rte_pktmbuf_mtod_offset(frames[0], struct rte_udp_hdr *, udp_at)->dgram_cksum = 0;
    return count;
}

TEST_EACH(checksums_are_left_to_a_nic_only_if_its_driver_takes_them_as_they_are, 4)
{
    const struct {
        uint16_t (*prepare)(void *queue, struct rte_mbuf **frames, uint16_t count);
        bool ipv6, offloaded;
    } cases[] = {{refuse_ipv6, false, true},
                 {refuse_ipv6, true, false},
                 {seed_as_intel, true, true},
                 {seed_with_zero, false, false}};
    give_ip("192.0.2.1/24");
    if (cases[_i].ipv6)
        give_ip("2001:db8::1/64");
    fake_nic.prepare = cases[_i].prepare;
    assert_ok(open_on("net_ena"));
    ck_assert_int_eq(port.tx_checksum, cases[_i].offloaded);
    finish();
}

/* ena can do neither. iavf is refused the address, and only seems to become promiscuous. */
TEST_EACH(an_address_that_would_get_no_frames_is_refused, 2)
{
    options.mac = &other_mac;
    fake_nic.mac_refusal = _i ? -EIO : -ENOTSUP;
    fake_nic.promiscuous_refusal = _i ? 0 : -ENOTSUP;
    assert_fails(open_on(_i ? "net_iavf" : "net_ena"),
                 "Leave `mac` out, and send to 02:00:00:00:00:01");
    finish();
}

TEST(a_nic_that_keeps_its_address_is_promiscuous_until_the_end)
{
    options.mac = &other_mac;
    fake_nic.mac_refusal = -ENOTSUP;
    assert_ok(open_on("net_new"));
    assert_ok(port_join_group(&port, &ndn_group, &error));
    ck_assert(fake_nic.told.promiscuous && fake_nic.told.all_groups);
    finish();
    ck_assert(!fake_nic.told.promiscuous && !fake_nic.told.all_groups);
}

TEST(the_kernel_gets_its_nic_back_as_it_was)
{
    options.mac = &other_mac;
    device.mtu = 9000;
    fake_nic.pause = RTE_ETH_FC_FULL;
    assert_ok(open_on("mlx5_pci"));
    ck_assert(rte_is_same_ether_addr(&fake_nic.mac, &other_mac));
    ck_assert(fake_nic.mtu == 9000 && !port_pauses(&port));
    finish();
    ck_assert(rte_is_same_ether_addr(&fake_nic.mac, &own_mac));
    ck_assert(fake_nic.mtu == 1500 && fake_nic.pause == RTE_ETH_FC_FULL);
}

TEST(pause_frames_can_be_kept)
{
    options.keep_pause_frames = true;
    fake_nic.pause = RTE_ETH_FC_FULL;
    assert_ok(open_on("mlx5_pci"));
    ck_assert(port_pauses(&port));
    finish();
}

TEST(failed_refills_are_not_missed_frames)
{
    assert_ok(open_on("net_i40e"));
    fake_nic.stats = (struct rte_eth_stats){.imissed = 3, .rx_nombuf = 64};
    struct port_counts counts = port_count(&port);
    ck_assert(counts.missed == 3 && counts.buffer_shortages == 64);
    finish();
}

TEST(counts_start_at_zero_and_stand_still_while_the_device_is_silent)
{
    fake_nic.stats.opackets = 1000;
    assert_ok(open_on("net_ena"));
    fake_nic.stats.opackets += 5;
    ck_assert_uint_eq(port_count(&port).frames_out, 5);
    fake_nic.stats.opackets = 0;
    fake_nic.stats_refusal = -EIO;
    ck_assert_uint_eq(port_count(&port).frames_out, 5);
    finish();
}

TEST(drivers_are_found_by_id_module_and_device_and_name_their_package)
{
    ck_assert_str_eq(driver_of_pci_id(0x8086, 0x10fb)->name, "net_ixgbe");
    ck_assert_str_eq(driver_of_pci_id(0x8086, 0x10ed)->name, "net_ixgbe_vf");
    ck_assert_str_eq(driver_of_pci_id(0x15b3, 0x1003)->name, "net_mlx4");
    ck_assert_str_eq(driver_of_pci_id(0x15b3, 0x1017)->name, "mlx5_pci");
    ck_assert_str_eq(driver_of_module("e1000e")->name, "net_e1000_em");
    ck_assert_str_eq(driver_of_virtual_device("eth_af_packet3")->name, "net_af_packet");
    ck_assert(!driver_of_pci_id(0x8086, 0x0001)->name && !driver_of_module("e100")->name);
    ck_assert(strstr(driver_package(driver_named("net_af_packet")).text, "librte-net-af-packet2"));
    ck_assert(strstr(driver_package(driver_named("net_e1000_igb")).text, "librte-net-e1000-2"));
}
