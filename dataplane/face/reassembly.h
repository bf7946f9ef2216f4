/* Joins NDNLPv2 fragments, in any order, into packets. Use it from one thread.
 *
 * A packet is dropped if its next fragment takes over 500 ms, or 8 s where the sender repeats lost
 * ones. The table is set-associative and of fixed size: in a full set, a new packet evicts one that
 * has waited 500 ms, or else the same face's oldest, or else any face's oldest. */
#pragma once

#include "common/memory.h"
#include "ndn/packet.h"

struct reassembly {
    struct partial *partials;
    struct pieces *untouched; /* the first buffer never used */
    struct pieces *spare;     /* a list of used buffers that are free again */
    struct pieces *finished;  /* a list of the packets that became whole in this burst */
    uint32_t sets, open;
    uint64_t burst;
    uint64_t next_sweep;
    struct drop_counts *drops;
};

bool reassembly_init(struct reassembly *reassembly, uint32_t capacity, struct drop_counts *drops,
                     struct regions *regions);

/* Returns a key that is the same for all fragments of one packet. */
uint64_t reassembly_key(const struct packet *fragment, uint64_t seed);

/* Adds a fragment whose `hash` is its key. If that completes a packet, it points the fragment's
 * `wire`, `size` and `link` at the whole packet, not yet decoded, and returns true. Those bytes
 * last until reassembly_end_burst. */
bool reassembly_add(struct reassembly *reassembly, struct packet *fragment, uint64_t now);

void reassembly_end_burst(struct reassembly *reassembly);

void reassembly_expire(struct reassembly *reassembly, uint64_t now);
