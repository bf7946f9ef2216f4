/* Where a router's management is reached from another host: HOST:PORT, [IPV6]:PORT, or a host. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

enum { MANAGEMENT_PORT = 9364 };

struct host_port {
    const char *text; /* as written; NULL where there is none */
    const char *host;
    uint16_t port;
};

/* The `parse` of a FIELD_PARSED that stores a struct host_port. It looks nothing up. */
bool host_port_parse(const char *text, void *value, struct arena *arena, struct error *error);
