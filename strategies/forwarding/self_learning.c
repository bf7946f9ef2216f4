/* Self-learning, as in NFD (Shi, Newberry and Zhang, "On Broadcast-based Self-Learning in Named
 * Data Networking", 2017). An Interest without a route is a discovery, and goes to every neighbour.
 * Its Data comes back with a prefix announcement, from which each router on the way makes a route.
 * Later Interests follow those routes, and Nack NoRoute removes one. */
#include "strategies/forwarding/steps.h"

/* Data with an announcement takes the router's slow path, and a downstream that does not learn
 * would ask for one with every Interest. So it gets one this often for each object. */
#define ANNOUNCEMENT_INTERVAL (100 * MILLISECOND)

static size_t follow_routes(struct pending_interest *pending)
{
    struct next_hops routes = forwarding_routes(pending);
    size_t sent = 0;
    pending->follows_route = true;
    for (size_t i = 0; i < routes.count; i++)
        sent += pending->engine->send(pending, routes.hops[i].face);
    pending->follows_route = sent;
    return sent;
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    bool is_retransmission = forwarding_awaits_any(pending);
    if (is_retransmission && forwarding_is_too_soon(pending))
        return INTEREST_AGGREGATED;
    if (follow_routes(pending) || (pending->is_discovery && pending->engine->broadcast(pending)))
        return is_retransmission ? INTEREST_RETRANSMITTED : INTEREST_FORWARDED;
    if (is_retransmission)
        return INTEREST_AGGREGATED;
    if (!pending->is_discovery)
        forwarding_refuse(pending, NACK_NO_ROUTE);
    return INTEREST_UNROUTABLE;
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    if (out->nack == NACK_NO_ROUTE && next_hops_have(forwarding_routes(pending), out->face))
        pending->engine->forget_route(pending, out->face);
    for (const struct pit_out *other = pending->entry->out; other; other = other->next) {
        if (other->nack == NACK_NO_ROUTE) {
            forwarding_pass_nacks_down(pending);
            return;
        }
    }
    pending->finished = !forwarding_awaits_any(pending);
}

static void on_failed_face(struct pending_interest *pending, struct pit_out *out,
                           enum hop_state state)
{
    if (state != HOP_UNUSABLE)
        return;
    out->nack = NACK_NO_ROUTE;
    on_nack(pending, out);
}

static bool is_announcement_due(struct pending_interest *pending, uint32_t downstream)
{
    const struct forwarding_calls *engine = pending->engine;
    uint64_t object = engine->key_of(pending, name_parent(pending->data_name));
    struct measurement *record =
        measurements_get(engine->measurements, object, downstream, pending->now);
    return measurement_take_turn(record, ANNOUNCEMENT_INTERVAL, pending->now);
}

static void on_data(struct pending_interest *pending, uint32_t face)
{
    if (!pit_find_out(pending->entry, face))
        return;
    for (struct pit_in *in = pending->entry->in, *next; in; in = next) {
        next = in->next;
        bool discovers = !(in->marks & IN_NON_DISCOVERY) && in->expiry > pending->now;
        if (discovers && in->face != face && is_announcement_due(pending, in->face))
            pending->engine->announce(pending, in);
    }
}

const struct forwarding_strategy forward_self_learning = {
    .name = "self-learning",
    .version = 1,
    .fans_out = true,
    .learns_routes = true,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_failed_face = on_failed_face,
    .on_data = on_data,
};
