/* What cooperating routers tell each other about one packet. It travels in a link header, between
 * faces marked `peer` only; from any other face it reads as all zeros. */
#pragma once

#include "common/base.h"

struct cooperation {
    uint32_t target; /* the id of the router that a detour leads to; 0 for none */
    uint32_t value;  /* the policies' own */
    uint16_t hops;   /* the policies' own; the engine does not count it */
    uint8_t marks;   /* the policies' own flags */
    /* The part of a detour that the packet is on. A path may cross a router once on each leg, so
     * legs have separate PIT entries and nonces. Data satisfies every leg. */
    uint8_t leg;
};

static inline bool cooperation_is_empty(const struct cooperation *header)
{
    return !(header->target | header->value | header->hops | header->marks | header->leg);
}
