/* The interface of a forwarding strategy, which decides which next hops get an Interest, and what
 * follows a Nack or silence. To add one, fill in struct forwarding_strategy and list it in
 * strategies/registry.c. steps.h has helpers.
 *
 * A strategy sees one router. Each worker calls the hooks on its own thread, for its own PIT
 * entries. An entry keeps its strategy even if its prefix is given another. Keep state for an entry
 * in its `scratch`, and state for a prefix in the measurements, which all workers share. A hook
 * must not allocate, or keep a pointer after it returns. */
#pragma once

#include "common/random.h"
#include "lookup/fib.h"
#include "lookup/measurements.h"
#include "lookup/pit.h"
#include "strategies/forwarding/parameters.h"

enum hop_state {
    HOP_UP,
    HOP_DOUBTFUL, /* the remote seems unreachable */
    HOP_UNUSABLE, /* the face is down, is the Interest's downstream, or is outside its scope */
};

/* What a hook acts on: a PIT entry and an Interest. The Interest is the one that has just arrived
 * or, if there is none, the copy stored in the entry. */
struct pending_interest {
    const struct forwarding_calls *engine;
    /* A strategy may write only `scratch`, `retransmissions` and an out-record's `nack`. */
    struct pit_entry *entry;
    uint64_t now;
    uint32_t from;    /* the face that the Interest came in on; 0 for the stored copy */
    bool out_of_hops; /* its HopLimit is 0, so only local faces can take it */
    bool finished;    /* a hook sets it to have the entry removed */
    /* A hook sets it, before it sends, to give the Interest NDNLPv2's NonDiscovery field. */
    bool follows_route;
    bool is_discovery;     /* for on_interest: the Interest came without that field */
    struct name data_name; /* for on_data */
    /* on_data sets it to keep the entry, without its downstreams, until its timer is due. The
     * strategy then hears of other upstreams' Data and Nacks, and on_expiry replaces on_timer. */
    bool lingers;

    /* Read these through forwarding_routes. */
    bool routed;
    struct next_hops routes;
};

/* The engine's services to a strategy, reached through `pending->engine`. */
struct forwarding_calls {
    /* Fills `pending->routes`. Call forwarding_routes instead. */
    void (*find_routes)(struct pending_interest *pending);

    enum hop_state (*hop_state)(const struct pending_interest *pending, uint32_t face);

    /* Sends the Interest, and writes the face's out-record. Returns false if the face is unusable,
     * or the PIT has no room for the record. */
    bool (*send)(struct pending_interest *pending, uint32_t face);

    /* As `send`, with a new nonce, so that a router on both paths does not take it for a loop. */
    bool (*send_probe)(struct pending_interest *pending, uint32_t face);

    /* Sends the Interest to every usable face that is not local. Returns their number. */
    size_t (*broadcast)(struct pending_interest *pending);

    /* Sends a Nack to a downstream, and removes its in-record. */
    void (*nack)(struct pending_interest *pending, struct pit_in *in, enum nack_reason reason);

    /* Whether the Interest can be aggregated with the one recorded in `out`: that one was sent with
     * the same ForwardingHint, at least the same HopLimit, and a long enough lifetime. */
    bool (*stands_in)(const struct pending_interest *pending, const struct pit_out *out);

    /* Schedules on_timer for `time`, replacing any earlier timer of the entry. It may run up to
     * PIT_TIMER_TICK late. */
    void (*set_timer)(struct pending_interest *pending, uint64_t time);

    /* Returns the key for `measurements`: a hash of the matching FIB prefix and the strategy. */
    uint64_t (*prefix)(struct pending_interest *pending);

    /* Returns such a key for any name. */
    uint64_t (*key_of)(const struct pending_interest *pending, struct name name);

    /* For on_data: has the router answer a downstream that is not local, with the announcement of
     * the Data's prefix. It may remove the in-record. */
    void (*announce)(struct pending_interest *pending, struct pit_in *in);

    /* Has the router remove the route to a face that an announcement gave for this name. */
    void (*forget_route)(struct pending_interest *pending, uint32_t face);

    /* Returns the parameters that the user gave when choosing this strategy for the prefix. */
    const struct parameter_values *(*parameters)(const struct pending_interest *pending);

    const struct measurements *measurements;
    struct random *random;
    uint64_t suppression_least, suppression_most; /* defaults for forwarding_suppresses */
};

/* What on_interest did. The engine uses it only for counters. */
enum interest_outcome {
    INTEREST_FORWARDED,
    INTEREST_RETRANSMITTED,
    INTEREST_AGGREGATED, /* it waits for the answer to an earlier one */
    INTEREST_UNROUTABLE,
};

struct forwarding_strategy {
    const char *name;
    uint8_t version; /* in its name for NFD's management: /localhost/nfd/strategy/NAME/v=VERSION */
    const struct strategy_parameter *parameters; /* NULL if it has none */
    /* Set if Interests should reach several producers. No peer's cache is then searched first.
     * Peers' fetches and greedily routed names, which have a single path, use the default
     * strategy. */
    bool fans_out;
    /* Set if an entry's first Interest always goes to the cheapest next hop alone, when that hop is
     * up. The engine then sends it without calling on_interest, which is faster. */
    bool cheapest_first;
    /* Set if it tries the cheaper next hops first, and so can bear dearer ones that lead back. */
    bool ranks_by_cost;
    bool ignores_loops; /* a repeated nonce gets no Nack Duplicate */
    bool learns_routes; /* the router acts on the prefix announcements that come with Data */

    /* Called when an Interest has missed the cache, and its in-record is in the entry. If a peer's
     * cache is tried first and fails, the hook gets the stored copy. */
    enum interest_outcome (*on_interest)(struct pending_interest *pending);

    /* Called when an upstream has sent a Nack. The reason is in `out->nack`. After Nack Duplicate,
     * the engine first asks that upstream again with each other downstream's nonce. */
    void (*on_nack)(struct pending_interest *pending, struct pit_out *out);

    /* The hooks below may be NULL. */

    /* Called when the face of an upstream that has not answered is down (HOP_UNUSABLE), or is
     * doubtful while no other awaited upstream is up (HOP_DOUBTFUL). */
    void (*on_failed_face)(struct pending_interest *pending, struct pit_out *out,
                           enum hop_state state);

    void (*on_timer)(struct pending_interest *pending);

    /* Called when the entry's next hops may have changed, once with each downstream's Interest. */
    void (*on_new_routes)(struct pending_interest *pending);

    /* Called just before the entry is removed, because Data came from `face` or because it expired.
     * These two must not send. `face` may have no out-record, and if a peer's cache answered, no
     * other hook has seen the entry. */
    void (*on_data)(struct pending_interest *pending, uint32_t face);
    void (*on_expiry)(struct pending_interest *pending);
};

/* Returns the next hops, cheapest first. They are valid until the hook returns. */
static ALWAYS_INLINE struct next_hops forwarding_routes(struct pending_interest *pending)
{
    if (!pending->routed)
        pending->engine->find_routes(pending);
    return pending->routes;
}
