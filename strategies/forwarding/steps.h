/* Steps that forwarding strategies have in common. */
#pragma once

#include "strategies/forwarding/forwarding.h"

/* A strategy that calls forwarding_suppresses must start any `parameters` with these. The names and
 * units are NFD's: the first two are in milliseconds. */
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

/* Lists the next hops that are up or, if none is, those that are doubtful. Returns their number. */
size_t forwarding_usable(struct pending_interest *pending, uint32_t faces[NEXT_HOP_LIMIT]);

/* Whether a next hop has refused the Interest, or may yet answer it. */
bool forwarding_has_asked(const struct pending_interest *pending, uint32_t face);

/* Of the usable next hops that have an out-record, the one asked longest ago; or 0. */
uint32_t forwarding_asked_longest_ago(struct pending_interest *pending);

/* Returns true if a retransmission comes too soon after `last_sent`. Otherwise it may increment
 * *retransmissions, which lengthens the wait for the next one. */
bool forwarding_suppresses(const struct pending_interest *pending, uint64_t last_sent,
                           uint8_t *retransmissions);

/* forwarding_suppresses for the entry as a whole: from the last time that it asked any upstream. */
bool forwarding_is_too_soon(struct pending_interest *pending);

/* Sends an Interest to the one next hop that a strategy has chosen. With `face` 0, or no room in
 * the PIT, it refuses the Interest. */
enum interest_outcome forwarding_send_or_refuse(struct pending_interest *pending, uint32_t face);

/* For an Interest whose entry awaits an upstream: unless it is suppressed, sends it to the next
 * hops in turn. If it can go nowhere, it waits with the others. */
enum interest_outcome forwarding_retransmit(struct pending_interest *pending);

/* Hooks for `on_nack` and `on_failed_face`, which ask the cheapest next hop that is left. */
void forwarding_try_next(struct pending_interest *pending, struct pit_out *out);
void forwarding_fail_over(struct pending_interest *pending, struct pit_out *out,
                          enum hop_state state);

/* Sends a Nack for the Interest that has just arrived or, for the stored copy, to all downstreams.
 * The entry is removed unless other downstreams still wait. */
void forwarding_refuse(struct pending_interest *pending, enum nack_reason reason);

/* Call this when no next hop is left to try. Once no upstream is awaited, it sends the downstreams
 * the least severe of the upstreams' Nack reasons, and the entry is removed. */
void forwarding_pass_nacks_down(struct pending_interest *pending);
