/* The admission and search interfaces; eviction's is lookup/eviction.h.
 *
 * A policy sees one router. Each worker has its own state for it, and calls it from its own thread.
 * Only `create` may take memory. Any hook may be NULL, and then costs nothing. */
#pragma once

#include "common/random.h"
#include "lookup/store.h"
#include "strategies/cooperation.h"

/* The packet at hand, and the worker that holds it. */
struct request {
    struct name name; /* less any implicit digest */
    uint64_t hash;
    uint32_t size; /* of the Data, where there is one */
    uint32_t face; /* that the packet came in on */
    bool from_peer;
    uint64_t now;
    struct random *random;
    const struct store *store;
};

struct admission {
    bool keep;
    uint32_t cost; /* for the eviction policy; 1 unless changed */
};

struct admission_policy {
    const char *name;
    const char *summary;
    bool keeps; /* what `on_data` starts from */

    /* NULL when out of memory. */
    void *(*create)(struct eviction_limits limits, struct regions *regions);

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
};

struct search_policy {
    const char *name;
    const char *summary;

    void *(*create)(struct eviction_limits limits, struct regions *regions);

    /* The face that a new miss tries before the FIB, or 0; *header goes with it. If that face is
     * not up, goes down or answers with a Nack, the Interest follows the FIB at once. */
    uint32_t (*choose)(void *state, const struct request *request, struct cooperation *header);
};

enum forwarding { FORWARD_BEST_ROUTE, FORWARD_MULTICAST };

/* What applies under one prefix. Policies are named by their rows in strategies/registry.h. */
struct prefix_strategy {
    uint8_t forwarding;
    uint8_t admission;
    uint8_t search;
};
