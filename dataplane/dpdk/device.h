/* Looks at a port's device before DPDK does, so that what would stop it can be named together with
 * the command that mends it. */
#pragma once

#include <net/if.h>

#include "dataplane/dpdk/drivers.h"
#include "dataplane/dpdk/pci.h"
#include "dataplane/face/ip_host.h"

enum { PORT_MTU_LIMIT = 9000, PORT_MTU_DEFAULT = 1500 };

struct device {
    char name[64];       /* as DPDK knows it: the string up to its first comma */
    char arguments[768]; /* the whole string, with what the MTU needs added */
    bool pci;
    const struct port_driver *driver; /* of a PCI device, the unlisted one until its port opens */
    bool software;   /* the CPU reads the packets that it sends, so any memory will do for them */
    bool any_memory; /* its buffers need not lie in DPDK's heap */
    struct pci_nic nic;          /* zero unless it is on PCI */
    uint64_t locked;             /* bytes of the largest ring that its driver maps as locked */
    char interface[IF_NAMESIZE]; /* the kernel interface that it sits on, or "" */
    struct address memif;        /* of no kind unless it is a memif port, which DPDK never sees */
    uint16_t mtu;
    struct ip_host ip; /* the caller's to set, before device_check */
};

/* Splits a PCI address, a virtual device string or a memif:// address. Touches nothing. */
bool device_parse(const char *text, struct device *device, struct error *error);

/* Checks driver, permissions and MTU under `root` ("" for the real /sys and /dev), and settles the
 * MTU: `mtu`, or if that is 0 the kernel interface's, or 1500, or for memif the most. Even where it
 * fails, it fills in what eal_plan reads. */
bool device_check(struct device *device, const char *root, uint16_t mtu, struct error *error);

/* Settles the MTU again for a device whose kernel interface has changed: the interface's, but at
 * most `most_mtu`. It fails where device_check would. */
bool device_check_again(struct device *device, uint16_t most_mtu, struct error *error);

/* A kernel interface's MTU, or 0 if there is no such interface; and whether it is up and has a
 * carrier. `fd` is any socket to ask through. With -1 they need a free descriptor. */
int interface_mtu(int fd, const char *interface);
bool interface_is_up(int fd, const char *interface);
