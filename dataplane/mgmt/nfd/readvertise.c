/* Which of the applications' routes the router passes on: those of origin `client` to NLSR, and the
 * prefixes of `registration.propagate` to a gateway. */
#include <stdlib.h>

#include "dataplane/mgmt/nfd/advertiser.h"
#include "dataplane/mgmt/nfd/own_face.h"
#include "dataplane/mgmt/nfd/verbs.h"

#define NLSR_REFRESH (3600 * SECOND)

/* A gateway's route ends by itself, since this host may stop before it can withdraw it. */
enum { REFRESHES_A_LEASE = 4 };
#define LEASE_MARGIN (10 * SECOND)

static const struct registration_settings *settings_of(const struct nfd *nfd)
{
    return &router_config(nfd->router)->registration;
}

/* A routing daemon's routes, and those of self-learning, lead away from this host, and so are not
 * passed on. */
static void observe(void *observer, struct name prefix, const struct route *route, int change)
{
    struct nfd *nfd = observer;
    if (name_is_scoped(prefix) || route->learnt)
        return;
    if (nfd->to_nlsr && route->origin == ORIGIN_CLIENT)
        advertiser_count(nfd->to_nlsr, prefix, NULL, change);
    if (!route_origin_is_application(route->origin))
        return;
    const struct propagation_config *rows = settings_of(nfd)->propagate.items;
    for (size_t i = 0; i < settings_of(nfd)->propagate.count; i++)
        if (name_starts_with(prefix, rows[i].prefix))
            advertiser_count(nfd->to_gateway, rows[i].prefix, &nfd->signers[i], change);
}

/* One command at a time, since a gateway refuses one that a later one has overtaken. */
static bool start_propagation(struct nfd *nfd, struct error *error)
{
    const struct registration_settings *settings = settings_of(nfd);
    const struct propagation_config *rows = settings->propagate.items;
    struct advertiser_options options = {.title = "the gateway",
                                         .destination = NAME_LITERAL(LOCALHOP_NFD),
                                         .has_cost = true,
                                         .cost = (uint32_t)settings->propagate_cost,
                                         .refresh = settings->propagate_refresh,
                                         .lease = REFRESHES_A_LEASE * settings->propagate_refresh +
                                                  LEASE_MARGIN,
                                         .window = 1};
    nfd->signers = allocated(calloc(settings->propagate.count, sizeof *nfd->signers), error);
    for (size_t i = 0; nfd->signers && i < settings->propagate.count; i++)
        if (!signer_load(&nfd->signers[i], &rows[i], error))
            return false;
    nfd->to_gateway = nfd->signers ? advertiser_create(nfd, &options, error) : NULL;
    return nfd->to_gateway;
}

bool readvertise_start(struct nfd *nfd, struct error *error)
{
    struct advertiser_options options = {.title = "NLSR",
                                         .destination =
                                             NAME_LITERAL("\010\011localhost\010\004nlsr"),
                                         .is_local = true,
                                         .refresh = NLSR_REFRESH,
                                         .window = ADVERTISER_WINDOW_LIMIT};
    if (settings_of(nfd)->nlsr) {
        nfd->to_nlsr = advertiser_create(nfd, &options, error);
        if (!nfd->to_nlsr)
            return false;
    }
    if (settings_of(nfd)->propagate.count && !start_propagation(nfd, error))
        return false;
    router_observe_routes(nfd->router, observe, nfd);
    return true;
}

void readvertise_stop(struct nfd *nfd)
{
    router_observe_routes(nfd->router, NULL, NULL);
    advertiser_destroy(nfd->to_nlsr);
    advertiser_destroy(nfd->to_gateway);
    for (size_t i = 0; nfd->signers && i < settings_of(nfd)->propagate.count; i++)
        signer_free(&nfd->signers[i]);
    free(nfd->signers);
}

/* A gateway asks the sender of a command for its certificate. */
static void route_certificates(struct nfd *nfd)
{
    for (size_t i = 0; i < settings_of(nfd)->propagate.count; i++) {
        const struct certificate *certificate = nfd->signers[i].certificate;
        if (!certificate)
            continue;
        nfd->own_face = own_face_open(nfd->router, nfd->own_face);
        struct route route = {.face = nfd->own_face, .origin = ORIGIN_APP, .flags = ROUTE_CAPTURE};
        struct error ignored; /* it is tried again */
        if (!rib_has(router_rib(nfd->router), certificate->key_name, route.face, route.origin))
            router_put_route(nfd->router, certificate->key_name, route, &ignored);
    }
}

void readvertise_receive(struct nfd *nfd, const struct packet *packet, uint64_t now)
{
    if (packet->kind != PACKET_INTEREST) {
        advertiser_receive(nfd->to_nlsr, packet, now);
        advertiser_receive(nfd->to_gateway, packet, now);
        return;
    }
    for (size_t i = 0; i < settings_of(nfd)->propagate.count; i++) {
        struct certificate *certificate = nfd->signers[i].certificate;
        if (certificate && name_starts_with(certificate->name, packet_key(packet))) {
            nfd_send_own(nfd, certificate->wire, certificate->size, 0);
            return;
        }
    }
}

bool readvertise_tend(struct nfd *nfd, uint64_t now)
{
    route_certificates(nfd);
    advertiser_tend(nfd->to_nlsr, now);
    advertiser_tend(nfd->to_gateway, now);
    return nfd->to_nlsr || nfd->to_gateway;
}
