/* Access, as in NFD, for the last router before producers whose routes are not exact. An Interest
 * goes to the next hop that last answered for a similar name. If there is none, or it does not
 * answer in time, the Interest goes to all next hops. It sends no Nack.
 *
 * The measurements have a record for the parent of each Data's name, whose `own` is that face. */
#include "strategies/forwarding/steps.h"

#define MEMORY_LASTS (8 * SECOND)
#define SUPPRESSION (100 * MILLISECOND)

enum { DEPTH_LIMIT = 32 }; /* components of a name that is remembered */

/* The record of the longest prefix of the Interest's name that has one, or NULL. */
static const struct measurement *find_last_answer(const struct pending_interest *pending)
{
    const struct forwarding_calls *engine = pending->engine;
    const struct measurement *longest = NULL;
    for (struct prefixes at = prefixes_of(pit_entry_name(pending->entry));
         at.valid && at.depth <= DEPTH_LIMIT; prefixes_next(&at)) {
        const struct measurement *record = measurements_find(
            engine->measurements, engine->key_of(pending, at.prefix), 0, pending->now);
        if (record && pending->now < READ_ONCE(record->sampled_at) + MEMORY_LASTS)
            longest = record;
    }
    return longest;
}

static bool send_to_last_answerer(struct pending_interest *pending)
{
    const struct measurement *record = find_last_answer(pending);
    if (!record)
        return false;
    uint32_t face = READ_ONCE(record->own);
    if (!next_hops_have(forwarding_routes(pending), face) || !pending->engine->send(pending, face))
        return false;
    pending->engine->set_timer(pending, pending->now + measurement_timeout(record));
    return true;
}

static size_t send_to_all(struct pending_interest *pending, enum hop_choice among)
{
    struct next_hops routes = forwarding_routes(pending);
    size_t sent = 0;
    for (size_t i = 0; i < routes.count; i++)
        if (among == ANY_HOP || !forwarding_has_asked(pending, routes.hops[i].face))
            sent += pending->engine->send(pending, routes.hops[i].face);
    return sent;
}

static bool is_suppressed(const struct pending_interest *pending)
{
    for (const struct pit_out *out = pending->entry->out; out; out = out->next)
        if (pending->now < out->sent + SUPPRESSION && pending->engine->stands_in(pending, out))
            return true;
    return false;
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    if (forwarding_awaits_any(pending)) {
        bool sent = !is_suppressed(pending) && send_to_all(pending, ANY_HOP);
        return sent ? INTEREST_RETRANSMITTED : INTEREST_AGGREGATED;
    }
    if (send_to_last_answerer(pending) || send_to_all(pending, ANY_HOP))
        return INTEREST_FORWARDED;
    pending->finished = true;
    return INTEREST_UNROUTABLE;
}

static void ask_the_others(struct pending_interest *pending)
{
    send_to_all(pending, UNASKED_HOP);
    pending->finished = !forwarding_awaits_any(pending);
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    ask_the_others(pending);
}

static void on_data(struct pending_interest *pending, uint32_t face)
{
    const struct forwarding_calls *engine = pending->engine;
    const struct pit_out *out = pit_find_out(pending->entry, face);
    if (!out || out->searched)
        return;
    struct prefixes at = prefixes_of(name_parent(pending->data_name));
    while (cursor_left(at.rest) && at.depth < DEPTH_LIMIT)
        prefixes_next(&at);
    struct measurement *record =
        measurements_get(engine->measurements, engine->key_of(pending, at.prefix), 0, pending->now);
    if (READ_ONCE(record->own) != face) {
        WRITE_ONCE(record->own, face);
        WRITE_ONCE(record->rtt, 0);
    }
    measurement_add_rtt(record, pending->now - out->sent, pending->now);
}

const struct forwarding_strategy forward_access = {
    .name = "access",
    .version = 1,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_timer = ask_the_others,
    .on_data = on_data,
};
