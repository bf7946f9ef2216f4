/* Parses and checks a port's device before DPDK opens it, so that an error can name the obstacle
 * and the command that fixes it. */
#pragma once

#include <net/if.h>

#include "common/net/ip_host.h"
#include "dataplane/dpdk/drivers.h"
#include "dataplane/dpdk/pci.h"

enum { PORT_MTU_LIMIT = 9000, PORT_MTU_DEFAULT = 1500 };

struct device {
    char name[64];       /* as DPDK knows it: the string up to its first comma */
    char arguments[768]; /* the whole string, plus ring sizes that suit the MTU */
    bool pci;
    const struct port_driver *driver; /* for PCI, the empty row of drivers.h until the port opens */
    bool software;      /* the CPU, not a NIC, reads sent packets, so they may be in any memory */
    bool any_memory;    /* its buffers need not lie in DPDK's heap */
    struct pci_nic nic; /* zero unless it is on PCI */
    uint64_t locked;    /* bytes of the largest ring that its driver maps as locked */
    char interface[IF_NAMESIZE]; /* the kernel interface that it sits on, or "" */
    struct address memif;        /* ADDRESS_NONE except for a memif port, which DPDK never sees */
    uint16_t mtu;
    struct ip_host ip; /* set by the caller before device_check */
};

/* Parses a PCI address, a virtual device string or a memif:// address. It opens nothing. */
bool device_parse(const char *text, struct device *device, struct error *error);

/* Checks driver, permissions and MTU under `root` ("" for the real /sys and /dev), and sets the
 * device's MTU to `mtu`. If that is 0, it uses the kernel interface's MTU, PORT_MTU_LIMIT for
 * memif, or else 1500. Even if it fails, it fills in the fields that eal_plan reads. */
bool device_check(struct device *device, const char *root, uint16_t mtu, struct error *error);

/* Checks a device again after its kernel interface has changed, and takes the interface's MTU, up
 * to `most_mtu`. It fails for the same reasons as device_check. */
bool device_check_again(struct device *device, uint16_t most_mtu, struct error *error);

/* These query a kernel interface. interface_mtu returns 0 if it does not exist, and interface_is_up
 * also requires a carrier. `fd` is any socket for the ioctl; given -1, they open one, which needs a
 * free descriptor. */
int interface_mtu(int fd, const char *interface);
bool interface_is_up(int fd, const char *interface);
