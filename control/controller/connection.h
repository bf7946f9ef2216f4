/* The controller's line to one router, on a Unix socket or over TLS. Nothing here waits: a request
 * goes out, and one of the two calls follows from the event loop. */
#pragma once

#include <event2/dns.h>
#include <event2/event.h>
#include <jansson.h>
#include <openssl/ssl.h>

#include "control/controller/config.h"

/* Fill in all but the last four, and zero those. */
struct connection {
    struct event_base *base;
    struct evdns_base *dns; /* for an address that is a host's name */
    SSL_CTX *tls;
    const struct router_entry *router;
    /* Takes over the line, for free(). */
    void (*on_reply)(void *context, char *line);
    /* Also while nothing is asked. The next request connects again. */
    void (*on_lost)(void *context, const struct error *error);
    void *context;

    struct bufferevent *stream;
    size_t searched; /* bytes of input known to hold no line end */
    bool waiting;
    struct timeval patience;
};

/* One request at a time, which it takes over. The router is lost after `patience` without a sign of
 * life. False, with neither call to follow, if the request could not be started. */
bool connection_ask(struct connection *connection, const char *operation, json_t *arguments,
                    uint64_t patience, struct error *error);

void connection_close(struct connection *connection);
