#include "dataplane/dpdk/device.h"

#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_pci.h>

#include "dataplane/host/privileges.h"
#include "ndn/link.h"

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
        device->software = device->any_memory = true;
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
    device->any_memory = device->software || device->driver->takes_interface ||
                         (device->driver->copies && !strstr(text, ",zero-copy=yes"));
    return !device->driver->takes_interface || read_interface(device, error);
}

static bool ask_interface(int given, const char *interface, unsigned long question,
                          struct ifreq *request)
{
    int fd = given >= 0 ? given : socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", interface);
    bool answered = fd >= 0 && ioctl(fd, question, request) == 0;
    if (fd != given)
        close(fd);
    return answered;
}

int interface_mtu(int fd, const char *interface)
{
    struct ifreq request = {0};
    return ask_interface(fd, interface, SIOCGIFMTU, &request) ? request.ifr_mtu : 0;
}

bool interface_is_up(int fd, const char *interface)
{
    /* The carrier shows at once here, where IFF_RUNNING can lag by a second. */
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    struct ifreq request = {.ifr_data = (char *)&link};
    if (ask_interface(fd, interface, SIOCETHTOOL, &request))
        return link.data;
    return ask_interface(fd, interface, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

/* What this process cannot do of what the interface's driver will; NULL if nothing. */
static const char *missing_permission(const struct device *device)
{
    if (!privileges_have(CAP_NET_RAW))
        return "send raw frames on";
    if (device->driver->uses_libpcap)
        return NULL;
    if (!privileges_have(CAP_NET_ADMIN))
        return "set the flags of";
    return device->locked <= privileges_lock_limit() ? NULL : "lock memory for the rings of";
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

static uint64_t argument_number(const struct device *device, const char *key, uint64_t otherwise)
{
    const char *found = strstr(device->arguments, key);
    return found ? strtoul(found + strlen(key), NULL, 10) : otherwise;
}

/* af_packet's ring defaults to 512 frames of 2 KiB. Its frames must fill a block exactly. The
 * kernel joins IPv4 fragments before they reach it, whatever the MTU. */
static void size_rings(struct device *device)
{
    size_t used = strlen(device->arguments);
    if (!strstr(device->arguments, ",frame") && !strstr(device->arguments, ",blocksz"))
        snprintf(device->arguments + used, sizeof device->arguments - used, "%s",
                 device->mtu > 1900 || device->ip.own[IP_V4].length
                     ? ",framesz=9216,blocksz=36864,framecnt=2048"
                     : ",framecnt=4096");
    /* One for each direction. */
    device->locked =
        2 * argument_number(device, ",framesz=", 2048) * argument_number(device, ",framecnt=", 512);
}

static int least_mtu(const struct device *device)
{
    return device->ip.own[IP_V6].length ? IPV6_MTU_LEAST : LINK_MTU_LEAST;
}

static bool check_interface(struct device *device, uint16_t mtu, struct error *error)
{
    const char *name = device->interface;
    struct ifreq request = {0};
    if (!ask_interface(-1, name, SIOCGIFMTU, &request))
        return fail_system(error, "device: there is no interface %s; `ip link` lists them", name);
    int least = mtu ? mtu : least_mtu(device);
    if (least > request.ifr_mtu)
        return fail_system(error,
                           "MTU: %s has %d, not %d. Raise it with `sudo ip link set %s mtu %d`",
                           name, request.ifr_mtu, least, name, least);
    device->mtu = mtu ? mtu : (uint16_t)MIN(request.ifr_mtu, PORT_MTU_LIMIT);

    if (device->driver->packet_rings)
        size_rings(device);

    const char *missing = missing_permission(device);
    if (missing)
        return fail_permission(error,
                               "may not %s %s. Run as root, or allow it with "
                               "`sudo setcap cap_net_raw,cap_net_admin,cap_ipc_lock%s+ep %s`",
                               missing, name, device->software ? "" : ",cap_bpf",
                               privileges_program());

    return check_addresses(device, error);
}

bool device_check(struct device *device, const char *root, uint16_t mtu, struct error *error)
{
    device->mtu = mtu ? mtu : device->memif.kind ? PORT_MTU_LIMIT : PORT_MTU_DEFAULT;
    if (device->pci) {
        device->nic = pci_describe(root, device->name);
        return pci_check(root, device->name, error);
    }
    return !*device->interface || check_interface(device, mtu, error);
}

bool device_check_again(struct device *device, uint16_t most_mtu, struct error *error)
{
    int mtu = interface_mtu(-1, device->interface);
    mtu = MAX(MIN(mtu, most_mtu), least_mtu(device));
    return check_interface(device, (uint16_t)mtu, error);
}
