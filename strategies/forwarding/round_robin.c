/* Round robin: a prefix's new Interests go to its next hops in turn, whatever their costs. All else
 * is as in best route. */
#include "strategies/forwarding/steps.h"

/* All workers take their turns from one count. */
static uint64_t take_turn(struct pending_interest *pending)
{
    const struct forwarding_calls *engine = pending->engine;
    struct measurement *record =
        measurements_get(engine->measurements, engine->prefix(pending), 0, pending->now);
    return __atomic_fetch_add(&record->own, 1, __ATOMIC_RELAXED);
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    if (forwarding_awaits_any(pending))
        return forwarding_retransmit(pending);
    uint32_t faces[NEXT_HOP_LIMIT];
    size_t count = forwarding_usable(pending, faces);
    return forwarding_send_or_refuse(pending, count ? faces[take_turn(pending) % count] : 0);
}

const struct forwarding_strategy forward_round_robin = {
    .name = "round-robin",
    .version = 1,
    .parameters = (const struct strategy_parameter[]){SUPPRESSION_PARAMETERS, {0}},
    .on_interest = on_interest,
    .on_nack = forwarding_try_next,
    .on_failed_face = forwarding_fail_over,
};
