/* The outgoing Interest pipeline: it runs the hooks of an entry's forwarding strategy, and does
 * what they ask. Internal to the engine. */
#pragma once

#include "dataplane/engine/pipeline.h"

/* Fills the engine's `forwarding_calls`. */
void forward_attach(struct engine *engine);

/* Forwards an Interest that missed the cache. Its in-record must be in the entry. */
void forward_interest(struct engine *engine, struct work *work, struct pit_entry *entry);

/* Tells the strategy of the Nack recorded in `out`. After a failed detour, the strategy gets the
 * Interest as a new one instead. Returns whether the entry still exists. */
bool forward_after_nack(struct engine *engine, struct pit_entry *entry, struct pit_out *out,
                        uint8_t congestion_mark);

/* After Nack Duplicate: sends the same upstream the Interest of another downstream, since only one
 * of them may have come round by another path. False if each one's nonce has been refused, or is
 * pending at another upstream. */
bool forward_with_another_nonce(struct engine *engine, struct pit_entry *entry,
                                struct pit_out *out);

/* Calls the strategy's on_new_routes, if it has one. */
void forward_after_new_routes(struct engine *engine, struct pit_entry *entry);

/* Acts on those of an entry's upstreams that have gone down or become doubtful. */
void forward_after_failed_faces(struct engine *engine, struct pit_entry *entry);

void forward_after_alarm(struct engine *engine, struct pit_entry *entry);

/* Call the strategy's on_data or on_expiry, which must not be NULL, before an entry is removed.
 * forward_note_data returns whether the entry should linger. */
bool forward_note_data(struct engine *engine, struct pit_entry *entry, const struct packet *data);
void forward_note_expiry(struct engine *engine, struct pit_entry *entry);

/* Where the FIB would send the Interest at hand, were it new; or 0. */
uint32_t forward_next_hop(struct engine *engine, const struct work *work);

/* An Interest on its way upstream: what a strategy sees of it, and the engine's part. */
struct upstream {
    struct pending_interest pending;
    struct engine *engine;
    const struct forwarding_strategy *strategy;
    struct packet *interest;   /* in on_data, `wire` is NULL until a call needs the Interest */
    const struct packet *data; /* in on_data */
    const struct name_search *search; /* of the FIB, where the burst has started one */
    const struct name_row *route;     /* the matching FIB row, once `pending` is routed */
    /* The face chosen last, not yet sent to. Sending lags by one face, so that the final send can
     * take the Interest's buffer without a copy. */
    const struct face *next;
    uint16_t unrecorded; /* sends that the PIT had no place for */
    uint8_t nack_mark;   /* the CongestionMark of the Nack at hand */
    bool local_only;
    bool may_return; /* it may go back out of the face that it came in on */
};

/* Writes a face's out-record; the Interest leaves after the hook, or at the next call. NULL when
 * the PIT has no place for the record. */
struct pit_out *upstream_send(struct upstream *upstream, const struct face *face);
