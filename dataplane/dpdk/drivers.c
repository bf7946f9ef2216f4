#include "dataplane/dpdk/drivers.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include <rte_version.h>

#include "common/text/text.h"

enum {
    AMAZON = 0x1d0f,
    INTEL = 0x8086,
    MELLANOX = 0x15b3,
    MICROSOFT = 0x1414,
    RED_HAT = 0x1af4,
    VMWARE = 0x15ad,
};

/* The first row that matches counts. */
static const struct port_driver drivers[] = {
    {.name = "net_af_packet",
     .alias = "eth_af_packet",
     .library = "af_packet",
     .software = true,
     .takes_interface = true,
     .packet_rings = true},
    {.name = "net_af_xdp",
     .library = "af_xdp",
     .takes_interface = true,
     .page_buffers = true,
     .xdp_sockets = true},
    {.name = "net_pcap",
     .alias = "eth_pcap",
     .library = "pcap",
     .software = true,
     .takes_interface = true,
     .uses_libpcap = true,
     .drops_unbuffered = true},
    {.name = "net_ring", .library = "ring", .software = true},
    {.name = "net_null", .library = "null", .software = true},
    {.name = "net_tap",
     .library = "tap",
     .copies = true,
     .makes_tap = true,
     .drops_unbuffered = true},
    {.name = "net_memif", .library = "memif", .copies = true},

    {.name = "net_e1000_em",
     .library = "e1000",
     .modules = "e1000 e1000e",
     .pci_vendor = INTEL,
     .pci_devices = "100e 100f 1010 1011 1012 101d 105e 105f 1060 107d 107e 107f 109a 10a4 10a5 "
                    "10b9 10bc 10d3 10d5 10d9 10da 10f6 1502 150c 153a 153b 1559 155a 156f 1570 "
                    "15a0 15a1 15a2 15a3 15b7 15b8 15b9 15bb 15bc 15bd 15be 15d6 15d7 15d8 15e3",
     .queue_limit = 1,
     .negotiates_pause = true},
    {.name = "net_e1000_igb",
     .library = "e1000",
     .modules = "igb",
     .pci_vendor = INTEL,
     .pci_devices = "0438 043a 043c 0440 10a7 10a9 10c9 10d6 10e6 10e7 10e8 150a 150d 150e 150f "
                    "1510 1511 1516 1518 1521 1522 1523 1524 1526 1527 1533 1534 1535 1536 1537 "
                    "1538 1539 1546 157b 157c 1f40 1f41 1f45",
     .shows_send_queue = true,
     .negotiates_pause = true},
    {.name = "net_e1000_igb_vf",
     .library = "e1000",
     .modules = "igbvf",
     .pci_vendor = INTEL,
     .pci_devices = "10ca 1520 152d 152f",
     .shows_send_queue = true,
     .hides_missed = true,
     .hides_refused_mac = true,
     .link_hides_reset = true,
     .virtual_function = true,
     .lists_groups = true,
     .filters_vlans = true},
    {.name = "net_igc",
     .library = "igc",
     .modules = "igc",
     .pci_vendor = INTEL,
     .pci_devices = "0d9f 125b 125c 125d 125f 15f2 15f3 15f8 3100 3102 5503",
     .shows_send_queue = true,
     .negotiates_pause = true},
    {.name = "net_ixgbe",
     .library = "ixgbe",
     .modules = "ixgbe",
     .pci_vendor = INTEL,
     .pci_devices =
         "10b6 10c6 10c7 10c8 10db 10dd 10e1 10ec 10f1 10f4 10f7 10f8 10f9 10fb 10fc 1507 1508 "
         "150b 1514 1517 151c 1528 1529 152a 154a 154d 1557 1558 155d 1560 1563 15aa 15ab 15ac "
         "15ad 15ae 15b0 15c2 15c3 15c4 15c6 15c7 15c8 15ca 15cc 15ce 15d1 15e4 15e5"},
    {.name = "net_ixgbe_vf",
     .library = "ixgbe",
     .modules = "ixgbevf",
     .pci_vendor = INTEL,
     .pci_devices = "10ed 1515 152e 1530 1564 1565 15a8 15a9 15b4 15c5",
     .hides_missed = true,
     .hides_refused_mac = true,
     .link_hides_reset = true,
     .virtual_function = true,
     .lists_groups = true,
     .filters_vlans = true},
    {.name = "net_i40e",
     .library = "i40e",
     .modules = "i40e",
     .pci_vendor = INTEL,
     .pci_devices = "0cf8 0d58 101f 104e 104f 1572 1574 1580 1581 1583 1584 1585 1586 1587 1588 "
                    "1589 158a 158b 15ff 374c 37ce 37cf 37d0 37d1 37d2 37d3"},
    {.name = "net_ice",
     .library = "ice",
     .modules = "ice",
     .pci_vendor = INTEL,
     .pci_devices =
         "0dbd 0dcd 124c 124d 124e 124f 151d 1591 1592 1593 1599 159a 159b 1888 188a 188b 188c "
         "188d 188e 1890 1891 1892 1893 1894 1897 1898 1899 189a 579c 579d 579e 579f"},
    {.name = "net_iavf",
     .library = "iavf",
     .modules = "iavf",
     .pci_vendor = INTEL,
     .pci_devices = "154c 1571 1889 374d 37cd",
     .virtual_function = true,
     .lists_groups = true,
     .filters_vlans = true},
    {.name = "net_mlx4",
     .library = "mlx4",
     .modules = "mlx4_core",
     .pci_vendor = MELLANOX,
     .pci_devices = "1003 1004 1007",
     .keeps_module = true},
    {.name = "mlx5_pci",
     .library = "mlx5",
     .modules = "mlx5_core",
     .pci_vendor = MELLANOX,
     .keeps_module = true,
     .shows_send_queue = true,
     .lists_groups = true},
    {.name = "net_mana",
     .library = "mana",
     .modules = "mana",
     .pci_vendor = MICROSOFT,
     .pci_devices = "00ba",
     .keeps_module = true},
    {.name = "net_ena",
     .library = "ena",
     .modules = "ena",
     .pci_vendor = AMAZON,
     .pci_devices = "ec20 ec21",
     .runs_timers = true},
    {.name = "net_virtio",
     .library = "virtio",
     .modules = "virtio-pci",
     .pci_vendor = RED_HAT,
     .pci_devices = "1000 1041",
     .hides_missed = true,
     .filters_vlans = true},
    {.name = "net_vmxnet3",
     .library = "vmxnet3",
     .modules = "vmxnet3",
     .pci_vendor = VMWARE,
     .pci_devices = "07b0",
     .queues_power_of_two = true},
};

static const struct port_driver unlisted;

static bool starts_with(const char *text, const char *prefix)
{
    return prefix && strncmp(text, prefix, strlen(prefix)) == 0;
}

const struct port_driver *driver_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(name, drivers[i].name) == 0)
            return &drivers[i];
    return &unlisted;
}

const struct port_driver *driver_of_virtual_device(const char *device)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (!drivers[i].pci_vendor &&
            (starts_with(device, drivers[i].name) || starts_with(device, drivers[i].alias)))
            return &drivers[i];
    return &unlisted;
}

const struct port_driver *driver_of_pci_id(uint16_t vendor, uint16_t device)
{
    char digits[8];
    snprintf(digits, sizeof digits, "%04x", device);
    for (size_t i = 0; vendor && i < COUNT_OF(drivers); i++)
        if (drivers[i].pci_vendor == vendor &&
            (!drivers[i].pci_devices || text_list_has(drivers[i].pci_devices, ' ', digits)))
            return &drivers[i];
    return &unlisted;
}

const struct port_driver *driver_of_module(const char *module)
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (drivers[i].modules && text_list_has(drivers[i].modules, ' ', module))
            return &drivers[i];
    return &unlisted;
}

struct driver_package driver_package(const struct port_driver *driver)
{
    struct driver_package package = {"librte-net-*"};
    if (!driver->library)
        return package;
    /* Each November's release starts the ABI that is numbered for the next year. */
    int abi = RTE_VER_YEAR + (RTE_VER_MONTH >= 11);
    bool ends_in_digit = isdigit((unsigned char)driver->library[strlen(driver->library) - 1]);
    snprintf(package.text, sizeof package.text, "librte-net-%s%s%d", driver->library,
             ends_in_digit ? "-" : "", abi);
    for (char *letter = package.text; *letter; letter++)
        if (*letter == '_')
            *letter = '-';
    return package;
}
