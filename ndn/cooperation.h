/* The cooperation header: what cooperating routers tell each other about one packet. It travels in
 * a link header, between faces marked `peer` only; from any other face it reads as all zeros. */
#pragma once

#include "common/base.h"

/* All policies read these alike, so that routers with different strategies can share a path. */
enum cooperation_mark {
    MARK_CACHED = 1,      /* Data: an upstream router holds the path's one copy */
    MARK_WILL_KEEP = 2,   /* Interest: the next cache downstream would keep the Data */
    MARK_BELOW_KEEPS = 4, /* Interest: the sender received it with MARK_WILL_KEEP set */
    MARK_FETCH = 8,       /* probe: on a miss, its target fetches the Data */
    MARK_KEYED = 0x10,    /* fetch: its target is a key, to which it is forwarded greedily */
    MARK_PUSHED = 0x40,   /* Data: evicted downstream, and offered back */
    MARK_MESSAGE = 0x80,  /* Data: not content, but a message for the router itself */
};

/* A detour sends an Interest to a peer's cache before trying the FIB. Each part of it is a leg.
 *
 * A probe is a detour that only looks in caches: it never follows the FIB, and ends in Data or a
 * Nack. Its leg is LEG_PROBE plus the links that it has crossed. A probe's PIT entry thus waits
 * only for entries of a higher leg, so routers cannot wait for each other in a ring.
 *
 * A fetch is a probe that its target, on a miss, forwards by the FIB on LEG_ONWARD. Nothing on that
 * leg detours again, so its entries wait only for LEG_ONWARD entries nearer the origin. A fetch
 * knows its way, so it may cross as many links as a leg can count. */
enum { LEG_ONWARD = 1, LEG_PROBE = 0x80, PROBE_HOP_LIMIT = 32, FETCH_HOP_LIMIT = 127 };

struct cooperation {
    uint32_t target; /* the detour's destination router; 0 if each hop's policy chooses */
    uint32_t value;  /* for policies' use; on pushed Data, the milliseconds it stays fresh */
    uint8_t hops;    /* for policies' use; on pushed Data, the length of the chain of pushes */
    uint8_t waited;  /* time spent on failed probes, in 256ths of the Interest's lifetime */
    uint8_t marks;
    /* The part of a detour that the packet is on. A path may cross a router once on each leg, so
     * legs have separate PIT entries and nonces. Data satisfies every leg. */
    uint8_t leg;
};

static inline bool cooperation_is_empty(const struct cooperation *header)
{
    return !(header->target | header->value | header->hops | header->waited | header->marks |
             header->leg);
}

/* Increments `hops`, saturating at 255, and returns it. */
static inline uint8_t cooperation_count_hop(struct cooperation *header)
{
    return header->hops += header->hops < UINT8_MAX;
}
