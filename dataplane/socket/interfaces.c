#include "dataplane/socket/interfaces.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/rtnetlink.h>

enum { NEWS_A_CALL = 1024 };

bool interface_check_name(const char *name, struct error *error)
{
    return (*name && strlen(name) < IF_NAMESIZE && !strpbrk(name, "/: \t\n")) ||
           fail_input(error,
                      "'%.100s' is not an interface's name, which has 1 to %d bytes and no space, "
                      "colon or slash; `ip link` lists this host's",
                      name, IF_NAMESIZE - 1);
}

static bool find_interface(int fd, const char *name, unsigned *index, struct error *error)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    struct ifreq state = request;
    if (ioctl(fd, SIOCGIFINDEX, &request) != 0 || ioctl(fd, SIOCGIFFLAGS, &state) != 0)
        return fail_system(error, "there is no interface %s", name);
    *index = (unsigned)request.ifr_ifindex;
    if (!(state.ifr_flags & IFF_MULTICAST))
        return fail_system(error, "interface %s has multicast off", name);
    if (!(state.ifr_flags & IFF_UP))
        return fail_system(error, "interface %s is down", name);
    return state.ifr_flags & IFF_RUNNING || fail_system(error, "interface %s has no link", name);
}

/* Connecting makes the kernel choose the source address, as it will for each datagram. */
static bool find_source(int fd, const char *name, const union socket_address *group,
                        struct interface_use *use, struct error *error)
{
    if (setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &use->index, sizeof use->index) != 0)
        return fail_system(error, "cannot use interface %s: %s", name, strerror(errno));
    socklen_t size = socket_address_size(group);
    memset(&use->source, 0, sizeof use->source);
    if (connect(fd, &group->any, size) != 0 || getsockname(fd, &use->source.any, &size) != 0 ||
        socket_address_is_wildcard(&use->source))
        return fail_system(error, "interface %s has no %s address", name,
                           group->any.sa_family == AF_INET ? "IPv4" : "IPv6");
    use->source.v4.sin_port = group->v4.sin_port;
    return true;
}

bool interface_reach_group(const char *name, const union socket_address *group,
                           struct interface_use *use, struct error *error)
{
    int fd = socket(group->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return fail_system(error, "cannot open a socket: %s", strerror(errno));
    bool reached =
        find_interface(fd, name, &use->index, error) && find_source(fd, name, group, use, error);
    close(fd);
    return reached;
}

int interfaces_watch(struct error *error)
{
    struct sockaddr_nl topics = {.nl_family = AF_NETLINK,
                                 .nl_groups =
                                     RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&topics, sizeof topics) == 0)
        return fd;
    error_set(error, ERROR_SYSTEM, "cannot watch the network interfaces: %s", strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

/* The kernel sends each change in a datagram of its own, whose start is enough. */
void interfaces_read_news(int fd, interface_news_fn *report, void *context)
{
    for (int i = 0; i < NEWS_A_CALL; i++) {
        struct {
            struct nlmsghdr head;
            struct ifinfomsg link;
        } message = {0};
        ssize_t size = recv(fd, &message, sizeof message, 0);
        if (size < 0 && errno != ENOBUFS)
            return;
        if (size < 0)
            report(context, INTERFACE_NEWS_LOST, 0);
        else if (message.head.nlmsg_type == RTM_DELLINK)
            report(context, INTERFACE_REMOVED, (unsigned)message.link.ifi_index);
        else
            report(context, INTERFACE_CHANGED, 0);
    }
}
