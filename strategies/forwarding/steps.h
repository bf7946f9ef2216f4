/* Steps that forwarding strategies have in common. */
#pragma once

#include "strategies/forwarding/forwarding.h"

/* The start of the `parameters` of a strategy that calls forwarding_suppresses. They have NFD's
 * names, and its unit: the first two are milliseconds. */
enum { SUPPRESSION_INITIAL, SUPPRESSION_MOST, SUPPRESSION_MULTIPLIER, SUPPRESSION_PARAMETER_COUNT };

// clang-format off
#define SUPPRESSION_PARAMETERS \
    {"retx-suppression-initial", 0, 60000}, \
    {"retx-suppression-max", 0, 60000}, \
    {"retx-suppression-multiplier", 1, 100}
// clang-format on

/* Whether a next hop has the Interest, and may yet answer. */
static inline bool forwarding_awaits(const struct pending_interest *pending,
                                     const struct pit_out *out)
{
    return !out->searched && pit_out_is_pending(out, pending->now);
}

static ALWAYS_INLINE bool forwarding_awaits_any(const struct pending_interest *pending)
{
    const struct pit_out *out = pending->entry->out;
    while (out && !forwarding_awaits(pending, out))
        out = out->next;
    return out;
}

enum hop_choice { ANY_HOP, UNASKED_HOP };

/* The cheapest next hop that is up, else the cheapest that is doubtful, else 0. */
uint32_t forwarding_cheapest(struct pending_interest *pending, enum hop_choice among);

/* Of the usable next hops that were asked; or 0. */
uint32_t forwarding_asked_longest_ago(struct pending_interest *pending);

/* Whether a retransmission comes too soon after the last that was sent. One that does not is
 * counted in *retransmissions, which lengthens the wait for the next. */
bool forwarding_suppresses(const struct pending_interest *pending, uint64_t last_sent,
                           uint8_t *retransmissions);

/* Refuses the Interest that has just come; for the entry's own copy, all downstreams. The entry
 * goes unless others wait. */
void forwarding_refuse(struct pending_interest *pending, enum nack_reason reason);

/* For when no further next hop is to be tried. Once none is awaited, it tells the downstreams the
 * mildest of the upstreams' reasons, and the entry goes. */
void forwarding_pass_nacks_down(struct pending_interest *pending);
