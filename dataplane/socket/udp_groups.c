#include "dataplane/socket/udp_groups.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "dataplane/socket/interfaces.h"
#include "dataplane/socket/udp_socket.h"

static void free_membership(void *owner, void *membership)
{
    close(((struct membership *)membership)->fd);
    free(membership);
}

static void leave(struct udp_groups *groups, struct udp_group *group)
{
    struct membership *old = group->membership;
    if (!old)
        return;
    PUBLISH(group->membership, NULL);
    epoll_ctl(groups->epoll, EPOLL_CTL_DEL, old->fd, NULL);
    groups->overflows += udp_socket_overflows(old->fd);
    struct plane *plane = groups->plane;
    pthread_mutex_lock(&plane->lock);
    /* Without memory for that it is never closed, since the socket thread may be using it. */
    if (retired_reserve(&plane->retired, 1))
        retired_add(&plane->retired, free_membership, NULL, old);
    pthread_mutex_unlock(&plane->lock);
}

static bool join(struct udp_groups *groups, uint32_t number, const struct interface_use *use,
                 struct error *error)
{
    struct udp_group *group = &groups->list[number];
    struct membership *membership = allocated(malloc(sizeof *membership), error);
    if (!membership)
        return false;
    *membership = (struct membership){.fd = udp_socket_join(&group->address, use->index),
                                      .face = group->face,
                                      .interface = use->index,
                                      .source = use->source};
    if (membership->fd < 0) {
        error_set(error, ERROR_SYSTEM, "cannot join the group on %s: %s", group->interface,
                  errno == EADDRINUSE ? "another socket has its port, and does not share it"
                                      : strerror(errno));
        free(membership);
        return false;
    }
    PUBLISH(group->membership, membership);
    struct epoll_event event = {.events = EPOLLIN, .data.u64 = SOURCE_FIRST_GROUP + number};
    if (epoll_ctl(groups->epoll, EPOLL_CTL_ADD, membership->fd, &event) == 0)
        return true;
    error_set(error, ERROR_SYSTEM, "cannot watch a socket: %s", strerror(errno));
    leave(groups, group);
    return false;
}

static void note_news(void *context, enum interface_news news, unsigned index)
{
    struct udp_groups *groups = context;
    for (struct udp_group *group = groups->list; group < groups->list + UDP_GROUP_LIMIT; group++) {
        if (!group->membership)
            continue;
        group->has_news = true;
        if (news == INTERFACE_NEWS_LOST ||
            (news == INTERFACE_REMOVED && index == group->membership->interface))
            group->was_removed = true;
    }
}

static bool is_current(const struct udp_group *group, const struct interface_use *use)
{
    const struct membership *membership = group->membership;
    return membership && !group->was_removed && membership->interface == use->index &&
           socket_address_equal(&membership->source, &use->source);
}

/* One that is not joined is tried every time, since not every cure makes news. */
bool udp_groups_follow(struct udp_groups *groups, uint32_t number)
{
    struct udp_group *group = &groups->list[number];
    interfaces_read_news(groups->news, note_news, groups);
    if (group->membership && !group->has_news)
        return false;
    struct error error;
    struct interface_use use;
    bool works = interface_reach_group(group->interface, &group->address, &use, &error);
    if (!works || !is_current(group, &use))
        leave(groups, group);
    if (works && !group->membership)
        works = join(groups, number, &use, &error);
    group->has_news = group->was_removed = false;
    char fault[sizeof group->fault];
    snprintf(fault, sizeof fault, "%.*s", (int)sizeof fault - 1, works ? "" : error.text);
    if (strcmp(fault, group->fault) == 0)
        return false;
    memcpy(group->fault, fault, sizeof fault);
    return true;
}

bool udp_groups_choose(const struct udp_groups *groups, const union socket_address *address,
                       const char *interface, uint32_t *number, struct error *error)
{
    *number = UDP_GROUP_LIMIT;
    for (uint32_t i = 0; i < UDP_GROUP_LIMIT; i++) {
        const struct udp_group *group = &groups->list[i];
        if (!group->face) {
            *number = MIN(*number, i);
        } else if (socket_address_equal(&group->address, address) &&
                   strcmp(group->interface, interface) == 0) {
            *number = i;
            break;
        }
    }
    return *number < UDP_GROUP_LIMIT ||
           fail_input(error, "a router can have at most %d UDP multicast faces", UDP_GROUP_LIMIT);
}

bool udp_groups_add(struct udp_groups *groups, uint32_t number, const struct face *face,
                    const char *interface, struct error *error)
{
    if (!groups->news) {
        int news = interfaces_watch(error);
        if (news < 0)
            return false;
        groups->news = news;
    }
    struct udp_group *group = &groups->list[number];
    group->face = face->id;
    group->address = face->remote.socket;
    snprintf(group->interface, sizeof group->interface, "%s", interface);
    *group->fault = '\0';
    return true;
}

void udp_groups_remove(struct udp_groups *groups, uint32_t number)
{
    leave(groups, &groups->list[number]);
    groups->list[number].face = 0;
}

uint64_t udp_groups_overflows(const struct udp_groups *groups)
{
    uint64_t total = groups->overflows;
    for (uint32_t i = 0; i < UDP_GROUP_LIMIT; i++)
        if (groups->list[i].membership)
            total += udp_socket_overflows(groups->list[i].membership->fd);
    return total;
}

void udp_groups_destroy(struct udp_groups *groups)
{
    for (uint32_t i = 0; i < UDP_GROUP_LIMIT; i++)
        if (groups->list[i].membership)
            free_membership(NULL, groups->list[i].membership);
    if (groups->news)
        close(groups->news);
}
