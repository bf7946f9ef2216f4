/* Neighbours for a router under test that searches by digest. Each has a digest as full as the
 * router's own store, of names that nobody asks for; so every probe is a false hit, at the digests'
 * real rate, and gets a Nack. They take the router's own digest messages, and send none. */
#pragma once

#include "dataplane/router/router.h"

enum { NEIGHBOUR_COUNT = 8, NEIGHBOUR_FIRST_ADDRESS = 0x10 /* its last byte */ };

/* Probes that wait for their Nack, on one queue. A zeroed one is empty. */
struct refusals {
    uint32_t count;
    struct refusal {
        uint16_t size;
        uint8_t frame[2 * CACHE_LINE - 2];
    } probes[2 * ENGINE_BURST];
};

/* A file with a domain key, which lasts as long as the process; NULL on failure. */
const char *neighbours_key_file(struct arena *arena, struct error *error);

/* Gives an unstarted router their faces and digests, which live in the arena. */
bool neighbours_add(struct router *router, uint64_t entries, struct arena *arena,
                    struct error *error);

/* Takes a frame that was sent to one of them. */
void neighbours_hear_frame(struct refusals *refusals, const struct rte_mbuf *frame);

/* Writes the Nack for one of the waiting probes. */
void neighbours_refuse(struct refusals *refusals, struct rte_mbuf *frame);
