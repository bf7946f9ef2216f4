#include "dataplane/io/interface.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { DESCRIPTORS_SEARCHED = 1024 };

bool interface_open(struct interface *interface, const char *name, struct error *error)
{
    int index = (int)if_nametoindex(name);
    int fd = index ? socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0) : -1;
    if (fd < 0)
        return fail_system(error, "device: cannot open %s: %s", name, strerror(errno));
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    bool promiscuous = ioctl(fd, SIOCGIFFLAGS, &request) == 0 && request.ifr_flags & IFF_PROMISC;
    *interface = (struct interface){.index = index, .own = fd, .was_promiscuous = promiscuous};
    return true;
}

/* The driver does not show its sockets, but descriptors are given out lowest first. */
void interface_find_rings(struct interface *interface, int queues)
{
    int wanted = interface->index ? MIN(queues, INTERFACE_RING_LIMIT) : 0;
    for (int step = 1; step < DESCRIPTORS_SEARCHED && interface->ring_count < wanted; step++) {
        struct sockaddr_ll address = {0};
        socklen_t size = sizeof address;
        if (getsockname(interface->own + step, (struct sockaddr *)&address, &size) == 0 &&
            address.sll_family == AF_PACKET && address.sll_ifindex == interface->index)
            interface->rings[interface->ring_count++] = interface->own + step;
    }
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
