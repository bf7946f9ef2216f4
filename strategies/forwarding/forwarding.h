/* The interface of a forwarding strategy: which next hops get an Interest, and what follows a Nack
 * or silence.
 *
 * A strategy sees one router. Each worker calls it from its own thread, for the PIT entries that it
 * holds. A later choice for a prefix does not change the strategy of its entries. What must hold
 * for a whole prefix goes in the measurements, which the workers share. A hook takes no memory, and
 * keeps no pointer. */
#pragma once

#include "common/random.h"
#include "lookup/fib.h"
#include "lookup/measurements.h"
#include "lookup/pit.h"
#include "strategies/forwarding/parameters.h"

enum hop_state {
    HOP_UP,
    HOP_DOUBTFUL, /* the remote seems unreachable */
    HOP_UNUSABLE, /* it is down, or is the Interest's downstream, or lies outside its scope */
};

/* What a hook acts on: a PIT entry, and an Interest for it. That is the one that has just come, or
 * else the entry's own copy. */
struct pending_interest {
    const struct forwarding_calls *engine;
    struct pit_entry *entry; /* a strategy writes only `scratch`, `retransmissions` and `nack` */
    uint64_t now;
    uint32_t from;    /* the face that the Interest came in on; 0 for the entry's own copy */
    bool out_of_hops; /* by its HopLimit, so only local faces can take it */
    bool finished;    /* a hook sets it to have the entry removed */

    /* Read these through forwarding_routes. */
    bool routed;
    struct next_hops routes;
};

/* What the engine does for a strategy. */
struct forwarding_calls {
    /* Fills `routes`. */
    void (*find_routes)(struct pending_interest *pending);

    enum hop_state (*hop_state)(const struct pending_interest *pending, uint32_t face);

    /* Sends the Interest, and writes the face's out-record. False where the face is unusable, or
     * the PIT has no place for the record. */
    bool (*send)(struct pending_interest *pending, uint32_t face);

    /* Refuses a downstream, and removes its in-record. */
    void (*nack)(struct pending_interest *pending, struct pit_in *in, enum nack_reason reason);

    /* Whether the Interest can wait for the answer to one that was sent: that one had the same
     * ForwardingHint, as many hops and a long enough lifetime. */
    bool (*stands_in)(const struct pending_interest *pending, const struct pit_out *out);

    /* Has on_timer called at a time, or up to PIT_TIMER_TICK later, in place of any earlier wish.
     */
    void (*set_timer)(struct pending_interest *pending, uint64_t time);

    /* The hash of the FIB prefix that has the routes, for `measurements`. */
    uint64_t (*prefix)(struct pending_interest *pending);

    /* Those of the prefix that chose the strategy. */
    const struct parameter_values *(*parameters)(const struct pending_interest *pending);

    const struct measurements *measurements;
    struct random *random;
    uint64_t suppression_least, suppression_most; /* the router's; see forwarding_suppresses */
};

/* For the counters. */
enum interest_outcome {
    INTEREST_FORWARDED,
    INTEREST_RETRANSMITTED,
    INTEREST_AGGREGATED, /* it waits for the answer to an earlier one */
    INTEREST_UNROUTABLE,
};

struct forwarding_strategy {
    const char *name;
    uint8_t version; /* in its name for NFD's management: /localhost/nfd/strategy/NAME/v=VERSION */
    const struct strategy_parameter *parameters; /* or NULL */
    /* It wants Interests to reach several producers. So no peer's cache is searched first, and
     * peers' fetches and greedy names, which have one way to go, take the default strategy. */
    bool fans_out;
    /* An entry's first Interest goes to the cheapest next hop, and to no other, if that hop is up.
     * The engine then sends it without calling on_interest, which is faster. */
    bool cheapest_first;

    /* An Interest has missed the cache, and its in-record is in the entry. Where a peer's cache was
     * tried first and in vain, it is the entry's own copy. */
    enum interest_outcome (*on_interest)(struct pending_interest *pending);

    /* An upstream has refused, and its record has the reason. */
    void (*on_nack)(struct pending_interest *pending, struct pit_out *out);

    /* The rest may be NULL. */

    /* The face of an upstream that has not answered is down; or it is doubtful, and no other is up.
     */
    void (*on_failed_face)(struct pending_interest *pending, struct pit_out *out,
                           enum hop_state state);

    void (*on_timer)(struct pending_interest *pending);

    /* The entry is about to go, with Data from a face or unanswered. These two send nothing. The
     * face may have no out-record, and an entry that a peer's cache answers has had no other hook.
     */
    void (*on_data)(struct pending_interest *pending, uint32_t face);
    void (*on_expiry)(struct pending_interest *pending);
};

/* The next hops, cheapest first. They last until the hook returns. */
static ALWAYS_INLINE struct next_hops forwarding_routes(struct pending_interest *pending)
{
    if (!pending->routed)
        pending->engine->find_routes(pending);
    return pending->routes;
}
