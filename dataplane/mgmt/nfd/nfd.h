/* Serves NFD's management protocol: the Interests under /localhost/nfd that local faces send, whose
 * signatures it ignores, and those under /localhop/nfd/rib from anywhere. It also registers
 * applications' prefixes elsewhere, and keeps the routes of self-learning. For the control thread.
 */
#pragma once

#include <jansson.h>

#include "dataplane/router/router.h"

struct event_base;
struct nfd;

/* Its timer runs in the event loop `base`. Destroy it before the router. */
struct nfd *nfd_create(struct router *router, struct event_base *base, struct error *error);
void nfd_destroy(struct nfd *nfd);

/* Answers requests for about 2 ms, and acts on connections that opened or closed. Returns whether
 * more requests may be waiting. */
bool nfd_serve(struct nfd *nfd);

/* The section `nfd` of the status: what applications hold. `nfd` may be NULL. */
json_t *nfd_describe(struct router *router, const struct nfd *nfd);
