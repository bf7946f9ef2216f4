/* The controller's connection to one router, on a Unix socket or over TLS. No call blocks: after a
 * request, the event loop calls either `on_reply` or `on_lost`. */
#pragma once

#include <event2/dns.h>
#include <event2/event.h>
#include <jansson.h>
#include <openssl/ssl.h>

#include "control/controller/config.h"

/* The caller fills in the members up to `context`, and zeroes the rest. */
struct connection {
    struct event_base *base;
    struct evdns_base *dns; /* for an address that is a host's name */
    SSL_CTX *tls;
    const struct router_entry *router;
    /* Receives the reply, a line of JSON, and must free() it. */
    void (*on_reply)(void *context, char *line);
    /* May be called even when no request is outstanding. The next request connects again. */
    void (*on_lost)(void *context, const struct error *error);
    void *context;

    struct bufferevent *stream;
    size_t searched; /* bytes of input known to hold no line end */
    bool waiting;
    size_t request_size; /* of the last request, in bytes before any encryption */
    uint64_t patience, silent_since;
};

/* Sends a request, and takes ownership of `arguments`. Only one may be outstanding. The router
 * counts as lost after `patience` without a sign of life. Returns false, and no callback follows,
 * if the request could not be started. */
bool connection_ask(struct connection *connection, const char *operation, json_t *arguments,
                    uint64_t patience, struct error *error);

void connection_close(struct connection *connection);

/* Moves the stream of `old`, and any outstanding request, to a connection that has none. The
 * request keeps the patience that it had left at `paused_at`. */
void connection_take_over(struct connection *connection, struct connection *old,
                          uint64_t paused_at);
