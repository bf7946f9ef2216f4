/* The UDP multicast groups that faces have joined, each on one of the kernel's interfaces.
 *
 * A group follows its interface by name. It has a socket only while that interface is there, is up
 * and has an address, and gets a new one when the interface or the address changes. Groups are
 * numbered from 0. The calls are for the control thread, except udp_groups_membership. */
#pragma once

#include <net/if.h>

#include "dataplane/socket/intake.h"

/* It never changes, and is retired when the group is left. */
struct membership {
    int fd;
    uint32_t face;
    unsigned interface;
    union socket_address source; /* of the datagrams that it sends */
};

struct udp_group {
    uint32_t face; /* 0 while the number is free */
    union socket_address address;
    char interface[IF_NAMESIZE];
    struct membership *membership; /* NULL while it cannot be joined */
    char fault[128];               /* why it cannot */
    bool has_news;                 /* some interface or address has changed since the last look */
    bool was_removed;              /* its interface was, even if one of that index is back */
};

/* Start it zeroed, except for the first two members. A group's socket goes in `epoll`, with its
 * source number (intake.h) as its data. */
struct udp_groups {
    struct plane *plane;
    int epoll;
    int news;           /* a netlink socket; 0 until the first group is added */
    uint64_t overflows; /* of the sockets that are closed */
    struct udp_group list[UDP_GROUP_LIMIT];
};

/* Call it after the socket thread has ended. */
void udp_groups_destroy(struct udp_groups *groups);

/* Gives the number that this group has on this interface, or else a free one. It changes nothing,
 * and fails if none is free. */
bool udp_groups_choose(const struct udp_groups *groups, const union socket_address *address,
                       const char *interface, uint32_t *number, struct error *error);

/* Takes a free number for a face, whose remote is the group. udp_groups_follow then joins it. */
bool udp_groups_add(struct udp_groups *groups, uint32_t number, const struct face *face,
                    const char *interface, struct error *error);
void udp_groups_remove(struct udp_groups *groups, uint32_t number);

/* Joins or leaves a group as its interface now allows. Returns whether its `fault` has changed. */
bool udp_groups_follow(struct udp_groups *groups, uint32_t number);

/* Datagrams that the kernel dropped because a group's socket was full. */
uint64_t udp_groups_overflows(const struct udp_groups *groups);

/* For any thread that is registered for RCU. Returns NULL while the group is not joined. */
static inline const struct membership *udp_groups_membership(const struct udp_groups *groups,
                                                             uint32_t number)
{
    return READ_PUBLISHED(groups->list[number].membership);
}
