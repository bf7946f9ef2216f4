#include "dataplane/dpdk/pci.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/dpdk/drivers.h"
#include "dataplane/host/numa.h"
#include "dataplane/host/privileges.h"

#define DEVICE "/sys/bus/pci/devices/%s"

enum { CLASS_NETWORK = 0x02, CLASS_PCI_BRIDGE = 0x0604 };

struct nic {
    const char *root, *address;
    struct first_line driver, group; /* "" for none */
    uint16_t vendor, model;
    bool protected; /* it is behind an IOMMU */
};

static struct nic look_at(const char *root, const char *address)
{
    struct nic nic = {.root = root,
                      .address = address,
                      .driver = host_link(root, DEVICE "/driver", address),
                      .group = host_link(root, DEVICE "/iommu_group", address),
                      .vendor = (uint16_t)host_number(root, 0, DEVICE "/vendor", address),
                      .model = (uint16_t)host_number(root, 0, DEVICE "/device", address)};
    /* VFIO makes a group up where it is told to run without an IOMMU. */
    nic.protected = *nic.group.text &&
                    !strstr(host_read(root, DEVICE "/iommu_group/name", address).text, "noiommu");
    return nic;
}

static bool is_vfio(const char *driver)
{
    return strstr(driver, "vfio");
}

static bool is_uio(const char *driver)
{
    return strstr(driver, "uio");
}

static bool keeps_kernel_driver(const struct nic *nic)
{
    return driver_of_module(nic->driver.text)->keeps_module ||
           driver_of_pci_id(nic->vendor, nic->model)->keeps_module;
}

/* Such an IOMMU stops a NIC that is given physical addresses, and nothing reports that. */
static bool iommu_translates(const struct nic *nic)
{
    struct first_line type = host_read(nic->root, DEVICE "/iommu_group/type", nic->address);
    return strncmp(type.text, "DMA", 3) == 0;
}

static enum dma dma_of(const struct nic *nic)
{
    if (keeps_kernel_driver(nic))
        return DMA_VERBS;
    if (is_uio(nic->driver.text) && !iommu_translates(nic))
        return DMA_PHYSICAL;
    return nic->protected ? DMA_VFIO : DMA_PHYSICAL;
}

struct pci_nic pci_describe(const char *root, const char *address)
{
    if (!host_count(root, DEVICE, address))
        return (struct pci_nic){.node = NUMA_ANY};
    struct nic nic = look_at(root, address);
    uint64_t node = host_number(root, NUMA_NODE_LIMIT, DEVICE "/numa_node", address);
    return (struct pci_nic){.dma = dma_of(&nic),
                            .node = node < NUMA_NODE_LIMIT ? (int)node : NUMA_ANY,
                            .vendor = nic.vendor,
                            .model = nic.model};
}

/* 0 or the errno. A copy of /sys with no /dev beside it tells nothing about device files. */
static int try_device_file(const char *root, const char *file)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.2048s%s", root, file);
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0) {
        int cause = errno;
        return host_count(root, "/dev") ? cause : 0;
    }
    close(fd);
    return 0;
}

static bool check_device_file(const char *root, const char *file, struct error *error)
{
    int cause = try_device_file(root, file);
    if (!cause || cause == EBUSY)
        return true;
    if (cause == EACCES)
        return fail_permission(error, "cannot open %s%s. Allow it with `sudo chown $USER %s%s`",
                               root, file, root, file);
    return fail_permission(error,
                           "cannot open %s%s: %s. Pass that device into the container, or "
                           "allow it in the service's unit",
                           root, file, strerror(cause));
}

static struct first_line group_file(const struct nic *nic)
{
    struct first_line file;
    snprintf(file.text, sizeof file.text, "/dev/vfio/%s%.16s", nic->protected ? "" : "noiommu-",
             nic->group.text);
    return file;
}

/* The devices that keep VFIO from taking an IOMMU group, since the kernel drives them. */
struct group_mates {
    char nics[512];  /* each after a space */
    char other[128]; /* one that is no NIC, with its driver */
};

static struct group_mates find_group_mates(const struct nic *nic)
{
    struct group_mates mates = {"", ""};
    glob_t members = host_find(nic->root, DEVICE "/iommu_group/devices/*", nic->address);
    for (size_t i = 0; i < members.gl_pathc; i++) {
        const char *address = basename(members.gl_pathv[i]);
        struct first_line driver = host_link(nic->root, DEVICE "/driver", address);
        uint64_t class = host_number(nic->root, 0, DEVICE "/class", address);
        if (strcmp(address, nic->address) == 0 || class >> 8 == CLASS_PCI_BRIDGE)
            continue;
        if (!*driver.text || is_vfio(driver.text) || strcmp(driver.text, "pci-stub") == 0)
            continue;
        size_t used = strlen(mates.nics);
        if (class >> 16 == CLASS_NETWORK)
            snprintf(mates.nics + used, sizeof mates.nics - used, " %s", address);
        else
            snprintf(mates.other, sizeof mates.other, "%.32s (%.64s)", address, driver.text);
    }
    globfree(&members);
    return mates;
}

static bool refuse_shared_group(const struct nic *nic, const char *other, struct error *error)
{
    return fail_system(error,
                       "driver: %s shares IOMMU group %s with %s, which is no NIC, and VFIO takes "
                       "only a whole group. Move the NIC to another slot, or unbind that device if "
                       "the host can do without it",
                       nic->address, nic->group.text, other);
}

/* Ends an error that has its cause. */
static bool advise_vfio(const struct nic *nic, struct error *error)
{
    struct group_mates mates = find_group_mates(nic);
    if (*mates.other)
        return refuse_shared_group(nic, mates.other, error);
    if (*mates.nics)
        error_append(error, ", and the kernel still drives%s in its IOMMU group %s", mates.nics,
                     nic->group.text);
    error_append(error,
                 ". Give %s to DPDK with `sudo modprobe vfio-pci && sudo dpdk-devbind.py "
                 "--bind=vfio-pci %s%s",
                 *mates.nics ? "the whole group" : "it", nic->address, mates.nics);
    if (geteuid() != 0)
        error_append(error, " && sudo chown $USER %s", group_file(nic).text);
    error_append(error, "`");
    return false;
}

/* Ends an error that has its cause. uio_pci_generic needs a legacy interrupt, which no virtual
 * function has. */
static bool advise_without_iommu(const struct nic *nic, struct error *error)
{
    if (host_count(nic->root, DEVICE "/physfn", nic->address) || geteuid() != 0) {
        error_append(error, ". Turn " PCI_IOMMU_MEND);
        if (geteuid() != 0)
            error_append(error, "; without an IOMMU, only root can use a NIC");
        return false;
    }
    error_append(error,
                 ". Give it to DPDK with `sudo modprobe uio_pci_generic && sudo dpdk-devbind.py "
                 "--bind=uio_pci_generic %s`, which lets it write to any memory; vfio-pci is "
                 "safer, but needs the IOMMU turned on",
                 nic->address);
    return false;
}

/* Only uio needs files that belong to root. */
static bool check_root(const struct nic *nic, struct error *error)
{
    bool has_files = geteuid() == 0 || strcmp(nic->driver.text, "vfio-pci") == 0;
    if (has_files && privileges_have_over_host(CAP_SYS_ADMIN))
        return true;
    return fail_permission(error,
                           "the %s driver works only for root, with CAP_SYS_ADMIN, where "
                           "no IOMMU is used. Run with sudo, or in a privileged container",
                           nic->driver.text);
}

static bool check_vfio(const struct nic *nic, struct error *error)
{
    if (!*nic->group.text) {
        error_set(error, ERROR_SYSTEM, "driver: %s is in no IOMMU group", nic->address);
        return advise_without_iommu(nic, error);
    }
    struct group_mates mates = find_group_mates(nic);
    if (*mates.nics || *mates.other) {
        error_set(error, ERROR_SYSTEM, "driver: %s is bound to vfio-pci", nic->address);
        return advise_vfio(nic, error);
    }
    return check_device_file(nic->root, group_file(nic).text, error) &&
           check_device_file(nic->root, "/dev/vfio/vfio", error) &&
           (nic->protected || check_root(nic, error));
}

static bool check_verbs(const struct nic *nic, struct error *error)
{
    const char *driver = nic->driver.text;
    const char *module = driver_of_pci_id(nic->vendor, nic->model)->modules;
    if (!driver_of_module(driver)->keeps_module)
        return fail_system(
            error,
            "driver: %s is bound to %s, and DPDK reaches this NIC through its kernel "
            "driver. Give it back with `sudo modprobe %s && sudo "
            "dpdk-devbind.py --bind=%s %s`",
            nic->address, *driver ? driver : "no driver", module, module, nic->address);
    glob_t found = host_find(nic->root, DEVICE "/infiniband_verbs/uverbs*", nic->address);
    char file[128] = "";
    if (found.gl_pathc)
        snprintf(file, sizeof file, "/dev/infiniband/%s", basename(found.gl_pathv[0]));
    globfree(&found);
    if (!*file)
        return fail_system(error,
                           "driver: %s has no verbs device, through which DPDK reaches it. Load "
                           "that with `sudo modprobe -a ib_uverbs %.4s_ib`",
                           nic->address, driver);
    if (!check_device_file(nic->root, file, error))
        return false;
    return privileges_have(CAP_NET_RAW) ||
           fail_permission(
               error,
               "may not send raw frames on %s. Run as root, or "
               "allow it with `sudo setcap cap_net_raw,cap_net_admin,cap_ipc_lock+ep %s`",
               nic->address, privileges_program());
}

bool pci_check(const char *root, const char *address, struct error *error)
{
    if (!host_count(root, DEVICE, address))
        return fail_system(error,
                           "device: there is no PCI device %s; `dpdk-devbind.py --status-dev net` "
                           "lists them",
                           address);
    struct nic nic = look_at(root, address);
    const char *driver = nic.driver.text;
    if (keeps_kernel_driver(&nic))
        return check_verbs(&nic, error);
    if (is_vfio(driver))
        return check_vfio(&nic, error);
    if (is_uio(driver) && !nic.protected)
        return check_root(&nic, error);
    if (is_uio(driver) && !iommu_translates(&nic) && check_root(&nic, error))
        return true;

    error_set(error, ERROR_SYSTEM, "driver: %s is bound to %s", address,
              *driver ? driver : "no driver");
    if (is_uio(driver))
        error_append(error, ", which %s",
                     iommu_translates(&nic) ? "the IOMMU keeps from reaching memory"
                                            : "works only for root");
    if (nic.protected)
        return advise_vfio(&nic, error);
    error_append(error, ", and there is no IOMMU");
    return advise_without_iommu(&nic, error);
}

bool pci_check_unused(const char *root, const char *address, struct error *error)
{
    struct nic nic = look_at(root, address);
    if (!is_vfio(nic.driver.text) || try_device_file(root, group_file(&nic).text) != EBUSY)
        return true;
    return fail_system(error,
                       "device: another process has IOMMU group %s, which %s is in. Stop that "
                       "process, which `sudo fuser -v %s` names",
                       nic.group.text, address, group_file(&nic).text);
}
