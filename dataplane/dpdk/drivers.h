/* What is special about each DPDK driver, in one table. Look-ups never fail: a driver that is not
 * listed gets a row with no name and no quirk. Any thread. */
#pragma once

#include "common/base.h"

struct port_driver {
    const char *name;    /* as DPDK reports it, and as the name of a virtual device starts */
    const char *alias;   /* an older start of such names, or NULL */
    const char *library; /* "e1000" stands for librte_net_e1000.so */

    const char *modules;     /* the kernel's drivers of the same NICs, with spaces between */
    uint16_t pci_vendor;     /* 0 for a virtual device */
    const char *pci_devices; /* four hex digits each, with spaces between; NULL for all */
    bool keeps_module;       /* the NIC stays with the kernel's driver, and needs no VFIO */

    bool software;         /* the CPU reads the packets that it sends */
    bool copies;           /* it needs no memory of DPDK's, unless asked for zero-copy */
    bool takes_interface;  /* iface= names a kernel interface that must exist */
    bool makes_tap;        /* it makes a kernel interface of its own */
    bool uses_libpcap;     /* it may read files instead, and needs no right but raw sockets */
    bool packet_rings;     /* it maps the rings of AF_PACKET sockets, which form a fanout group */
    bool page_buffers;     /* a buffer is one page, and a frame one buffer */
    bool xdp_sockets;      /* it has AF_XDP sockets; see xdp_leftovers.h */
    bool drops_unbuffered; /* each failure to get a buffer costs it one frame */

    uint16_t queue_limit;     /* more are offered, but do not work; 0 for no such limit */
    bool queues_power_of_two; /* it starts with no other number of queues */
    /* Its descriptors tell how long a send queue is. Most Intel drivers look at one that the NIC
     * was never asked to write back, and call it full for ever. */
    bool shows_send_queue;
    bool hides_missed;     /* it does not count the frames that found the receive queue full */
    bool negotiates_pause; /* it asks for pause frames, and shows that only once the link is up */
    bool runs_timers;      /* it notices a failed device only in rte_timer_manage */

    bool virtual_function; /* its host may ignore a request to be promiscuous, and not say so */
    bool lists_groups;  /* a request for all multicast may be ignored too, so each group is named */
    bool filters_vlans; /* a tagged frame arrives only if its VLAN was asked for */
    bool hides_refused_mac; /* it reports success even if its host refuses a new address */
    bool link_hides_reset;  /* reading the link can use up the host's word that it reset the NIC */
};

/* By DPDK's name for the driver, such as "net_ixgbe". */
const struct port_driver *driver_named(const char *name);

/* By the name of a virtual device, such as "net_af_packet0". */
const struct port_driver *driver_of_virtual_device(const char *device);

/* By the numbers in a PCI device's files `vendor` and `device`. */
const struct port_driver *driver_of_pci_id(uint16_t vendor, uint16_t device);

/* By the kernel's driver, such as "mlx5_core". */
const struct port_driver *driver_of_module(const char *module);

struct driver_package {
    char text[48];
};

/* Debian's, for the DPDK that Cairn was built with; a pattern for apt if the driver is unlisted. */
struct driver_package driver_package(const struct port_driver *driver);
