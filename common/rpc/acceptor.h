/* Accepts connections in an event loop, a few in each turn, and rests while descriptors or memory
 * have run out. libevent's own listener would spin then, and lets a flood keep the loop. */
#pragma once

#include <netinet/in.h>

#include <event2/event.h>

#include "common/error.h"

struct acceptor;

/* Takes a non-blocking descriptor. */
typedef void acceptor_fn(void *context, int fd, const struct sockaddr *remote, socklen_t size);

/* Takes a non-blocking socket that listens, and closes it also on failure. */
struct acceptor *acceptor_create(struct event_base *base, int fd, acceptor_fn *accepted,
                                 void *context, struct error *error);
void acceptor_destroy(struct acceptor *acceptor);

/* A place for a connection that anyone may open. */
struct visitor {
    uint64_t arrival; /* rises with each connection; 0 while the place is free */
    struct in6_addr host;
};

/* The address of an IPv4 or IPv6 socket, with IPv4 as ::ffff:a.b.c.d. */
struct in6_addr visitor_host(const struct sockaddr *remote);

/* The place for a new connection: a free one, or else the oldest of the host that has most. So idle
 * connections shut nobody out, and a host that floods pushes out only its own. */
size_t visitors_choose_place(const struct visitor *visitors, size_t count);
