/* Where a miss goes before, or in place of, the forwarding strategy: as a probe to where the search
 * policy leads, or onward as another router's probe. */
#include "dataplane/engine/cooperation/schemes.h"
#include "strategies/forwarding/steps.h"

static const struct search_policy *search_of(const struct pit_entry *entry)
{
    return search_policies[entry_context(entry)->strategy.search];
}

static ALWAYS_INLINE uint32_t ask_policy(const struct upstream *upstream, const struct work *work,
                                         uint32_t next_hop, uint32_t *target)
{
    struct engine *engine = upstream->engine;
    uint8_t row = entry_context(upstream->pending.entry)->strategy.search;
    struct request *request = request_of(engine, work, 0);
    request->next_hop = next_hop;
    request->relaying = work->packet->link.cooperation.leg & LEG_PROBE;
    request->holders = READ_PUBLISHED(engine->tables->holders);
    return search_policies[row]->choose(engine->search_state[row], request, target);
}

/* Sends the Interest on as a probe, if the face can take one. */
static bool send_probe(struct upstream *upstream, uint32_t id, uint32_t target, uint8_t marks)
{
    const struct face *face = live_peer(upstream->engine, id);
    if (!face || upstream->pending.engine->hop_state(&upstream->pending, face->id) != HOP_UP)
        return false;
    struct pit_out *out = upstream_send(upstream, face);
    if (!out)
        return false;
    struct cooperation *header = &upstream->interest->link.cooperation;
    header->leg = next_probe_leg(upstream->pending.entry);
    header->target = target;
    header->marks |= marks;
    out->searched = true;
    out->marks = header->marks & MARK_FETCH ? OUT_FETCHES : 0;
    return true;
}

/* False if no probe has left. */
static bool start_probe(struct upstream *upstream, const struct work *work)
{
    struct engine *engine = upstream->engine;
    const struct search_policy *search = search_of(upstream->pending.entry);
    if (!search->choose)
        return false;
    uint32_t target = 0;
    uint32_t next_hop = forwarding_cheapest(&upstream->pending, ANY_HOP);
    uint32_t id = ask_policy(upstream, work, next_hop, &target);
    uint8_t marks = (search->fetches ? MARK_FETCH : 0) | (search->by_key ? MARK_KEYED : 0);
    if (LIKELY(!id) || !detour_is_affordable(engine, work->packet) ||
        !detour_watch(engine, work->packet->hash) || !send_probe(upstream, id, target, marks))
        return false;
    COUNTER_ADD(engine->counters.cooperation_detours, 1);
    return true;
}

/* Another router's probe that missed here goes on towards its target, or is refused. It never joins
 * an earlier one, which may have another target or be lost. */
static void relay_probe(struct upstream *upstream, const struct work *work)
{
    const struct engine *engine = upstream->engine;
    const struct compiled_policy *policy = engine->request.compiled_policy;
    const struct greedy_table *table = compiled_policy_greedy_table(policy);
    const struct pit_entry *entry = upstream->pending.entry;
    uint8_t marks = work->packet->link.cooperation.marks;
    uint32_t id = 0, target = work->packet->link.cooperation.target;
    if (marks & MARK_KEYED)
        id = table ? greedy_next_hop_for_key(table, target).face : 0;
    else if (marks & MARK_FETCH)
        id = policy ? compiled_policy_face(policy, target) : 0;
    else if (target)
        id = tables_router_face(engine->tables, target);
    else if (search_of(entry)->leads)
        id = ask_policy(upstream, work, 0, &target);
    int limit = marks & MARK_FETCH ? FETCH_HOP_LIMIT : PROBE_HOP_LIMIT;
    if (!id || entry->leg >= LEG_PROBE + limit || !send_probe(upstream, id, target, 0))
        forwarding_refuse(&upstream->pending, NACK_NO_ROUTE);
}

/* No router knows how far away a key is, so no plan can keep it within reach. The router at which
 * a fetch runs out of links stands in for the key's holder. */
static bool ends_keyed_fetch(const struct greedy_table *table, const struct cooperation *header)
{
    return table && (header->leg == LEG_PROBE + FETCH_HOP_LIMIT ||
                     greedy_table_holds(table, header->target));
}

/* A fetch that has reached its target changes leg before it meets the PIT, so that all fetches of
 * one name share an entry there. */
void detour_reach_target(const struct engine *engine, struct cooperation *header)
{
    const struct compiled_policy *policy = engine->request.compiled_policy;
    if (!(header->leg & LEG_PROBE) || !policy)
        return;
    bool reached = header->marks & MARK_KEYED ? ends_keyed_fetch(policy->greedy_table, header)
                                              : header->target == policy->router;
    if (reached)
        header->leg = LEG_ONWARD;
}

/* The way from a fetch's target to the origin may start back along the way that it came. It takes
 * a new nonce there: should the client's router give the fetch up, a forwarder that knows nothing
 * of legs would see the old one twice, and call it a loop. */
static void turn_towards_origin(struct upstream *upstream)
{
    struct packet *interest = upstream->interest;
    interest->link.cooperation.marks &= ~MARK_FETCH;
    upstream->may_return = true;
    interest->nonce = (uint32_t)random_next(&upstream->engine->random);
    memcpy(interest->wire + interest->nonce_at, &interest->nonce, sizeof interest->nonce);
}

/* Other Interests that run out of hops just wait. A fetch is refused, because the direct way from
 * its client's router may be short enough. */
static bool refuse_out_of_hops(struct upstream *upstream)
{
    struct pending_interest *pending = &upstream->pending;
    if (LIKELY(!pending->out_of_hops) || forwarding_awaits_any(pending) ||
        forwarding_cheapest(pending, ANY_HOP))
        return false;
    drop(upstream->engine, DROP_HOP_LIMIT);
    forwarding_refuse(pending, NACK_NO_ROUTE);
    return true;
}

/* For this Interest alone, or for all of its entry from now on. */
static void use_default_strategy(struct upstream *upstream, bool for_entry)
{
    upstream->strategy = forwarding_strategies[STRATEGY_DEFAULT.forwarding];
    if (for_entry)
        entry_edit_context(upstream->pending.entry)->strategy.forwarding =
            STRATEGY_DEFAULT.forwarding;
}

/* A client's Interest tries a peer's cache, unless one for its name is already on its way. */
static bool search_first(struct upstream *upstream, const struct work *work)
{
    const struct pending_interest *pending = &upstream->pending;
    if (upstream->strategy->fans_out || forwarding_awaits_any(pending))
        return false;
    bool probing = false, can_wait = false;
    for (const struct pit_out *out = pending->entry->out; out; out = out->next) {
        if (pit_out_is_pending(out, pending->now)) {
            probing = true;
            can_wait |= pending->engine->stands_in(pending, out);
        }
    }
    /* Not another probe: one that failed would fall back on the entry's first Interest. */
    if (probing && !can_wait)
        return false;
    if (probing && detour_is_affordable(upstream->engine, work->packet)) {
        COUNTER_ADD(upstream->engine->counters.pit_aggregated, 1);
        return true;
    }
    return start_probe(upstream, work);
}

bool cooperation_diverts(struct upstream *upstream, const struct work *work)
{
    struct pit_entry *entry = upstream->pending.entry;
    bool on_detour = entry->leg & (LEG_PROBE | LEG_ONWARD);
    if (!on_detour && !cooperation_has_routes(upstream->engine, work->packet))
        return search_first(upstream, work);

    if (entry->leg & LEG_PROBE) {
        use_default_strategy(upstream, true);
        relay_probe(upstream, work);
        return true;
    }
    /* A ForwardingHint is no part of an entry's key, so other Interests there may have none. */
    if (upstream->strategy->fans_out)
        use_default_strategy(upstream, on_detour || !work->packet->hint_at);
    if (on_detour) {
        if (work->packet->link.cooperation.marks & MARK_FETCH)
            turn_towards_origin(upstream);
        return refuse_out_of_hops(upstream);
    }
    upstream->pending.finished = greedy_take_update(upstream->engine, work->packet, work->face);
    return upstream->pending.finished;
}
