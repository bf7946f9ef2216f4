/* Best route, as in NFD: an Interest goes to the cheapest next hop. After a Nack, a face's failure
 * or a retransmission, it goes to the next cheapest. */
#include "strategies/forwarding/steps.h"

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    if (forwarding_awaits_any(pending))
        return forwarding_retransmit(pending);
    return forwarding_send_or_refuse(pending, forwarding_cheapest(pending, ANY_HOP));
}

const struct forwarding_strategy forward_best_route = {
    .name = "best-route",
    .version = 5,
    .parameters = (const struct strategy_parameter[]){SUPPRESSION_PARAMETERS, {0}},
    .cheapest_first = true,
    .ranks_by_cost = true,
    .on_interest = on_interest,
    .on_nack = forwarding_try_next,
    .on_failed_face = forwarding_fail_over,
};
