#include "dataplane/engine/forward.h"

#include "dataplane/engine/cooperation.h"
#include "dataplane/engine/health.h"
#include "dataplane/engine/linger.h"
#include "ndn/encode.h"
#include "strategies/forwarding/steps.h"

/* ---- Sending ---- */

static ALWAYS_INLINE const struct face *eligible(const struct upstream *upstream, uint32_t id)
{
    const struct pending_interest *pending = &upstream->pending;
    const struct face *face = live_face(upstream->engine, id);
    if (!face || (upstream->local_only && !(face->flags & FACE_LOCAL)))
        return NULL;
    if (LIKELY(pending->from))
        return id != pending->from || upstream->may_return ? face : NULL;
    /* The entry's own copy speaks for all its downstreams, so it goes back to none of them. */
    return pit_find_in(pending->entry, id) ? NULL : face;
}

/* Lets failover work in a full PIT, where a face that failed no longer needs its record. */
static COLD struct pit_out *take_over_record(const struct engine *engine, struct pit_entry *entry,
                                             uint32_t face)
{
    struct pit_out *out = entry->out;
    while (out && live_face(engine, out->face))
        out = out->next;
    if (out) {
        out->face = face;
        out->retransmissions = 0;
    }
    return out;
}

static COLD uint32_t limited_reach(const struct engine *engine, const struct packet *interest)
{
    uint32_t reach =
        interest->hop_limit_at ? UINT8_MAX - interest->wire[interest->hop_limit_at] : 0;
    if (!interest->hint_at)
        return reach;
    struct cursor hints = packet_hints(interest);
    uint64_t sum = name_hash((struct name){hints.at, cursor_left(hints)}, engine->hash_seed);
    return reach | (uint32_t)(sum | 1) << 8;
}

static ALWAYS_INLINE uint32_t reach_of(const struct engine *engine, const struct packet *interest)
{
    return UNLIKELY(interest->hop_limit_at | interest->hint_at) ? limited_reach(engine, interest)
                                                                : 0;
}

static ALWAYS_INLINE void fill_record(const struct engine *engine, const struct packet *interest,
                                      struct pit_out *out)
{
    out->sent = engine->now;
    out->expiry = engine->now + MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    out->nonce = interest->nonce;
    out->nack = 0;
    out->searched = false;
    out->marks = 0;
    out->reach = reach_of(engine, interest);
}

/* A record holds one nonce. Discoveries go round every loop of the network, where two for one name
 * would keep replacing each other's, and so multiply at each router without end. */
static COLD void note_resending(const struct upstream *upstream, const struct pit_out *earlier,
                                uint32_t nonce)
{
    struct engine *engine = upstream->engine;
    const struct pit_entry *entry = upstream->pending.entry;
    if (upstream->strategy->learns_routes && earlier->nonce != nonce)
        dead_nonces_add(&engine->dead_nonces, nonce_key(entry->hash, entry->leg, earlier->nonce),
                        engine->now, engine->now);
}

static struct pit_out *record(struct upstream *upstream, const struct packet *interest,
                              const struct face *face)
{
    struct engine *engine = upstream->engine;
    struct pit_entry *entry = upstream->pending.entry;
    const struct pit_out *earlier = pit_find_out(entry, face->id);
    if (UNLIKELY(earlier))
        note_resending(upstream, earlier, interest->nonce);
    struct pit_out *out = pit_add_out(&engine->pit, entry, face->id);
    if (!out)
        out = take_over_record(engine, entry, face->id);
    if (!out)
        return NULL;
    fill_record(engine, interest, out);
    out->marks = earlier ? OUT_RESENT : 0;
    return out;
}

/* `spent` is the Interest, where its buffer may go with it. */
static ALWAYS_INLINE void emit(const struct upstream *upstream, const struct packet *interest,
                               const struct face *face, struct packet *spent)
{
    struct engine *engine = upstream->engine;
    uint16_t worker = (uint16_t)engine->worker;
    uint32_t ref = slab_ref(&engine->pit.slab, upstream->pending.entry);
    struct link_header header;
    link_header_clear(&header);
    header.token_size = TOKEN_SIZE;
    memcpy(mempcpy(header.token, &worker, sizeof worker), &ref, sizeof ref);
    header.congestion_mark = interest->link.congestion_mark;
    header.cooperation = cooperation_header_for(face, &interest->link.cooperation);
    header.flags = upstream->pending.follows_route ? LINK_NON_DISCOVERY : 0;
    tell_incoming_face(face, &header, interest->face);
    struct outgoing outgoing = {.face = face,
                                .header = &header,
                                .wire = interest->wire,
                                .size = interest->size,
                                .spent = spent};
    transmit(engine, &outgoing, PACKET_INTEREST);
}

static __attribute__((noinline)) void
emit_copy(const struct upstream *upstream, const struct packet *interest, const struct face *face)
{
    emit(upstream, interest, face, NULL);
}

struct pit_out *upstream_send(struct upstream *upstream, const struct face *face)
{
    struct pit_out *out = record(upstream, upstream->interest, face);
    if (UNLIKELY(!out))
        return NULL;
    if (UNLIKELY(upstream->next))
        emit_copy(upstream, upstream->interest, upstream->next);
    upstream->next = face;
    return out;
}

/* Until when other downstreams wait for the answer that a face owes. */
static uint64_t others_wait_until(const struct pending_interest *pending, const struct face *face)
{
    const struct pit_out *out = pit_find_out(pending->entry, face->id);
    if (!out || out->nack)
        return 0;
    uint64_t until = 0;
    for (const struct pit_in *in = pending->entry->in; in && until < out->expiry; in = in->next)
        if (in->face != pending->from)
            until = MAX(until, in->expiry);
    return MIN(until, out->expiry);
}

/* The next router forgets the earlier Interest when this one comes. So this one's lifetime is
 * raised where it would cut other downstreams' wait short. */
static bool send_again(struct upstream *upstream, const struct face *face)
{
    uint64_t now = upstream->pending.now, until = others_wait_until(&upstream->pending, face);
    if (until <= now + upstream->interest->lifetime_ms * MILLISECOND)
        return upstream_send(upstream, face);

    uint8_t wire[PACKET_SIZE_LIMIT];
    uint64_t lifetime_ms = round_up(until - now, MILLISECOND) / MILLISECOND;
    struct packet prolonged = *upstream->interest;
    prolonged.wire = wire;
    prolonged.size =
        (uint16_t)encode_with_lifetime(wire, upstream->interest, (uint32_t)lifetime_ms);
    if (!prolonged.size || packet_decode_network(&prolonged) != DROP_NONE ||
        !record(upstream, &prolonged, face))
        return false;
    emit_copy(upstream, &prolonged, face);
    return true;
}

/* ---- What a strategy may call ---- */

static struct upstream *upstream_of(const struct pending_interest *pending)
{
    return (struct upstream *)pending;
}

/* With a ForwardingHint, the first of its names that has a route decides. */
static ALWAYS_INLINE void route_by_fib(struct upstream *upstream)
{
    const struct name_table *fib = &upstream->engine->tables->fib;
    const struct packet *interest = upstream->interest;
    const struct name_row *row = NULL;
    if (UNLIKELY(interest->hint_at)) {
        struct name hint;
        for (struct cursor at = packet_hints(interest); !row && packet_next_hint(&at, &hint);)
            row = name_table_longest(fib, hint);
    } else if (LIKELY(upstream->search)) {
        row = name_search_finish(fib, packet_name(interest), upstream->search);
    } else {
        row = name_table_longest(fib, packet_name(interest));
    }
    upstream->route = row;
    upstream->pending.routes = fib_next_hops(row);
    upstream->pending.routed = true;
}

/* That of the downstream that came last; or, where all have left, of the upstream asked last. */
static uint32_t latest_nonce(const struct pit_entry *entry)
{
    if (entry->in)
        return entry->in->nonce;
    return entry->out ? entry->out->nonce : 0;
}

/* The entry's own copy follows routes only on behalf of a downstream whose Interest does. */
static bool follows_routes(const struct pending_interest *pending)
{
    if (cooperation_only_looks(pending->entry))
        return false;
    const struct pit_in *in = pending->entry->in;
    while (in && in->marks & IN_NEXT_HOP)
        in = in->next;
    return in;
}

static void find_routes(struct pending_interest *pending)
{
    struct upstream *upstream = upstream_of(pending);
    if (!upstream->interest->wire)
        entry_interest(pending->entry, latest_nonce(pending->entry), upstream->interest);
    pending->routed = true;
    upstream->route = NULL;
    if (!follows_routes(pending))
        pending->routes = fib_next_hops(NULL);
    else if (cooperation_has_routes(upstream->engine, upstream->interest))
        pending->routes = cooperation_routes(upstream->engine, upstream->interest, pending->from);
    else
        route_by_fib(upstream);
}

static enum hop_state hop_state(const struct pending_interest *pending, uint32_t id)
{
    const struct face *face = eligible(upstream_of(pending), id);
    if (UNLIKELY(!face))
        return HOP_UNUSABLE;
    return READ_ONCE(face->state) == FACE_UP ? HOP_UP : HOP_DOUBTFUL;
}

static bool send_interest(struct pending_interest *pending, uint32_t id)
{
    struct upstream *upstream = upstream_of(pending);
    const struct face *face = eligible(upstream, id);
    if (!face)
        return false;
    bool sent = send_again(upstream, face);
    if (!sent)
        upstream->unrecorded++;
    else if (!pending->from)
        COUNTER_ADD(upstream->engine->counters.pit_rerouted, 1);
    return sent;
}

/* Call it before the Interest's bytes change. */
static void catch_up(struct upstream *upstream)
{
    if (upstream->next)
        emit_copy(upstream, upstream->interest, upstream->next);
    upstream->next = NULL;
}

static void set_nonce(struct packet *interest, uint32_t nonce)
{
    interest->nonce = nonce;
    memcpy(interest->wire + interest->nonce_at, &nonce, sizeof nonce);
}

static bool send_probe(struct pending_interest *pending, uint32_t id)
{
    struct upstream *upstream = upstream_of(pending);
    uint32_t nonce = upstream->interest->nonce;
    catch_up(upstream);
    set_nonce(upstream->interest, (uint32_t)random_next(&upstream->engine->random));
    bool sent = send_interest(pending, id);
    catch_up(upstream);
    set_nonce(upstream->interest, nonce);
    return sent;
}

static size_t broadcast(struct pending_interest *pending)
{
    const struct face_slots *slots = &upstream_of(pending)->engine->tables->faces;
    size_t sent = 0;
    for (uint32_t slot = 0; slot <= MIN(slots->mask, READ_ONCE(slots->most_id)); slot++) {
        const struct face *face = READ_PUBLISHED(slots->at[slot]);
        if (face && !(face->flags & FACE_LOCAL))
            sent += send_interest(pending, face->id);
    }
    return sent;
}

static void send_nack(struct pending_interest *pending, struct pit_in *in, enum nack_reason reason)
{
    struct upstream *upstream = upstream_of(pending);
    catch_up(upstream); /* a Nack is made from the entry's own copy, and changes its nonce */
    nack_downstream(upstream->engine, pending->entry, in, reason, upstream->nack_mark);
    set_nonce(upstream->interest, upstream->interest->nonce);
}

static void announce(struct pending_interest *pending, struct pit_in *in)
{
    struct upstream *upstream = upstream_of(pending);
    if (discovery_defer_answer(upstream->engine, upstream->data, in))
        pit_remove_in(&upstream->engine->pit, pending->entry, in);
}

/* If the report is lost, the next Nack makes another. */
static void forget_route(struct pending_interest *pending, uint32_t face)
{
    struct upstream *upstream = upstream_of(pending);
    struct packet refused = *upstream->interest;
    refused.face = face;
    report_to_driver(upstream->engine, REPORT_BROKEN_ROUTE, &refused);
}

/* If an Interest waited for just any earlier one, a client could keep a name from everyone, by
 * asking again and again in a way that finds nothing. */
static bool stands_in(const struct pending_interest *pending, const struct pit_out *out)
{
    const struct upstream *upstream = upstream_of(pending);
    uint32_t reach = reach_of(upstream->engine, upstream->interest);
    uint64_t long_enough = MIN(upstream->interest->lifetime_ms * MILLISECOND / 2, SECOND);
    return (out->reach & ~REACH_HOPS) == (reach & ~REACH_HOPS) &&
           (out->reach & REACH_HOPS) <= (reach & REACH_HOPS) &&
           out->expiry - out->sent >= long_enough;
}

static void set_timer(struct pending_interest *pending, uint64_t time)
{
    pit_set_alarm(&upstream_of(pending)->engine->pit, pending->entry, time);
}

/* Each strategy has its own measurements. */
static uint64_t key_of(const struct pending_interest *pending, struct name name)
{
    return name_hash(name, upstream_of(pending)->engine->hash_seed +
                               entry_context(pending->entry)->strategy.forwarding);
}

/* Names that have no route in the FIB share one prefix. */
static uint64_t prefix_hash_of(struct pending_interest *pending)
{
    const struct upstream *upstream = upstream_of(pending);
    forwarding_routes(pending);
    struct name prefix = upstream->route ? name_row_name(upstream->route)
                                         : (struct name){upstream->interest->wire, 0};
    return key_of(pending, prefix);
}

/* Where the prefix has chosen another strategy since the entry was made, they are that one's. */
static const struct parameter_values *parameters_of(const struct pending_interest *pending)
{
    const struct upstream *upstream = upstream_of(pending);
    const struct engine *engine = upstream->engine;
    struct strategy_in_force now =
        choices_find(&engine->tables->strategies, pit_entry_name(pending->entry), engine->strategy);
    bool same = forwarding_strategies[now.strategy.forwarding] == upstream->strategy;
    return same ? now.parameters : &no_parameters;
}

void forward_attach(struct engine *engine)
{
    const struct tables *tables = engine->tables;
    engine->forwarding_calls = (struct forwarding_calls){
        .find_routes = find_routes,
        .hop_state = hop_state,
        .send = send_interest,
        .send_probe = send_probe,
        .broadcast = broadcast,
        .nack = send_nack,
        .stands_in = stands_in,
        .set_timer = set_timer,
        .prefix = prefix_hash_of,
        .key_of = key_of,
        .announce = announce,
        .forget_route = forget_route,
        .parameters = parameters_of,
        .measurements = &tables->measurements,
        .random = &engine->random,
        .suppression_least = tables->options.suppression_least,
        .suppression_most = tables->options.suppression_most,
    };
}

/* ---- Running the hooks ---- */

/* Field by field, since only some need a value. */
static ALWAYS_INLINE void start(struct upstream *upstream, struct engine *engine,
                                struct packet *interest, struct pit_entry *entry, bool from_local)
{
    struct name name = packet_name(interest);
    bool out_of_hops = interest->hop_limit_at && !interest->wire[interest->hop_limit_at];
    upstream->pending.engine = &engine->forwarding_calls;
    upstream->pending.entry = entry;
    upstream->pending.now = engine->now;
    upstream->pending.from = interest->face;
    upstream->pending.out_of_hops = out_of_hops;
    upstream->pending.finished = false;
    upstream->pending.follows_route = false;
    upstream->pending.routed = false;
    upstream->engine = engine;
    upstream->interest = interest;
    upstream->search = NULL;
    upstream->next = NULL;
    upstream->unrecorded = 0;
    upstream->nack_mark = 0;
    upstream->may_return = false;
    upstream->local_only = out_of_hops || is_localhost(name) || (is_localhop(name) && !from_local);
}

/* With the entry's own copy of its Interest, which is decoded into *copy. */
static void start_from_entry(struct upstream *upstream, struct engine *engine,
                             struct pit_entry *entry, uint32_t nonce, struct packet *copy)
{
    const struct entry_context *context = entry_context(entry);
    entry_interest(entry, nonce, copy);
    copy->link.cooperation = cooperation_resend_header(context->cooperation);
    start(upstream, engine, copy, entry, context->from_local);
    copy->face = entry->owner;
    upstream->pending.is_discovery = false;
    upstream->strategy = entry_forwarding(entry);
}

/* As if one downstream had just sent its Interest again. False if that one no longer waits, or has
 * chosen its own next hop. */
static bool start_for_downstream(struct upstream *upstream, struct engine *engine,
                                 struct pit_entry *entry, const struct pit_in *in,
                                 struct packet *copy)
{
    const struct face *face = live_face(engine, in->face);
    if (!face || in->expiry <= engine->now || in->marks & IN_NEXT_HOP)
        return false;
    entry_interest(entry, in->nonce, copy);
    copy->link.cooperation = cooperation_resend_header(entry_context(entry)->cooperation);
    copy->face = in->face;
    start(upstream, engine, copy, entry, face->flags & FACE_LOCAL);
    upstream->strategy = entry_forwarding(entry);
    return true;
}

/* Returns whether the entry is still there. */
static ALWAYS_INLINE bool finish(struct upstream *upstream)
{
    if (LIKELY(upstream->next))
        emit(upstream, upstream->interest, upstream->next,
             upstream->pending.from ? upstream->interest : NULL);
    if (LIKELY(!upstream->pending.finished))
        return true;
    entry_finish(upstream->engine, upstream->pending.entry, true);
    return false;
}

static COLD void count_outcome(struct upstream *upstream, enum interest_outcome outcome)
{
    struct engine *engine = upstream->engine;
    if (outcome == INTEREST_AGGREGATED) {
        COUNTER_ADD(engine->counters.pit_aggregated, 1);
        return;
    }
    drops_add(&engine->counters.drops, DROP_PIT_FULL, upstream->unrecorded);
    if (outcome == INTEREST_RETRANSMITTED)
        COUNTER_ADD(engine->counters.pit_retransmitted, 1);
    if (outcome == INTEREST_UNROUTABLE) {
        bool has_routes = forwarding_routes(&upstream->pending).count;
        drop(engine, upstream->pending.out_of_hops && has_routes ? DROP_HOP_LIMIT : DROP_NO_ROUTE);
    }
}

/* What a strategy asks for with `cheapest_first`. Returns false where its hook must decide. */
static ALWAYS_INLINE bool send_cheapest_first(struct upstream *upstream)
{
    struct pit_entry *entry = upstream->pending.entry;
    if (!upstream->strategy->cheapest_first || entry->out)
        return false;
    struct next_hops routes = forwarding_routes(&upstream->pending);
    const struct face *face = routes.count ? eligible(upstream, routes.hops->face) : NULL;
    if (UNLIKELY(!face || READ_ONCE(face->state) != FACE_UP))
        return false;
    fill_record(upstream->engine, upstream->interest, pit_add_first_out(entry, face->id));
    emit(upstream, upstream->interest, face, upstream->interest);
    return true;
}

static __attribute__((noinline)) void ask_strategy(struct upstream *upstream)
{
    struct pit_entry *entry = upstream->pending.entry;
    struct sweep *sweep = &upstream->engine->sweep;
    if (UNLIKELY(entry->out))
        health_note_silence(upstream->engine, entry);
    if (upstream->strategy->on_new_routes)
        sweep->routes_wanted_until = MAX(sweep->routes_wanted_until, entry->expiry);
    upstream->pending.is_discovery = !(upstream->interest->link.flags & LINK_NON_DISCOVERY);
    enum interest_outcome outcome = upstream->strategy->on_interest(&upstream->pending);
    if (UNLIKELY(outcome != INTEREST_FORWARDED || upstream->unrecorded))
        count_outcome(upstream, outcome);
}

/* An application's NextHopFaceId overrides the strategy. A Nack for an unusable face would also end
 * the application's other Interests for the name, so this one just waits. */
static COLD void forward_as_told(struct upstream *upstream)
{
    const struct link_header *link = &upstream->interest->link;
    upstream->may_return = true;
    if (!send_interest(&upstream->pending, link->face))
        drop(upstream->engine, upstream->unrecorded ? DROP_PIT_FULL : DROP_NO_ROUTE);
    else if (link->flags & LINK_NO_CACHE) /* from engine_ask_face */
        pit_find_out(upstream->pending.entry, link->face)->reach = REACH_DISTRUSTED;
    finish(upstream);
}

void forward_interest(struct engine *engine, struct work *work, struct pit_entry *entry)
{
    struct upstream upstream;
    start(&upstream, engine, work->packet, entry, work->face->flags & FACE_LOCAL);
    upstream.strategy = entry_forwarding(entry);
    if (UNLIKELY(work->packet->link.flags & LINK_NEXT_HOP)) {
        forward_as_told(&upstream);
        return;
    }
    if (LIKELY(work->routed))
        upstream.search = &work->route;
    /* Nearly every new Interest needs its routes, and this way finds them without a call. */
    bool is_plain = cooperation_is_idle(engine, work->packet, entry);
    if (LIKELY(is_plain))
        route_by_fib(&upstream);
    if (LIKELY(is_plain) || !cooperation_diverts(&upstream, work)) {
        if (LIKELY(send_cheapest_first(&upstream)))
            return;
        ask_strategy(&upstream);
    }
    finish(&upstream);
}

bool forward_after_nack(struct engine *engine, struct pit_entry *entry, struct pit_out *out,
                        uint8_t congestion_mark)
{
    struct upstream upstream;
    struct packet copy;
    start_from_entry(&upstream, engine, entry, out->nonce, &copy);
    upstream.nack_mark = congestion_mark;
    if (out->searched && !cooperation_only_looks(entry))
        upstream.strategy->on_interest(&upstream.pending);
    else
        upstream.strategy->on_nack(&upstream.pending, out);
    return finish(&upstream);
}

/* A nonce that is on its way elsewhere would meet itself, and might turn back the better copy. */
static bool is_worth_retrying(const struct engine *engine, const struct pit_entry *entry,
                              const struct pit_in *in)
{
    for (const struct pit_out *out = entry->out; out; out = out->next)
        if (out->nonce == in->nonce && pit_out_is_pending(out, engine->now))
            return false;
    return !(in->marks & IN_DUPLICATE);
}

bool forward_with_another_nonce(struct engine *engine, struct pit_entry *entry, struct pit_out *out)
{
    if (out->searched || entry->leg)
        return false;
    for (struct pit_in *in = entry->in; in; in = in->next)
        if (in->nonce == out->nonce)
            in->marks |= IN_DUPLICATE;
    struct upstream upstream;
    struct packet copy;
    for (const struct pit_in *in = entry->in; in; in = in->next) {
        if (!is_worth_retrying(engine, entry, in) ||
            !start_for_downstream(&upstream, engine, entry, in, &copy))
            continue;
        upstream.pending.follows_route =
            upstream.strategy->learns_routes && forwarding_routes(&upstream.pending).count;
        if (!send_interest(&upstream.pending, out->face))
            continue;
        COUNTER_ADD(engine->counters.pit_retransmitted, 1);
        catch_up(&upstream);
        return true;
    }
    return false;
}

void forward_after_new_routes(struct engine *engine, struct pit_entry *entry)
{
    if (!entry_forwarding(entry)->on_new_routes)
        return;
    struct upstream upstream;
    struct packet copy;
    for (const struct pit_in *in = entry->in; in; in = in->next) {
        if (!start_for_downstream(&upstream, engine, entry, in, &copy))
            continue;
        upstream.strategy->on_new_routes(&upstream.pending);
        catch_up(&upstream);
    }
}

/* Returns whether the entry is still there. */
static bool tell_of_failed_face(struct engine *engine, struct pit_entry *entry, struct pit_out *out,
                                enum hop_state state)
{
    if (!entry_forwarding(entry)->on_failed_face)
        return true;
    struct upstream upstream;
    struct packet copy;
    start_from_entry(&upstream, engine, entry, out->nonce, &copy);
    upstream.strategy->on_failed_face(&upstream.pending, out, state);
    return finish(&upstream);
}

void forward_after_failed_faces(struct engine *engine, struct pit_entry *entry)
{
    struct pit_out *doubtful = NULL;
    bool any_other = false;
    if (entry->expiry <= engine->now || entry_lingers(entry))
        return;
    for (struct pit_out *out = entry->out; out; out = out->next) {
        if (!pit_out_is_pending(out, engine->now))
            continue;
        const struct face *face = live_face(engine, out->face);
        bool is_up = face && READ_ONCE(face->state) == FACE_UP;
        /* A detour has the routes to fall back on, and need not hope for a doubtful face. */
        if (face && !is_up && !out->searched) {
            doubtful = out;
            continue;
        }
        any_other = true;
        if (is_up)
            continue;
        bool remains = out->searched ? nack_upstream_failed(engine, entry, out, NACK_NO_ROUTE, 0)
                                     : tell_of_failed_face(engine, entry, out, HOP_UNUSABLE);
        if (!remains)
            return;
    }
    if (doubtful && !any_other)
        tell_of_failed_face(engine, entry, doubtful, HOP_DOUBTFUL);
}

void forward_after_alarm(struct engine *engine, struct pit_entry *entry)
{
    struct upstream upstream;
    struct packet copy;
    pit_set_alarm(&engine->pit, entry, NO_ALARM);
    health_note_silence(engine, entry);
    start_from_entry(&upstream, engine, entry, latest_nonce(entry), &copy);
    if (upstream.strategy->on_timer)
        upstream.strategy->on_timer(&upstream.pending);
    finish(&upstream);
}

/* The hook cannot send, so it needs only some fields, and rarely the Interest. */
bool forward_note_data(struct engine *engine, struct pit_entry *entry, const struct packet *data)
{
    struct packet copy;
    copy.wire = NULL;
    struct upstream upstream = {.pending = {.engine = &engine->forwarding_calls,
                                            .entry = entry,
                                            .now = engine->now,
                                            .data_name = packet_name(data)},
                                .engine = engine,
                                .strategy = entry_forwarding(entry),
                                .interest = &copy,
                                .data = data};
    upstream.strategy->on_data(&upstream.pending, data->face);
    return upstream.pending.lingers;
}

void forward_note_expiry(struct engine *engine, struct pit_entry *entry)
{
    struct upstream upstream;
    struct packet copy;
    start_from_entry(&upstream, engine, entry, latest_nonce(entry), &copy);
    upstream.strategy->on_expiry(&upstream.pending);
}

uint32_t forward_next_hop(struct engine *engine, const struct work *work)
{
    struct upstream upstream;
    start(&upstream, engine, work->packet, NULL, work->face->flags & FACE_LOCAL);
    route_by_fib(&upstream);
    return forwarding_cheapest(&upstream.pending, ANY_HOP);
}
