/* NFD's management protocol: a second front on the router's operations, for the Interests under
 * /localhost/nfd that local faces send. It verifies no signatures. For the control thread. */
#pragma once

#include <jansson.h>

#include "dataplane/router/router.h"

struct event_base;
struct nfd;

/* Its timer runs in an event loop. Destroy it before the router. */
struct nfd *nfd_create(struct router *router, struct event_base *base, struct error *error);
void nfd_destroy(struct nfd *nfd);

/* Answers requests for a moment, and follows connections. Returns whether more may wait. */
bool nfd_serve(struct nfd *nfd);

/* The section `nfd` of the status: what applications hold. `nfd` may be NULL. */
json_t *nfd_describe(struct router *router, const struct nfd *nfd);
