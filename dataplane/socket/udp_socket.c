#include "dataplane/socket/udp_socket.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/udp.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <linux/errqueue.h>

#include "common/os/descriptors.h"

static bool set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

static void set_options(int fd, const union socket_address *address, int send_size)
{
    /* Without privilege the kernel caps these at net.core.rmem_max and wmem_max. */
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, UDP_BUFFER_SIZE))
        set_option(fd, SOL_SOCKET, SO_RCVBUF, UDP_BUFFER_SIZE);
    if (!set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, send_size))
        set_option(fd, SOL_SOCKET, SO_SNDBUF, send_size);
    bool wildcard = socket_address_is_wildcard(address);
    if (address->any.sa_family == AF_INET) {
        set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
        set_option(fd, IPPROTO_IP, IP_RECVERR, 1);
        set_option(fd, IPPROTO_IP, IP_PKTINFO, wildcard);
    } else {
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        set_option(fd, IPPROTO_IPV6, IPV6_RECVERR, 1);
        set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, wildcard);
    }
}

int udp_socket_open(struct address *address, struct error *error)
{
    union socket_address *local = &address->socket;
    socklen_t size = socket_address_size(local);
    int fd = socket(local->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        set_options(fd, local, UDP_BUFFER_SIZE);
        if (bind(fd, &local->any, size) == 0 && getsockname(fd, &local->any, &size) == 0)
            return fd;
    }
    int cause = errno;
    if (fd >= 0)
        close(fd);
    error_set(error, ERROR_SYSTEM, "cannot listen on %s: %s", address_format(address).text,
              strerror(cause));
    if (cause == EADDRINUSE)
        error_append(error, "; `ss -ulpn sport = :%u` shows by whom", socket_address_port(local));
    else if (cause == EADDRNOTAVAIL)
        error_append(error, "; `ip address` lists this host's");
    else if (cause == EACCES)
        error_append(error, "; ports below 1024 need root");
    return -1;
}

/* The listener shares its port only for the moment of binding, so a second router still finds it
 * taken. A branch always does, or there could be no second one. */
int udp_socket_branch(int fd, const union socket_address *local,
                      const union socket_address *destination, const union socket_address *remote)
{
    union socket_address own = *local;
    if (destination->any.sa_family == AF_INET) {
        own.v4.sin_addr = destination->v4.sin_addr;
    } else if (destination->any.sa_family == AF_INET6) {
        own.v6.sin6_addr = destination->v6.sin6_addr;
        own.v6.sin6_scope_id = remote->v6.sin6_scope_id;
    }
    int branch = socket(own.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (branch < 0)
        return -1;
    set_options(branch, local, UDP_BRANCH_SEND_SIZE);
    bool made = descriptors_can_spare(branch) && set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
                set_option(branch, SOL_SOCKET, SO_REUSEADDR, 1) &&
                bind(branch, &own.any, socket_address_size(&own)) == 0 &&
                connect(branch, &remote->any, socket_address_size(remote)) == 0;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 0);
    if (made)
        return branch;
    close(branch);
    return -1;
}

static bool add_membership(int fd, const union socket_address *group, unsigned interface)
{
    bool v4 = group->any.sa_family == AF_INET;
    int level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
    struct group_req request = {.gr_interface = interface};
    memcpy(&request.gr_group, group, socket_address_size(group));
    return set_option(fd, level, v4 ? IP_MULTICAST_LOOP : IPV6_MULTICAST_LOOP, 0) &&
           setsockopt(fd, level, MCAST_JOIN_GROUP, &request, sizeof request) == 0;
}

/* Bound to the group, it gets no unicast; bound to the interface, it needs no route and gets
 * nothing from the same group on other interfaces. */
int udp_socket_join(const union socket_address *group, unsigned interface)
{
    int fd = socket(group->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    set_options(fd, group, UDP_BUFFER_SIZE);
    if (set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
        set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)interface) &&
        bind(fd, &group->any, socket_address_size(group)) == 0 &&
        add_membership(fd, group, interface))
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool udp_socket_next_error(int fd, union socket_address *remote, bool *unreachable)
{
    union {
        struct cmsghdr aligned;
        uint8_t bytes[256];
    } control;
    struct msghdr message = {.msg_name = remote,
                             .msg_namelen = sizeof *remote,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    if (recvmsg(fd, &message, MSG_ERRQUEUE) < 0)
        return false;
    *unreachable = false;
    for (struct cmsghdr *part = CMSG_FIRSTHDR(&message); part; part = CMSG_NXTHDR(&message, part)) {
        if (part->cmsg_type != (part->cmsg_level == IPPROTO_IP ? IP_RECVERR : IPV6_RECVERR))
            continue;
        struct sock_extended_err report;
        memcpy(&report, CMSG_DATA(part), sizeof report);
        *unreachable = report.ee_errno == ECONNREFUSED || report.ee_errno == EHOSTUNREACH ||
                       report.ee_errno == ENETUNREACH;
    }
    return true;
}

static uint64_t memory_figure(int fd, int which)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof figures;
    getsockopt(fd, SOL_SOCKET, SO_MEMINFO, figures, &size);
    return figures[which];
}

uint64_t udp_socket_overflows(int fd)
{
    return memory_figure(fd, SK_MEMINFO_DROPS);
}

double udp_socket_backlog(int fd)
{
    return (double)memory_figure(fd, SK_MEMINFO_RMEM_ALLOC) /
           (double)MAX(memory_figure(fd, SK_MEMINFO_RCVBUF), 1);
}

uint64_t socket_unsent(int fd)
{
    return memory_figure(fd, SK_MEMINFO_WMEM_ALLOC);
}

struct send_buffer udp_socket_send_buffer(int fd)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    getsockopt(fd, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){sizeof figures});
    return (struct send_buffer){.used = figures[SK_MEMINFO_WMEM_ALLOC],
                                .size = figures[SK_MEMINFO_SNDBUF]};
}

union socket_address udp_control_destination(struct msghdr *message)
{
    union socket_address address;
    memset(&address, 0, sizeof address);
    for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part)) {
        if (part->cmsg_level == IPPROTO_IP && part->cmsg_type == IP_PKTINFO) {
            address.v4.sin_family = AF_INET;
            address.v4.sin_addr = ((const struct in_pktinfo *)CMSG_DATA(part))->ipi_spec_dst;
        } else if (part->cmsg_level == IPPROTO_IPV6 && part->cmsg_type == IPV6_PKTINFO) {
            address.v6.sin6_addr = ((const struct in6_pktinfo *)CMSG_DATA(part))->ipi6_addr;
            address.v6.sin6_family = IN6_IS_ADDR_MULTICAST(&address.v6.sin6_addr) ? 0 : AF_INET6;
        }
    }
    return address;
}

static void add_part(struct msghdr *message, int level, int type, const void *value, size_t size)
{
    struct cmsghdr *part = (void *)((uint8_t *)message->msg_control + message->msg_controllen);
    memset(part, 0, CMSG_SPACE(size));
    *part = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(part), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

void udp_control_write(struct msghdr *message, union udp_control *control,
                       const union socket_address *source, uint16_t segment)
{
    message->msg_control = control;
    message->msg_controllen = 0;
    if (source->any.sa_family == AF_INET)
        add_part(message, IPPROTO_IP, IP_PKTINFO,
                 &(struct in_pktinfo){.ipi_spec_dst = source->v4.sin_addr},
                 sizeof(struct in_pktinfo));
    else if (source->any.sa_family == AF_INET6)
        add_part(message, IPPROTO_IPV6, IPV6_PKTINFO,
                 &(struct in6_pktinfo){.ipi6_addr = source->v6.sin6_addr},
                 sizeof(struct in6_pktinfo));
    if (segment)
        add_part(message, IPPROTO_UDP, UDP_SEGMENT, &segment, sizeof segment);
}
