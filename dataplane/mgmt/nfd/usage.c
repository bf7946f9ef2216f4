/* What applications hold through NFD's protocol, for the status. */
#include "dataplane/mgmt/nfd/advertiser.h"
#include "dataplane/mgmt/nfd/verbs.h"

json_t *nfd_describe(struct router *router, const struct nfd *nfd)
{
    const struct rib *rib = router_rib(router);
    const struct app_strategies *choices = router_app_strategies(router);
    struct advertiser_counts nlsr = advertiser_counts(nfd ? nfd->to_nlsr : NULL);
    struct advertiser_counts gateway = advertiser_counts(nfd ? nfd->to_gateway : NULL);
    const struct {
        const char *key;
        uint64_t count;
    } fields[] = {
        {"routes", rib->used.routes},
        {"route_limit", rib->limit.routes},
        {"route_bytes", rib->used.bytes},
        {"route_byte_limit", rib->limit.bytes},
        {"inherited_bytes", rib->inherited * sizeof(struct next_hop)},
        {"strategies", choices->count},
        {"strategy_limit", app_strategies_limit(router_strategies(router))},
        {"displaced", rib->displaced + choices->displaced},
        {"faces", nfd ? nfd_count_faces(nfd, 0) : 0},
        {"request_bytes", READ_ONCE(router_requests(router)->source->request_bytes)},
        {"requests_dropped", nfd ? nfd->requests_dropped : 0},
        {"dataset_bytes", nfd ? nfd->dataset_bytes : 0},
        {"awaiting_certificates", nfd ? nfd->certificate_wait_count : 0},
        {"advertised", nlsr.registered},
        {"propagated", gateway.registered},
        {"commands_failed", nlsr.failures + gateway.failures},
    };
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(object, fields[i].key, json_integer((json_int_t)fields[i].count));
    return object;
}
