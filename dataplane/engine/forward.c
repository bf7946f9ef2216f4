/* Chooses where an Interest goes: the search policy, then best route or multicast. */
#include "dataplane/engine/upstream.h"
#include "ndn/encode.h"

/* With a ForwardingHint, the first of its names that has a route decides. */
static ALWAYS_INLINE struct next_hops find_routes(const struct engine *engine,
                                                  const struct packet *interest,
                                                  const struct name_search *search)
{
    const struct name_table *fib = &engine->tables->fib;
    if (LIKELY(!interest->hint_at))
        return fib_next_hops(search ? name_search_finish(fib, packet_name(interest), search)
                                    : name_table_longest(fib, packet_name(interest)));
    const struct name_row *row = NULL;
    struct name hint;
    for (struct cursor at = packet_hints(interest); !row && packet_next_hint(&at, &hint);)
        row = name_table_longest(fib, hint);
    return fib_next_hops(row);
}

/* For an Interest that was sent before, and may be a greedy one. */
static struct next_hops find_routes_again(struct engine *engine, const struct upstream *upstream,
                                          const struct name_search *search)
{
    return greedy_owns(engine->request.compiled_policy, upstream->interest)
               ? greedy_routes(engine, upstream->interest, upstream->from)
               : find_routes(engine, upstream->interest, search);
}

/* A refusal outlasts the record's lifetime, or each late Nack would be answered by asking again. */
static bool was_asked(const struct engine *engine, const struct pit_entry *entry, uint32_t face)
{
    const struct pit_out *out = pit_find_out(entry, face);
    return out && !out->searched && (out->nack || out->expiry > engine->now);
}

static ALWAYS_INLINE const struct face *cheapest(const struct engine *engine,
                                                 const struct upstream *upstream,
                                                 struct next_hops routes, bool unasked)
{
    const struct face *doubtful = NULL;
    for (size_t i = 0; i < routes.count; i++) {
        const struct face *face = eligible(engine, upstream, routes.hops[i].face);
        if (!face || (unasked && was_asked(engine, upstream->entry, face->id)))
            continue;
        if (LIKELY(READ_ONCE(face->state) == FACE_UP))
            return face;
        doubtful = doubtful ? doubtful : face;
    }
    return doubtful;
}

const struct face *forward_next_hop(const struct engine *engine, const struct work *work)
{
    const struct face *from = work->face;
    struct upstream upstream = upstream_of(work->packet, NULL, from->id, from->flags & FACE_LOCAL);
    return cheapest(engine, &upstream, find_routes(engine, work->packet, NULL), false);
}

static const struct face *asked_longest_ago(const struct engine *engine,
                                            const struct upstream *upstream,
                                            struct next_hops routes)
{
    const struct face *chosen = NULL;
    uint64_t earliest = UINT64_MAX;
    for (size_t i = 0; i < routes.count; i++) {
        const struct face *face = eligible(engine, upstream, routes.hops[i].face);
        const struct pit_out *out = face ? pit_find_out(upstream->entry, face->id) : NULL;
        if (out && out->sent < earliest)
            chosen = face, earliest = out->sent;
    }
    return chosen;
}

/* Whether the Interest at hand can wait for the answer to one that was sent. Otherwise a client
 * could keep a name from everyone, by asking again and again in a way that finds nothing. */
static bool stands_in(const struct engine *engine, const struct pit_out *out,
                      const struct packet *interest)
{
    uint32_t reach = reach_of(engine, interest);
    uint64_t long_enough = MIN(interest->lifetime_ms * MILLISECOND / 2, SECOND);
    return (out->reach & ~REACH_HOPS) == (reach & ~REACH_HOPS) &&
           (out->reach & REACH_HOPS) <= (reach & REACH_HOPS) &&
           out->expiry - out->sent >= long_enough;
}

static COLD bool a_probe_stands_in(const struct engine *engine, const struct upstream *upstream)
{
    for (const struct pit_out *out = upstream->entry->out; out; out = out->next)
        if (out_is_pending(engine, out) && stands_in(engine, out, upstream->interest))
            return true;
    return false;
}

/* Returns whether a retransmission is held back; one that is not doubles the wait for the next. */
static bool suppress(const struct engine *engine, uint64_t last_sent, uint8_t *retransmissions)
{
    const struct tables_options *options = &engine->tables->options;
    uint64_t wait = options->suppression_least << *retransmissions;
    if (engine->now - last_sent < MIN(wait, options->suppression_most))
        return true;
    *retransmissions += wait && wait < options->suppression_most;
    return false;
}

/* Until when other downstreams wait for the answer that a face owes. */
static uint64_t others_wait_until(const struct upstream *upstream, const struct face *face)
{
    const struct pit_out *out = pit_find_out(upstream->entry, face->id);
    if (!out || out->nack)
        return 0;
    uint64_t until = 0;
    for (const struct pit_in *in = upstream->entry->in; in && until < out->expiry; in = in->next)
        if (in->face != upstream->from)
            until = MAX(until, in->expiry);
    return MIN(until, out->expiry);
}

static COLD bool send_prolonged(struct engine *engine, struct upstream upstream,
                                const struct face *face, uint32_t lifetime_ms)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct packet copy = *upstream.interest;
    copy.wire = wire;
    copy.size = (uint16_t)encode_with_lifetime(wire, upstream.interest, lifetime_ms);
    if (!copy.size || packet_decode_network(&copy) != DROP_NONE)
        return false;
    upstream.interest = &copy;
    return send_upstream(engine, &upstream, face, false);
}

/* The next router forgets the earlier Interest when this one comes. So this one's lifetime is
 * raised where it would cut other downstreams' wait short. */
static bool send_again(struct engine *engine, const struct upstream *upstream,
                       const struct face *face, bool last)
{
    uint64_t until = others_wait_until(upstream, face);
    if (until <= engine->now + upstream->interest->lifetime_ms * MILLISECOND)
        return send_upstream(engine, upstream, face, last);
    uint64_t lifetime_ms = round_up(until - engine->now, MILLISECOND) / MILLISECOND;
    return send_prolonged(engine, *upstream, face, (uint32_t)lifetime_ms);
}

static void refuse(struct engine *engine, const struct upstream *upstream, enum drop why,
                   enum nack_reason reason)
{
    struct pit_entry *entry = upstream->entry;
    drop(engine, why);
    nack_downstream(engine, entry, pit_find_in(entry, upstream->from), reason, 0);
    if (!entry->in)
        entry_finish(engine, entry, true);
}

static ALWAYS_INLINE void forward_new(struct engine *engine, const struct upstream *upstream,
                                      struct next_hops routes)
{
    const struct face *face = cheapest(engine, upstream, routes, false);
    if (LIKELY(face)) {
        if (UNLIKELY(!send_upstream(engine, upstream, face, true)))
            refuse(engine, upstream, DROP_PIT_FULL, NACK_CONGESTION);
    } else if (upstream->out_of_hops && routes.count) {
        drop(engine,
             DROP_HOP_LIMIT); /* it waits, as in NFD, for Data that another Interest brings */
    } else {
        refuse(engine, upstream, DROP_NO_ROUTE, NACK_NO_ROUTE);
    }
}

/* A retransmission tries the next hops in turn. If it can go nowhere, it waits with the others. */
static void forward_again(struct engine *engine, const struct upstream *upstream,
                          const struct name_search *search)
{
    struct pit_entry *entry = upstream->entry;
    const struct pit_out *last = NULL;
    for (const struct pit_out *out = entry->out; out; out = out->next)
        if (stands_in(engine, out, upstream->interest) && (!last || out->sent > last->sent))
            last = out;
    const struct face *face = NULL;
    if (!last || !suppress(engine, last->sent, &entry->retransmissions)) {
        struct next_hops routes = find_routes_again(engine, upstream, search);
        face = cheapest(engine, upstream, routes, true);
        face = face ? face : asked_longest_ago(engine, upstream, routes);
    }
    if (face && send_again(engine, upstream, face, true))
        COUNTER_ADD(engine->counters.pit_retransmitted, 1);
    else
        COUNTER_ADD(engine->counters.pit_aggregated, 1);
}

/* As in NFD, multicast sends no Nack: its applications expect Interests to stay pending. */
static void forward_multicast(struct engine *engine, const struct upstream *upstream,
                              struct next_hops routes)
{
    size_t usable = 0, due = 0, sent = 0;
    bool again = upstream->entry->out;
    for (size_t i = 0; i < routes.count; i++) {
        const struct face *face = eligible(engine, upstream, routes.hops[i].face);
        if (!face)
            continue;
        usable++;
        struct pit_out *out = pit_find_out(upstream->entry, face->id);
        if (out && stands_in(engine, out, upstream->interest) &&
            suppress(engine, out->sent, &out->retransmissions))
            continue;
        due++;
        sent += send_again(engine, upstream, face, i + 1 == routes.count);
    }
    if (!usable)
        drop(engine, upstream->out_of_hops && routes.count ? DROP_HOP_LIMIT : DROP_NO_ROUTE);
    else if (!due)
        COUNTER_ADD(engine->counters.pit_aggregated, 1);
    else
        COUNTER_ADD(engine->counters.pit_retransmitted, again && sent);
    drops_add(&engine->counters.drops, DROP_PIT_FULL, due - sent);
}

/* The way from a fetch's target to the origin may start back along the way that it came. It takes
 * a new nonce there: should the client's router give the fetch up, a forwarder that knows nothing
 * of legs would see the old one twice, and call it a loop. */
static __attribute__((noinline)) void forward_onward(struct engine *engine, struct work *work,
                                                     struct pit_entry *entry, bool pending)
{
    struct packet *interest = work->packet;
    const struct name_search *search = work->routed ? &work->route : NULL;
    struct upstream upstream =
        upstream_of(interest, entry, work->face->id, work->face->flags & FACE_LOCAL);
    if (upstream.cooperation.marks & MARK_FETCH) {
        upstream.cooperation.marks &= ~MARK_FETCH;
        upstream.may_return = true;
        interest->nonce = (uint32_t)random_next(&engine->random);
        memcpy(interest->wire + interest->nonce_at, &interest->nonce, sizeof interest->nonce);
    }
    if (pending)
        forward_again(engine, &upstream, search);
    else
        forward_new(engine, &upstream, find_routes(engine, interest, search));
}

/* A name under the greedy prefix takes no detour, and is never multicast. */
static __attribute__((noinline)) void forward_greedy(struct engine *engine, struct work *work,
                                                     struct pit_entry *entry, bool pending)
{
    const struct face *from = work->face;
    struct upstream upstream = upstream_of(work->packet, entry, from->id, from->flags & FACE_LOCAL);
    if (UNLIKELY(greedy_take_update(engine, work->packet, from)))
        entry_finish(engine, entry, false);
    else if (pending)
        forward_again(engine, &upstream, NULL);
    else
        forward_new(engine, &upstream, greedy_routes(engine, work->packet, from->id));
}

void forward_interest(struct engine *engine, struct work *work, struct pit_entry *entry)
{
    const struct face *from = work->face;
    struct upstream upstream = upstream_of(work->packet, entry, from->id, from->flags & FACE_LOCAL);
    const struct name_search *search = work->routed ? &work->route : NULL;
    struct prefix_strategy strategy = entry_context(entry).strategy;
    bool pending = false, probing = false;
    for (const struct pit_out *out = entry->out; out; out = out->next) {
        pending |= out_is_pending(engine, out) && !out->searched;
        probing |= out_is_pending(engine, out) && out->searched;
    }

    if (UNLIKELY(entry->leg & (LEG_PROBE | LEG_ONWARD))) {
        if (entry->leg & LEG_PROBE)
            search_relay(engine, work, entry, strategy.search);
        else
            forward_onward(engine, work, entry, pending);
    } else if (greedy_owns(engine->request.compiled_policy, work->packet)) {
        forward_greedy(engine, work, entry, pending);
    } else if (UNLIKELY(strategy.forwarding == FORWARD_MULTICAST)) {
        forward_multicast(engine, &upstream, find_routes(engine, work->packet, search));
    } else if (pending) {
        forward_again(engine, &upstream, search);
    } else if (UNLIKELY(probing) && !a_probe_stands_in(engine, &upstream)) {
        /* Not another probe: one that failed would fall back on the entry's first Interest. */
        forward_new(engine, &upstream, find_routes(engine, work->packet, search));
    } else if (UNLIKELY(probing) && detour_is_affordable(engine, work->packet)) {
        COUNTER_ADD(engine->counters.pit_aggregated, 1);
    } else {
        struct next_hops routes = find_routes(engine, work->packet, search);
        if (LIKELY(!search_policies[strategy.search]->choose) ||
            !search_start(engine, work, entry, strategy.search,
                          cheapest(engine, &upstream, routes, false)))
            forward_new(engine, &upstream, routes);
    }
}

bool forward_elsewhere(struct engine *engine, struct pit_entry *entry, uint32_t nonce,
                       enum face_state worst)
{
    if (entry->leg & LEG_PROBE)
        return false;
    struct entry_context context = entry_context(entry);
    struct packet interest;
    entry_interest(entry, nonce, &interest);
    interest.link.cooperation = context.cooperation;
    interest.link.cooperation.marks &= ~MARK_FETCH;
    struct upstream upstream = upstream_of(&interest, entry, 0, context.from_local);
    const struct face *face =
        cheapest(engine, &upstream, find_routes_again(engine, &upstream, NULL), true);
    if (!face || READ_ONCE(face->state) > worst || !send_upstream(engine, &upstream, face, false))
        return false;
    COUNTER_ADD(engine->counters.pit_rerouted, 1);
    return true;
}
