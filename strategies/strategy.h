/* The admission and search interfaces. Eviction's is lookup/eviction.h, and forwarding's is
 * strategies/forwarding/forwarding.h.
 *
 * A policy sees one router. Each worker has its own state for it, and calls it from its own thread.
 * Only `create` may take memory. Any hook may be NULL, and then costs nothing. */
#pragma once

#include "common/random.h"
#include "lookup/store.h"
#include "lookup/trails.h"
#include "strategies/holders.h"
#include "strategies/settings.h"

/* The earlier name of both the type and the field, which policy files may use. */
#define directions compiled_policy

/* The packet at hand, and the worker that holds it. */
struct request {
    struct name name; /* less any implicit digest */
    uint64_t hash;
    uint32_t size; /* of the Data, where there is one */
    uint32_t face; /* that the packet came in on */
    bool from_peer;
    uint64_t now;
    struct random *random;
    struct store *store;
    struct trails *trails; /* shared by the worker's policies */
    const struct cooperation_settings *settings;
    const struct compiled_policy *compiled_policy; /* the controller's, or NULL */

    uint32_t asker;    /* for `on_data`: the peer that asked first, or 0 */
    bool bound;        /* for `on_data`, with `is_bound`: the Data is of the binding's traffic */
    uint32_t next_hop; /* for `choose`: where the FIB would send the Interest, or 0 */
    bool relaying;     /* for `choose`: the Interest is another router's probe */
    const struct holders *holders; /* for `choose`; NULL where there are none */
};

struct admission {
    bool keep;
    bool placed;         /* in the store's placed share, if that has room */
    uint32_t cost;       /* for the eviction policy; 1 unless changed */
    uint32_t popularity; /* requests that the policy has counted for the name, or 0 */
};

enum push_verdict {
    PUSH_REFUSE,  /* this router never gave that face the Data */
    PUSH_ACCEPT,  /* it is kept or dropped, as the admission says */
    PUSH_FURTHER, /* it goes on to the face that `push_back` names */
};

struct admission_policy {
    const char *name;
    const char *summary;
    bool keeps;        /* what `on_data` starts from */
    bool needs_demand; /* it follows a controller's placements, so demand is counted */
    bool is_bound;     /* Interests outside the router's binding miss; it needs `on_hit` */

    /* NULL when out of memory. */
    void *(*create)(struct eviction_limits limits, struct regions *regions);
    void (*destroy)(void *state); /* frees what lies outside the regions */

    /* An Interest missed. *interest is its header, which may be changed for the way upstream. */
    void (*on_miss)(void *state, const struct request *request, struct cooperation *interest);

    /* An Interest hit. *data is the answer's header, empty at first. False drops the stored copy
     * once it is sent. */
    bool (*on_hit)(void *state, const struct request *request, const struct cooperation *interest,
                   struct cooperation *data);

    /* Requested Data came. *interest is the header of the first Interest for it, as on_miss left
     * it; *data may be changed for the way downstream. */
    void (*on_data)(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission);

    /* Data that this policy admits evicts the entry with this hash. Returns the peer to offer the
     * entry to, or 0. */
    uint32_t (*push_back)(void *state, const struct request *request, uint64_t hash);

    /* A peer offers Data that it evicted. */
    enum push_verdict (*on_pushed)(void *state, const struct request *request,
                                   struct admission *admission);
};

struct search_policy {
    const char *name;
    const char *summary;
    bool needs_digests; /* the router then sends its own, which takes the domain key */
    bool fetches;       /* its probes are fetches; `choose` must then name a target */
    bool by_key;        /* that target is a key of the embedding, and no router's id */
    bool leads; /* `choose` is also asked at each router that a probe with no target meets */

    void *(*create)(struct eviction_limits limits, struct regions *regions);

    /* The peer that a miss probes before the FIB, or 0; the low 16 bits of its id are enough. With
     * a router id in *target, the routers on the way forward the probe by that id. If the face is
     * not up, goes down, answers with a Nack or stays silent, the Interest follows the FIB. */
    uint32_t (*choose)(void *state, const struct request *request, uint32_t *target);

    /* The probe through the request's face failed. */
    void (*on_false_hit)(void *state, const struct request *request);
};

static inline bool request_has_cache(const struct request *request)
{
    return request->store->limits.entries > 0;
}

/* The first two rows of the forwarding strategies. */
enum forwarding { FORWARD_BEST_ROUTE, FORWARD_MULTICAST };

/* What applies under one prefix. Policies are named by their rows in strategies/registry.h. */
struct prefix_strategy {
    uint8_t forwarding;
    uint8_t admission;
    uint8_t search;
};
