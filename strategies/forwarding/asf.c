/* Adaptive smoothed-RTT forwarding, as in NFD (Lehman and others, "An Experimental Investigation of
 * Hyperbolic Routing with a Smart Forwarding Plane in NDN", 2016). An Interest goes to the next hop
 * that has been answering fastest for its prefix. Now and then a copy, the probe, goes to another.
 *
 * One Interest at a time to each next hop is watched with a timer. After a Nack, or several
 * timeouts in a row, the next hop counts as failed until it sends Data. */
#include "strategies/forwarding/steps.h"

enum { PROBING_INTERVAL = SUPPRESSION_PARAMETER_COUNT, MAX_TIMEOUTS };
enum { DEFAULT_PROBING_INTERVAL_MS = 60000, DEFAULT_MAX_TIMEOUTS = 3 };

#define FIRST_PROBE_WITHIN (5 * SECOND)

/* The values of `own` in a next hop's record, and in a prefix's. */
enum { HOP_HAS_FAILED = 1 };
enum { PROBING_HAS_STARTED = 1 };

/* In an entry's `scratch`. The key saves a FIB lookup for each Data. */
struct __attribute__((may_alias)) asf_entry {
    uint32_t prefix;  /* the key of the measurements; 0 until an Interest has been sent */
    uint32_t watched; /* the face that the entry's timer is for, or 0 */
};

/* In the order of preference for forwarding. */
enum standing { WORKING, UNMEASURED, FAILED };

struct ranked_hop {
    uint32_t face;
    enum standing standing;
    uint64_t rtt;               /* 0 unless it is WORKING */
    struct measurement *record; /* may be NULL */
};

static struct asf_entry *state_of(const struct pending_interest *pending)
{
    return (struct asf_entry *)&pending->entry->scratch;
}

static struct measurement *record_of(const struct pending_interest *pending, uint32_t face)
{
    return measurements_get(pending->engine->measurements, state_of(pending)->prefix, face,
                            pending->now);
}

static double parameter_of(const struct pending_interest *pending, unsigned place, double fallback)
{
    return parameter_or(pending->engine->parameters(pending), place, fallback);
}

/* ---- Ranking ---- */

static struct ranked_hop rank(const struct pending_interest *pending, uint32_t face,
                              enum hop_state state)
{
    struct ranked_hop hop = {.face = face, .standing = UNMEASURED};
    hop.record = measurements_find(pending->engine->measurements, state_of(pending)->prefix, face,
                                   pending->now);
    if (state == HOP_DOUBTFUL || (hop.record && READ_ONCE(hop.record->own) == HOP_HAS_FAILED))
        hop.standing = FAILED;
    else if (hop.record)
        hop.rtt = READ_ONCE(hop.record->rtt);
    if (hop.rtt)
        hop.standing = WORKING;
    return hop;
}

/* Of equals, the cheaper one comes first in the FIB. */
static bool is_better(const struct ranked_hop *hop, const struct ranked_hop *other)
{
    return hop->standing != other->standing ? hop->standing < other->standing
                                            : hop->rtt < other->rtt;
}

/* Its `face` is 0 if there is none. */
static struct ranked_hop best_hop(struct pending_interest *pending, enum hop_choice among)
{
    struct next_hops routes = forwarding_routes(pending);
    struct ranked_hop best = {0};
    for (size_t i = 0; i < routes.count; i++) {
        uint32_t face = routes.hops[i].face;
        enum hop_state state = pending->engine->hop_state(pending, face);
        if (state == HOP_UNUSABLE || (among == UNASKED_HOP && forwarding_has_asked(pending, face)))
            continue;
        struct ranked_hop hop = rank(pending, face, state);
        if (!best.face || is_better(&hop, &best))
            best = hop;
    }
    return best;
}

/* ---- Timeouts ---- */

/* A next hop's turn lasts until its watched Interest is answered or times out. */
static void watch(struct pending_interest *pending, struct ranked_hop hop, bool out_of_turn)
{
    struct measurement *record = hop.record ? hop.record : record_of(pending, hop.face);
    if (state_of(pending)->watched || (pending->now < READ_ONCE(record->next_turn) && !out_of_turn))
        return;
    uint64_t timeout = measurement_timeout(record);
    if (!measurement_take_turn(record, timeout, pending->now) && !out_of_turn)
        return;
    state_of(pending)->watched = hop.face;
    pending->engine->set_timer(pending, pending->now + timeout);
}

static void note_failure(struct measurement *record)
{
    WRITE_ONCE(record->own, HOP_HAS_FAILED);
    WRITE_ONCE(record->timeouts, 0);
}

static void on_timeout(struct pending_interest *pending)
{
    struct asf_entry *state = state_of(pending);
    if (!state->watched)
        return;
    struct measurement *record = record_of(pending, state->watched);
    state->watched = 0;
    double most = parameter_of(pending, MAX_TIMEOUTS, DEFAULT_MAX_TIMEOUTS);
    if ((double)measurement_add_timeout(record) >= most)
        note_failure(record);
}

/* ---- Probes ---- */

/* A next hop that was never measured comes first. Otherwise, of n in order of rank, the first is
 * drawn n times as often as the last, the second n - 1 times, and so on. */
static struct ranked_hop choose_probe(struct pending_interest *pending, uint32_t used)
{
    struct next_hops routes = forwarding_routes(pending);
    struct ranked_hop hops[NEXT_HOP_LIMIT];
    size_t count = 0;
    for (size_t i = 0; i < routes.count; i++) {
        uint32_t face = routes.hops[i].face;
        enum hop_state state = pending->engine->hop_state(pending, face);
        if (state == HOP_UNUSABLE || face == used)
            continue;
        struct ranked_hop hop = rank(pending, face, state);
        if (hop.standing == UNMEASURED)
            return hop;
        size_t at = count++;
        for (; at > 0 && is_better(&hop, &hops[at - 1]); at--)
            hops[at] = hops[at - 1];
        hops[at] = hop;
    }
    if (!count)
        return (struct ranked_hop){0};
    uint64_t draw = random_below(pending->engine->random, count * (count + 1) / 2);
    size_t chosen = 0;
    for (; chosen < count - 1 && draw >= count - chosen; chosen++)
        draw -= count - chosen;
    return hops[chosen];
}

/* The used next hop's record, which has just been read, notes until when no probe is due. That
 * saves reading the prefix's, except once a second to keep it alive. */
static void probe_if_due(struct pending_interest *pending, struct ranked_hop used)
{
    if (LIKELY(used.record && pending->now < READ_ONCE(used.record->own_time)))
        return;
    struct measurement *prefix = record_of(pending, 0);
    uint64_t due = READ_ONCE(prefix->next_turn);
    if (pending->now < due) {
        if (used.record)
            WRITE_ONCE(used.record->own_time, MIN(due, pending->now + SECOND));
        return;
    }
    if (READ_ONCE(prefix->own) != PROBING_HAS_STARTED) {
        uint64_t delay = random_below(pending->engine->random, FIRST_PROBE_WITHIN);
        measurement_take_turn(prefix, delay, pending->now);
        WRITE_ONCE(prefix->own, PROBING_HAS_STARTED);
        return;
    }
    struct ranked_hop hop = choose_probe(pending, used.face);
    if (!hop.face)
        return;
    double interval_ms = parameter_of(pending, PROBING_INTERVAL, DEFAULT_PROBING_INTERVAL_MS);
    if (measurement_take_turn(prefix, (uint64_t)(interval_ms * MILLISECOND), pending->now) &&
        pending->engine->send_probe(pending, hop.face))
        watch(pending, hop, true);
}

/* ---- The hooks ---- */

/* It goes at once to a next hop that has not had it. After those, each has its own suppression. */
static enum interest_outcome on_retransmission(struct pending_interest *pending)
{
    struct ranked_hop hop = best_hop(pending, UNASKED_HOP);
    if (!hop.face) {
        hop.face = forwarding_asked_longest_ago(pending);
        struct pit_out *out = pit_find_out(pending->entry, hop.face);
        if (out && pending->engine->stands_in(pending, out) &&
            forwarding_suppresses(pending, out->sent, &out->retransmissions))
            return INTEREST_AGGREGATED;
    }
    if (!pending->engine->send(pending, hop.face))
        return INTEREST_AGGREGATED;
    watch(pending, hop, false);
    return INTEREST_RETRANSMITTED;
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    state_of(pending)->prefix = (uint32_t)pending->engine->prefix(pending) | 1;
    if (UNLIKELY(forwarding_awaits_any(pending)))
        return on_retransmission(pending);
    struct ranked_hop hop = best_hop(pending, ANY_HOP);
    enum interest_outcome outcome = forwarding_send_or_refuse(pending, hop.face);
    if (UNLIKELY(!forwarding_awaits_any(pending)))
        return outcome;
    if (forwarding_routes(pending).count > 1)
        probe_if_due(pending, hop);
    watch(pending, hop, false);
    return outcome;
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    struct asf_entry *state = state_of(pending);
    if (state->prefix && !out->searched)
        note_failure(record_of(pending, out->face));
    if (state->watched == out->face)
        state->watched = 0;
    forwarding_pass_nacks_down(pending);
}

static void on_data(struct pending_interest *pending, uint32_t face)
{
    struct asf_entry *state = state_of(pending);
    const struct pit_out *out = pit_find_out(pending->entry, face);
    if (LIKELY(state->prefix && out && !out->searched)) {
        struct measurement *record = record_of(pending, face);
        measurement_add_rtt(record, pending->now - out->sent, pending->now);
        if (READ_ONCE(record->own) == HOP_HAS_FAILED)
            WRITE_ONCE(record->own, 0);
        if (state->watched == face) {
            state->watched = 0;
            WRITE_ONCE(record->next_turn, pending->now + MEASUREMENT_GAP);
        }
    }
    pending->lingers = state->watched;
}

const struct forwarding_strategy forward_asf = {
    .name = "asf",
    .version = 5,
    .parameters = (const struct strategy_parameter[]){SUPPRESSION_PARAMETERS,
                                                      {"probing-interval", 1000, 86400000},
                                                      {"max-timeouts", 0, 1000000},
                                                      {0}},
    .ranks_by_cost = true,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_failed_face = forwarding_fail_over,
    .on_timer = on_timeout,
    .on_data = on_data,
    .on_expiry = on_timeout,
};
