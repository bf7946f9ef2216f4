/* Asks the kernel about its network interfaces, for multicast faces. No call waits, or sends
 * anything to the network. */
#pragma once

#include "common/net/address.h"

/* Checks that an interface could have this name. */
bool interface_check_name(const char *name, struct error *error);

struct interface_use {
    unsigned index;
    union socket_address source; /* the interface's address, with the group's port */
};

/* Finds how datagrams to a group would leave an interface now. The error says why they cannot. */
bool interface_reach_group(const char *name, const union socket_address *group,
                           struct interface_use *use, struct error *error);

/* Returns a socket that hears of changes to interfaces and their addresses, or -1 with an error. */
int interfaces_watch(struct error *error);

enum interface_news {
    INTERFACE_CHANGED,
    INTERFACE_REMOVED,   /* only this one comes with an index */
    INTERFACE_NEWS_LOST, /* so anything may have happened */
};

typedef void interface_news_fn(void *context, enum interface_news news, unsigned index);

/* Reports what such a socket has heard since the last call. */
void interfaces_read_news(int fd, interface_news_fn *report, void *context);
