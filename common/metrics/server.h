/* Serves GET /metrics over HTTP from an event loop that the caller runs. A slow or idle client
 * holds up no other. */
#pragma once

#include <stdio.h>

#include <event2/event.h>

#include "common/net/allow_list.h"

struct metrics_server;

/* What a server serves, and to whom. */
struct metrics_source {
    bool (*write)(void *context, FILE *out); /* returns false when out of memory */
    bool (*allows)(void *context, const struct in6_addr *host);
    void *context;
    uint64_t *refused; /* counts the connections that were refused or pushed out */
};

/* The `parse` of the key `metrics`: HOST:PORT, or a bare port on loopback. It stores a struct
 * address, and leaves a host name to address_resolve. */
bool metrics_parse_address(const char *text, void *address, struct arena *arena,
                           struct error *error);

/* Refuses a `metrics_allow` that can have no effect. `section` is the map that holds both keys. */
bool metrics_check_allow(const struct address *address, const struct list *allow,
                         const struct node *section, struct error *error);

/* Listens on a resolved address, and logs where. */
struct metrics_server *metrics_server_create(struct address address, struct metrics_source source,
                                             struct event_base *base, struct error *error);
void metrics_server_destroy(struct metrics_server *server);
