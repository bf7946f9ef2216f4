#include "strategies/forwarding/steps.h"

#include <math.h>

/* A refusal outlasts the record's lifetime, or each late Nack would be answered by asking again. */
bool forwarding_has_asked(const struct pending_interest *pending, uint32_t face)
{
    const struct pit_out *out = pit_find_out(pending->entry, face);
    return out && !out->searched && (out->nack || out->expiry > pending->now);
}

uint32_t forwarding_cheapest(struct pending_interest *pending, enum hop_choice among)
{
    struct next_hops routes = forwarding_routes(pending);
    uint32_t doubtful = 0;
    for (size_t i = 0; i < routes.count; i++) {
        uint32_t face = routes.hops[i].face;
        if (among == UNASKED_HOP && forwarding_has_asked(pending, face))
            continue;
        enum hop_state state = pending->engine->hop_state(pending, face);
        if (state == HOP_UP)
            return face;
        if (state == HOP_DOUBTFUL && !doubtful)
            doubtful = face;
    }
    return doubtful;
}

static size_t list_hops(struct pending_interest *pending, enum hop_state state, uint32_t *faces)
{
    struct next_hops routes = forwarding_routes(pending);
    size_t count = 0;
    for (size_t i = 0; i < routes.count; i++)
        if (pending->engine->hop_state(pending, routes.hops[i].face) == state)
            faces[count++] = routes.hops[i].face;
    return count;
}

size_t forwarding_usable(struct pending_interest *pending, uint32_t faces[NEXT_HOP_LIMIT])
{
    size_t count = list_hops(pending, HOP_UP, faces);
    return count ? count : list_hops(pending, HOP_DOUBTFUL, faces);
}

uint32_t forwarding_asked_longest_ago(struct pending_interest *pending)
{
    struct next_hops routes = forwarding_routes(pending);
    const struct pit_out *earliest = NULL;
    for (size_t i = 0; i < routes.count; i++) {
        const struct pit_out *out = pit_find_out(pending->entry, routes.hops[i].face);
        if (!out || pending->engine->hop_state(pending, out->face) == HOP_UNUSABLE)
            continue;
        if (!earliest || out->sent < earliest->sent)
            earliest = out;
    }
    return earliest ? earliest->face : 0;
}

static double duration_or(const struct parameter_values *given, unsigned place, uint64_t fallback)
{
    return parameter_is_given(given, place) ? given->values[place] * MILLISECOND : (double)fallback;
}

bool forwarding_suppresses(const struct pending_interest *pending, uint64_t last_sent,
                           uint8_t *retransmissions)
{
    const struct forwarding_calls *engine = pending->engine;
    const struct parameter_values *given = engine->parameters(pending);
    double wait = duration_or(given, SUPPRESSION_INITIAL, engine->suppression_least);
    /* The router's longest wait does not cut short a prefix's own first one. */
    double most =
        duration_or(given, SUPPRESSION_MOST, MAX(engine->suppression_most, (uint64_t)wait));
    if (*retransmissions)
        wait *= pow(parameter_or(given, SUPPRESSION_MULTIPLIER, 2), *retransmissions);
    if ((double)(pending->now - last_sent) < MIN(wait, most))
        return true;
    if (wait > 0 && wait < most && *retransmissions < UINT8_MAX)
        ++*retransmissions;
    return false;
}

enum interest_outcome forwarding_send_or_refuse(struct pending_interest *pending, uint32_t face)
{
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

bool forwarding_is_too_soon(struct pending_interest *pending)
{
    struct pit_entry *entry = pending->entry;
    const struct pit_out *last = NULL;
    for (const struct pit_out *out = entry->out; out; out = out->next)
        if (pending->engine->stands_in(pending, out) && (!last || out->sent > last->sent))
            last = out;
    return last && forwarding_suppresses(pending, last->sent, &entry->retransmissions);
}

enum interest_outcome forwarding_retransmit(struct pending_interest *pending)
{
    if (forwarding_is_too_soon(pending))
        return INTEREST_AGGREGATED;
    uint32_t face = forwarding_cheapest(pending, UNASKED_HOP);
    if (!face)
        face = forwarding_asked_longest_ago(pending);
    return pending->engine->send(pending, face) ? INTEREST_RETRANSMITTED : INTEREST_AGGREGATED;
}

void forwarding_try_next(struct pending_interest *pending, struct pit_out *out)
{
    if (!pending->engine->send(pending, forwarding_cheapest(pending, UNASKED_HOP)))
        forwarding_pass_nacks_down(pending);
}

void forwarding_fail_over(struct pending_interest *pending, struct pit_out *out,
                          enum hop_state state)
{
    if (state == HOP_UNUSABLE) {
        out->nack = NACK_NO_ROUTE;
        forwarding_try_next(pending, out);
        return;
    }
    /* A doubtful face may yet answer, so its record stays, and only a better one is worth asking.
     */
    uint32_t face = forwarding_cheapest(pending, UNASKED_HOP);
    if (pending->engine->hop_state(pending, face) == HOP_UP)
        pending->engine->send(pending, face);
}

void forwarding_refuse(struct pending_interest *pending, enum nack_reason reason)
{
    struct pit_entry *entry = pending->entry;
    if (pending->from)
        pending->engine->nack(pending, pit_find_in(entry, pending->from), reason);
    while (!pending->from && entry->in)
        pending->engine->nack(pending, entry->in, reason);
    pending->finished = !entry->in;
}

void forwarding_pass_nacks_down(struct pending_interest *pending)
{
    struct pit_entry *entry = pending->entry;
    size_t awaited = 0;
    uint32_t last_awaited = 0;
    uint8_t mildest = NACK_UNSPECIFIED;
    for (const struct pit_out *out = entry->out; out; out = out->next) {
        if (pit_out_is_pending(out, pending->now)) {
            awaited++;
            last_awaited = out->face;
        } else if (out->nack) {
            mildest = MIN(mildest, out->nack);
        }
    }
    /* Two routers that each wait only for the other would both wait for ever. */
    struct pit_in *mutual = awaited == 1 ? pit_find_in(entry, last_awaited) : NULL;
    if (mutual)
        pending->engine->nack(pending, mutual, mildest);
    if (awaited)
        return;
    while (entry->in)
        pending->engine->nack(pending, entry->in, mildest);
    pending->finished = true;
}
