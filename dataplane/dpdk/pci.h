/* A PCI NIC as the kernel has it, and whether DPDK can take it from there.
 *
 * An error gives its cause, and after a full stop the way to mend it. */
#pragma once

#include "common/error.h"

#define PCI_IOMMU_MEND                                                                           \
    "on VT-d or AMD-Vi in the firmware, add `intel_iommu=on iommu=pt` to GRUB_CMDLINE_LINUX in " \
    "/etc/default/grub, run `sudo update-grub` and reboot"

/* How a NIC reaches packet buffers. */
enum dma {
    DMA_NONE,     /* there is no such PCI device */
    DMA_VFIO,     /* through the IOMMU, in locked memory */
    DMA_VERBS,    /* its kernel driver stays, and locks the memory: mlx4, mlx5 and mana */
    DMA_PHYSICAL, /* by physical address, with no IOMMU */
};

struct pci_nic {
    enum dma dma; /* for one that DPDK cannot have yet, as it will be once that is mended */
    int node;     /* or NUMA_ANY */
    uint16_t vendor, model;
};

struct pci_nic pci_describe(const char *root, const char *address);

/* Checks its kernel driver, its IOMMU group and this user's permissions. */
bool pci_check(const char *root, const char *address, struct error *error);

/* Fails if another process has its IOMMU group open. */
bool pci_check_unused(const char *root, const char *address, struct error *error);
