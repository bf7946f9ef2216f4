/* The configuration files of a design's routers, in a lab or on real hosts. */
#pragma once

#include "benches/lab/design.h"

/* Where a producer at an origin listens, and where consumers reach their router: the defaults of
 * `cairn gen`. */
#define ORIGIN_URI "udp://127.0.0.1:6364"
#define ROUTER_URI "udp://127.0.0.1:6363"

/* Writes one router's file. Its key is `../domain.key`, and its socket and state lie beside it.
 * `hosts` has each node's HOST:PORT, or is NULL for the addresses of a lab's links. */
bool configs_write_router(const struct design *design, uint32_t node, const char *const *hosts,
                          const char *path, struct error *error);

/* Writes a new domain key that only its owner can read, unless there is one. */
bool configs_write_key(const char *path, struct error *error);
