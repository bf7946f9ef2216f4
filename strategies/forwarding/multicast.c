/* Multicast, as in NFD: an Interest goes to every next hop, even one that is added while it waits.
 * It sends no Nack, and ignores a face's failure, since its applications expect Interests to stay
 * pending for Data from anywhere. */
#include "strategies/forwarding/steps.h"

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    const struct forwarding_calls *engine = pending->engine;
    struct next_hops routes = forwarding_routes(pending);
    bool is_retransmission = pending->entry->out;
    size_t usable = 0, due = 0, sent = 0;
    for (size_t i = 0; i < routes.count; i++) {
        uint32_t face = routes.hops[i].face;
        if (engine->hop_state(pending, face) == HOP_UNUSABLE)
            continue;
        usable++;
        struct pit_out *out = pit_find_out(pending->entry, face);
        if (out && engine->stands_in(pending, out) &&
            forwarding_suppresses(pending, out->sent, &out->retransmissions))
            continue;
        due++;
        sent += engine->send(pending, face);
    }
    if (!usable)
        return INTEREST_UNROUTABLE;
    if (!due)
        return INTEREST_AGGREGATED;
    return is_retransmission && sent ? INTEREST_RETRANSMITTED : INTEREST_FORWARDED;
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    pending->finished = !forwarding_awaits_any(pending);
}

static void on_new_routes(struct pending_interest *pending)
{
    struct next_hops routes = forwarding_routes(pending);
    for (size_t i = 0; i < routes.count; i++)
        if (!pit_find_out(pending->entry, routes.hops[i].face))
            pending->engine->send(pending, routes.hops[i].face);
}

const struct forwarding_strategy forward_multicast = {
    .name = "multicast",
    .version = 5,
    .parameters = (const struct strategy_parameter[]){SUPPRESSION_PARAMETERS, {0}},
    .fans_out = true,
    .ignores_loops = true,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_new_routes = on_new_routes,
};
