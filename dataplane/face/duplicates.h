/* Recognises a frame that the router has had, which its sender repeated because an Ack was lost.
 *
 * A repeat may arrive at another worker than the first copy did, so all workers share one table,
 * and any may call at any time. A frame is remembered for ten seconds, or until its place is
 * needed: in a full bucket a face replaces its own oldest frame, or else any face's oldest. To
 * forget early lets a duplicate through, and loses nothing. */
#pragma once

#include "common/memory.h"
#include "ndn/packet.h"

struct duplicates {
    uint64_t *records;
    uint32_t buckets;
    uint64_t seed;
};

/* Makes room for `capacity` frames; with 0, none is ever a duplicate. False when out of memory. */
bool duplicates_init(struct duplicates *duplicates, uint32_t capacity, uint64_t seed,
                     struct regions *regions);

/* Remembers a decoded frame that has this Sequence. Returns whether it was known already. */
bool duplicates_note(const struct duplicates *duplicates, const struct packet *frame,
                     uint64_t sequence, uint64_t now);
