/* Best route, as in NFD: an Interest goes to the cheapest next hop. After a Nack, a face's failure
 * or a retransmission, it goes to the next cheapest. */
#include "strategies/forwarding/steps.h"

/* A retransmission tries the next hops in turn. If it can go nowhere, it waits with the others. */
static __attribute__((noinline)) enum interest_outcome
on_retransmission(struct pending_interest *pending)
{
    struct pit_entry *entry = pending->entry;
    const struct pit_out *last = NULL;
    for (const struct pit_out *out = entry->out; out; out = out->next)
        if (pending->engine->stands_in(pending, out) && (!last || out->sent > last->sent))
            last = out;
    if (last && forwarding_suppresses(pending, last->sent, &entry->retransmissions))
        return INTEREST_AGGREGATED;

    uint32_t face = forwarding_cheapest(pending, UNASKED_HOP);
    if (!face)
        face = forwarding_asked_longest_ago(pending);
    return pending->engine->send(pending, face) ? INTEREST_RETRANSMITTED : INTEREST_AGGREGATED;
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    if (UNLIKELY(forwarding_awaits_any(pending)))
        return on_retransmission(pending);

    uint32_t face = forwarding_cheapest(pending, ANY_HOP);
    if (UNLIKELY(!face)) {
        /* One that has run out of hops waits, as in NFD, for Data that another Interest brings. */
        if (!pending->out_of_hops || !forwarding_routes(pending).count)
            forwarding_refuse(pending, NACK_NO_ROUTE);
        return INTEREST_UNROUTABLE;
    }
    if (UNLIKELY(!pending->engine->send(pending, face)))
        forwarding_refuse(pending, NACK_CONGESTION);
    return INTEREST_FORWARDED;
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    if (!pending->engine->send(pending, forwarding_cheapest(pending, UNASKED_HOP)))
        forwarding_pass_nacks_down(pending);
}

static void on_failed_face(struct pending_interest *pending, struct pit_out *out,
                           enum hop_state state)
{
    if (state == HOP_UNUSABLE) {
        out->nack = NACK_NO_ROUTE;
        on_nack(pending, out);
        return;
    }
    /* A doubtful face may yet answer, so its record stays, and only a better one is worth asking.
     */
    uint32_t face = forwarding_cheapest(pending, UNASKED_HOP);
    if (pending->engine->hop_state(pending, face) == HOP_UP)
        pending->engine->send(pending, face);
}

const struct forwarding_strategy forward_best_route = {
    .name = "best-route",
    .version = 5,
    .parameters = (const struct strategy_parameter[]){SUPPRESSION_PARAMETERS, {0}},
    .cheapest_first = true,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_failed_face = on_failed_face,
};
