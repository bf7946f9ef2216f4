/* Random, as in NFD: each Interest goes to a next hop drawn at random, whatever its cost. So does
 * each retransmission, and each further downstream's Interest. */
#include "strategies/forwarding/steps.h"

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    uint32_t faces[NEXT_HOP_LIMIT];
    size_t count = forwarding_usable(pending, faces);
    uint32_t face = count ? faces[random_below(pending->engine->random, count)] : 0;
    if (!forwarding_awaits_any(pending))
        return forwarding_send_or_refuse(pending, face);
    return pending->engine->send(pending, face) ? INTEREST_RETRANSMITTED : INTEREST_AGGREGATED;
}

static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    forwarding_pass_nacks_down(pending);
}

const struct forwarding_strategy forward_random = {
    .name = "random",
    .version = 1,
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_failed_face = forwarding_fail_over,
};
