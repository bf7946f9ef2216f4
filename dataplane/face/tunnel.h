/* A face's `tunnel` says which VXLAN network (RFC 7348) it is on: 0 for none, or else a mark and
 * the network's identifier, the VNI. The mark is needed because 0 is a valid VNI. */
#pragma once

#include "common/arena.h"
#include "common/text/units.h"

enum {
    VXLAN_PORT = 4789,
    VNI_LIMIT = (1 << 24) - 1,
    VXLAN_OVERHEAD = 8 + 14, /* the VXLAN header and the inner Ethernet header */
};

static inline uint32_t tunnel_of_vni(uint32_t vni)
{
    return (VNI_LIMIT + 1) | vni;
}

static inline uint32_t tunnel_vni(uint32_t tunnel)
{
    return tunnel & VNI_LIMIT;
}

/* A parser for a FIELD_PARSED: reads a VNI, and stores its tunnel as a uint32_t. */
static inline bool tunnel_parse(const char *text, void *tunnel, struct arena *arena,
                                struct error *error)
{
    uint64_t vni;
    if (!parse_count(text, &vni, error) || vni > VNI_LIMIT)
        return fail_input(error, "'%.100s' is not a VNI, which is a whole number from 0 to %s",
                          text, format_count(VNI_LIMIT).text);
    *(uint32_t *)tunnel = tunnel_of_vni((uint32_t)vni);
    return true;
}
