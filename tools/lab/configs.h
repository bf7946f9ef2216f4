/* The configuration of a design's routers and controller, in a lab or on real hosts. */
#pragma once

#include "tools/lab/design.h"

/* Where a producer at an origin listens, and where consumers reach their router: the defaults of
 * `cairn gen`. */
#define ORIGIN_URI "udp://127.0.0.1:6364"
#define ROUTER_URI "udp://127.0.0.1:6363"

enum { USUAL_PORT = 6363 };

/* In a router's or the controller's folder. */
#define KEY_FILE "domain.key"
#define TLS_FILE "tls.pem"
#define MAP_FILE "map"

/* `hosts` has each node's HOST:PORT, whose management takes the next port; or it is NULL, for a
 * lab. NULL when out of memory. */
json_t *configs_router(const struct design *design, uint32_t node, const char *const *hosts);
json_t *configs_controller(const struct design *design, const char *const *hosts);
