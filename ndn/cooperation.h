/* What cooperating routers tell each other about one packet. It travels in a link header, between
 * faces marked `peer` only; from any other face it reads as all zeros. */
#pragma once

#include "common/base.h"

/* All policies read these alike, so that routers with different strategies can share a path. */
enum cooperation_mark {
    MARK_CACHED = 1,      /* Data: a router above holds the path's one copy */
    MARK_WILL_KEEP = 2,   /* Interest: the next cache below would keep the Data */
    MARK_BELOW_KEEPS = 4, /* Interest: MARK_WILL_KEEP as it reached the sender */
    MARK_FETCH = 8,       /* probe: its target is to fetch what it lacks */
    MARK_KEYED = 0x10,    /* fetch: its target is a key, to which it is forwarded greedily */
    MARK_PUSHED = 0x40,   /* Data: evicted below, and offered back */
    MARK_MESSAGE = 0x80,  /* Data: not content, but a message for the router itself */
};

/* A probe is a detour that only looks: it never follows the FIB, and ends in Data or a Nack. Its
 * leg is LEG_PROBE plus the links that it has crossed. So a PIT entry of a probe waits only for
 * entries of a higher leg, and no ring of routers can wait for each other.
 *
 * A fetch is a probe that its target, on a miss, sends on by the FIB on LEG_ONWARD. Nothing on that
 * leg detours again, so its entries wait only for others of it that are nearer the origin. */
enum { LEG_ONWARD = 1, LEG_PROBE = 0x80, PROBE_HOP_LIMIT = 32 };

struct cooperation {
    uint32_t target; /* the id of the router that a detour leads to; 0 where a policy leads it */
    uint32_t value;  /* the policies' own; on pushed Data, the milliseconds that it stays fresh */
    uint8_t hops;    /* the policies' own; on pushed Data, the pushes that led to this one */
    uint8_t waited;  /* 256ths of an Interest's lifetime that went on failed probes */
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

/* Adds to `hops`, which stops at its most, and returns it. */
static inline uint8_t cooperation_count_hop(struct cooperation *header)
{
    return header->hops += header->hops < UINT8_MAX;
}
