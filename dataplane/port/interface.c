#include "dataplane/port/interface.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/dpdk/virtual_device.h"

static bool ask(int fd, const char *name, unsigned long question, struct ifreq *request)
{
    snprintf(request->ifr_name, sizeof request->ifr_name, "%s", name);
    return ioctl(fd, question, request) == 0;
}

/* Of a packet socket; -1 for anything else, and once its interface has left the namespace. */
static int bound_index(int fd)
{
    struct sockaddr_ll address = {0};
    socklen_t size = sizeof address;
    if (getsockname(fd, (struct sockaddr *)&address, &size) != 0 || address.sll_family != AF_PACKET)
        return -1;
    return address.sll_ifindex;
}

bool interface_open(struct interface *interface, const char *name, struct error *error)
{
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_ifindex = (int)if_nametoindex(name)};
    int fd = address.sll_ifindex ? socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0) : -1;
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        error_set(error, ERROR_SYSTEM, "device: cannot open %s: %s", name, strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    *interface = (struct interface){.index = address.sll_ifindex, .own = fd};
    struct ifreq request = {0};
    if (ask(fd, name, SIOCGIFFLAGS, &request))
        interface->was_promiscuous = request.ifr_flags & IFF_PROMISC;
    if (ask(fd, name, SIOCGIFHWADDR, &request))
        memcpy(&interface->mac, request.ifr_hwaddr.sa_data, sizeof interface->mac);
    return true;
}

static bool is_ring_of(int fd, const void *interface)
{
    int group = 0;
    return bound_index(fd) == ((const struct interface *)interface)->index &&
           getsockopt(fd, SOL_PACKET, PACKET_FANOUT, &group, &(socklen_t){sizeof group}) == 0 &&
           group;
}

void interface_find_rings(struct interface *interface, int queues)
{
    int wanted = interface->index ? MIN(queues, INTERFACE_RING_LIMIT) : 0;
    for (int fd = 0; interface->ring_count < wanted;) {
        fd = virtual_device_claim_descriptor(fd, is_ring_of, interface);
        if (fd < 0)
            return;
        interface->rings[interface->ring_count++] = fd;
    }
}

bool interface_is_unchanged(const struct interface *interface, const char *name)
{
    if (!interface->index)
        return true;
    struct ifreq request = {0};
    if (!ask(interface->own, name, SIOCGIFINDEX, &request) ||
        request.ifr_ifindex != bound_index(interface->own))
        return false;
    return ask(interface->own, name, SIOCGIFHWADDR, &request) &&
           memcmp(&interface->mac, request.ifr_hwaddr.sa_data, sizeof interface->mac) == 0;
}

void interface_close(struct interface *interface)
{
    if (interface->index)
        close(interface->own);
    *interface = (struct interface){0};
}

bool interface_admit(const struct interface *interface, bool only_groups)
{
    struct packet_mreq request = {.mr_ifindex = interface->index,
                                  .mr_type = only_groups ? PACKET_MR_ALLMULTI : PACKET_MR_PROMISC};
    return interface->index && setsockopt(interface->own, SOL_PACKET, PACKET_ADD_MEMBERSHIP,
                                          &request, sizeof request) == 0;
}

void interface_tend(struct interface *interface, bool came_up)
{
    for (int i = 0; i < interface->ring_count; i++) {
        int fd = interface->rings[i], pending;
        struct tpacket_stats since_last = {0};
        socklen_t size = sizeof since_last;
        getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &since_last, &size);
        interface->missed += since_last.tp_drops;

        /* An interface that goes down leaves an error on the socket. It would fail the next send,
         * whose frames would wait in the ring for the one after. Reading it clears it. */
        size = sizeof pending;
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &pending, &size);
        if (came_up) /* what the loss caught in the ring */
            send(fd, NULL, 0, MSG_DONTWAIT);
    }
}

static bool is_tap_named(int fd, const void *name)
{
    struct stat tun, status;
    if (fstat(fd, &status) != 0 || !S_ISCHR(status.st_mode))
        return false;
    if (stat("/dev/net/tun", &tun) != 0 || status.st_rdev != tun.st_rdev)
        return false;
    struct ifreq request = {0};
    return ioctl(fd, TUNGETIFF, &request) == 0 && strcmp(request.ifr_name, name) == 0;
}

int interface_find_tap(int index)
{
    char name[IF_NAMESIZE];
    if (!if_indextoname((unsigned)index, name))
        return -1;
    return virtual_device_claim_descriptor(0, is_tap_named, name);
}

bool interface_tap_is_gone(int tap)
{
    struct ifreq request = {0};
    return tap >= 0 && ioctl(tap, TUNGETIFF, &request) != 0 && errno == EBADFD;
}
