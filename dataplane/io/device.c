#include "dataplane/io/device.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/capability.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_pci.h>

#include "dataplane/wire/link.h"

#define LOCKED_MEMORY (64 * MIB) /* a limit below this is too low for a port */

static bool read_interface(struct device *device, struct error *error)
{
    const char *value = strstr(device->arguments, ",iface=");
    if (!value)
        return device->driver->uses_libpcap ||
               fail_input(error, "it names no interface; write %s,iface=eth0", device->name);
    value += strlen(",iface=");
    size_t size = strcspn(value, ",");
    if (!size || size >= IF_NAMESIZE)
        return fail_input(error, "an interface's name has 1 to %d characters", IF_NAMESIZE - 1);
    memcpy(device->interface, value, size);
    return true;
}

bool device_parse(const char *text, struct device *device, struct error *error)
{
    *device = (struct device){.driver = driver_named("")};
    if (strncasecmp(text, "memif:", strlen("memif:")) == 0) {
        device->software = true;
        snprintf(device->name, sizeof device->name, "memif");
        return address_parse(text, &device->memif, NULL, error);
    }
    size_t size = strcspn(text, ",");
    if (size >= sizeof device->name || strlen(text) >= 512)
        return fail_input(error, "too long: a device has 511 characters at most, its name 63");
    memcpy(device->name, text, size);

    struct rte_pci_addr address;
    device->pci = rte_pci_addr_parse(device->name, &address) == 0;
    if (device->pci)
        rte_pci_device_name(&address, device->name, sizeof device->name);
    else if (!strchr(device->name, '_'))
        return fail_input(error,
                          "'%s' is neither a PCI address such as 0000:03:00.0 nor a DPDK virtual "
                          "device; for a kernel interface write net_af_packet0,iface=%s",
                          text, device->name);
    snprintf(device->arguments, sizeof device->arguments, "%s%s", device->name, text + size);
    device->driver = driver_of_virtual_device(device->name);
    device->software = device->driver->software;
    return !device->driver->takes_interface || read_interface(device, error);
}

static bool ask_interface(const char *interface, unsigned long question, struct ifreq *request)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", interface);
    bool answered = fd >= 0 && ioctl(fd, question, request) == 0;
    if (fd >= 0)
        close(fd);
    return answered;
}

bool interface_is_up(const char *interface)
{
    /* The carrier shows at once here, where IFF_RUNNING can lag by a second. */
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    struct ifreq request = {.ifr_data = (char *)&link};
    if (ask_interface(interface, SIOCETHTOOL, &request))
        return link.data;
    return ask_interface(interface, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

static const char *program_path(char path[256])
{
    ssize_t size = readlink("/proc/self/exe", path, 255);
    path[MAX(size, 0)] = '\0';
    return path;
}

static bool has_capability(int capability)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

static bool may_lock(uint64_t bytes)
{
    struct rlimit limit;
    return has_capability(CAP_IPC_LOCK) || getrlimit(RLIMIT_MEMLOCK, &limit) != 0 ||
           limit.rlim_cur >= bytes;
}

/* What this process cannot do of what the interface's driver will; NULL if nothing. */
static const char *missing_permission(const struct device *device)
{
    if (!has_capability(CAP_NET_RAW))
        return "send raw frames on";
    if (device->driver->uses_libpcap)
        return NULL;
    if (!has_capability(CAP_NET_ADMIN))
        return "set the flags of";
    return may_lock(LOCKED_MEMORY) ? NULL : "lock memory for the rings of";
}

/* The kernel would answer the same packets, and call the router's UDP port closed. */
static bool check_addresses(const struct device *device, struct error *error)
{
    struct ifaddrs *all = NULL;
    bool unused = true;
    if (!ip_host_is_set(&device->ip) || getifaddrs(&all) != 0)
        return true;
    for (const struct ifaddrs *row = all; row && unused; row = row->ifa_next) {
        int family = row->ifa_addr ? row->ifa_addr->sa_family : AF_UNSPEC;
        if ((family != AF_INET && family != AF_INET6) ||
            strcmp(row->ifa_name, device->interface) != 0)
            continue;
        struct in6_addr address = ip_of_socket((const union socket_address *)row->ifa_addr);
        if (ip_host_has(&device->ip, &address))
            unused = fail_system(error,
                                 "ip: the kernel has %s on %s too, and would answer for it. Give "
                                 "the port another address, or run `sudo ip address del %s dev %s`",
                                 ip_format(&address).text, device->interface,
                                 ip_format_subnet(&device->ip.own[ip_version_of(&address)]).text,
                                 device->interface);
    }
    freeifaddrs(all);
    return unused;
}

static bool check_interface(struct device *device, uint16_t mtu, struct error *error)
{
    const char *name = device->interface;
    struct ifreq request = {0};
    if (!ask_interface(name, SIOCGIFMTU, &request))
        return fail_system(error, "device: there is no interface %s; `ip link` lists them", name);
    int least = mtu ? mtu : device->ip.own[IP_V6].length ? IPV6_MTU_LEAST : LINK_MTU_LEAST;
    if (least > request.ifr_mtu)
        return fail_system(error,
                           "MTU: %s has %d, not %d. Raise it with `sudo ip link set %s mtu %d`",
                           name, request.ifr_mtu, least, name, least);
    device->mtu = mtu ? mtu : (uint16_t)MIN(request.ifr_mtu, PORT_MTU_LIMIT);

    char path[256];
    const char *missing = missing_permission(device);
    if (missing)
        return fail_system(error,
                           "permissions: may not %s %s. Run as root, or allow it with "
                           "`sudo setcap cap_net_raw,cap_net_admin,cap_ipc_lock%s+ep %s`",
                           missing, name, device->software ? "" : ",cap_bpf", program_path(path));

    /* af_packet's ring defaults to 512 frames of 2 KiB. Its frames must fill a block exactly.
     * The kernel joins IPv4 fragments before they reach it, whatever the MTU. */
    size_t used = strlen(device->arguments);
    if (device->driver->packet_rings && !strstr(device->arguments, ",frame") &&
        !strstr(device->arguments, ",blocksz"))
        snprintf(device->arguments + used, sizeof device->arguments - used, "%s",
                 device->mtu > 1900 || device->ip.own[IP_V4].length
                     ? ",framesz=9216,blocksz=36864,framecnt=2048"
                     : ",framecnt=4096");
    return check_addresses(device, error);
}

/* The last part of where a link in a PCI device's folder points; false where there is no link. */
static bool read_pci_link(const char *root, const char *address, const char *link, char name[64])
{
    char path[512], target[512];
    snprintf(path, sizeof path, "%s/sys/bus/pci/devices/%s/%s", root, address, link);
    ssize_t size = readlink(path, target, sizeof target - 1);
    target[MAX(size, 0)] = '\0';
    snprintf(name, 64, "%.63s", basename(target));
    return size > 0;
}

static bool check_vfio(const char *root, const char *address, struct error *error)
{
    char group[64], path[512];
    if (!read_pci_link(root, address, "iommu_group", group))
        return fail_system(error,
                           "driver: %s is in no IOMMU group. Add `intel_iommu=on iommu=pt` to "
                           "GRUB_CMDLINE_LINUX in /etc/default/grub, run `sudo update-grub` and "
                           "reboot",
                           address);
    snprintf(path, sizeof path, "%s/dev/vfio/%s", root, group);
    if (access(path, R_OK | W_OK) != 0 && errno == EACCES)
        return fail_system(
            error, "permissions: cannot open %s. Allow it with `sudo chown $USER %s`", path, path);
    if (!may_lock(LOCKED_MEMORY))
        return fail_system(error, "permissions: VFIO locks the packet buffers in memory, past this "
                                  "user's limit. Lift it with `sudo prlimit --pid $$ "
                                  "--memlock=unlimited`");
    return true;
}

static bool check_pci(const char *root, const char *address, struct error *error)
{
    char driver[64], path[512];
    snprintf(path, sizeof path, "%s/sys/bus/pci/devices/%s", root, address);
    if (access(path, F_OK) != 0)
        return fail_system(error,
                           "device: there is no PCI device %s; `dpdk-devbind.py --status-dev net` "
                           "lists them",
                           address);
    bool bound = read_pci_link(root, address, "driver", driver);
    if (strcmp(driver, "vfio-pci") == 0)
        return check_vfio(root, address, error);
    if (driver_of_module(driver)->keeps_module)
        return true;
    if (strstr(driver, "uio"))
        return geteuid() == 0 ||
               fail_system(error, "permissions: the %s driver works only for root; use sudo",
                           driver);
    return fail_system(error,
                       "driver: %s is bound to %s. Give it to DPDK with `sudo modprobe vfio-pci && "
                       "sudo dpdk-devbind.py --bind=vfio-pci %s`",
                       address, bound ? driver : "no driver", address);
}

bool device_check(struct device *device, const char *root, uint16_t mtu, struct error *error)
{
    device->mtu = mtu ? mtu : device->memif.kind ? PORT_MTU_LIMIT : PORT_MTU_DEFAULT;
    if (device->pci)
        return check_pci(root, device->name, error);
    return !*device->interface || check_interface(device, mtu, error);
}
