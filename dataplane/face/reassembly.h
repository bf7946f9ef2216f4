/* Joins NDNLPv2 fragments, in any order, into packets. One thread; a fixed number at a time.
 *
 * A packet whose next fragment takes over 500 ms is dropped. When there is no room for a new one,
 * the oldest in its set gives way, the same face's first. */
#pragma once

#include "common/memory.h"
#include "ndn/packet.h"

struct reassembly {
    struct partial *partials;
    struct pieces *untouched; /* the first buffer never used */
    struct pieces *spare;     /* a list of those that were */
    struct pieces *finished;  /* a list of the packets that became whole in this burst */
    uint32_t sets, open;
    uint64_t burst;
    uint64_t next_sweep;
    struct drop_counts *drops;
};

bool reassembly_init(struct reassembly *reassembly, uint32_t capacity, struct drop_counts *drops,
                     struct regions *regions);

/* The same for all fragments of one packet. */
uint64_t reassembly_key(const struct packet *fragment, uint64_t seed);

/* Takes a fragment whose `hash` is its key. If it is the last, points `wire`, `size` and `link` at
 * the whole packet, not yet decoded, and returns true. That lasts until reassembly_end_burst. */
bool reassembly_add(struct reassembly *reassembly, struct packet *fragment, uint64_t now);

void reassembly_end_burst(struct reassembly *reassembly);

void reassembly_expire(struct reassembly *reassembly, uint64_t now);
