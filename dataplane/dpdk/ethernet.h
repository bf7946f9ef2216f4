/* Ethernet framing: one optional VLAN tag, then the EtherType, which for NDN is 0x8624. */
#pragma once

#include <rte_ether.h>

#include "common/net/address.h"
#include "common/random.h"
#include "dataplane/dpdk/buffers.h"
#include "ndn/tlv.h"

enum { ETHERTYPE_NDN = 0x8624, ETHER_HEADER_LIMIT = 18 };

/* Conversions between an ether:// address and DPDK's type. */
static inline const struct rte_ether_addr *address_mac(const struct address *address)
{
    return (const struct rte_ether_addr *)address->mac;
}

static inline struct address address_of_mac(struct rte_ether_addr mac)
{
    struct address address = {.kind = ADDRESS_ETHER};
    memcpy(address.mac, &mac, sizeof mac);
    return address;
}

static inline struct address_text mac_format(struct rte_ether_addr mac)
{
    struct address address = address_of_mac(mac);
    return address_format(&address);
}

/* The source address and VLAN of the frames that a port's IP stack sends. */
struct ethernet_source {
    struct rte_ether_addr mac;
    uint16_t vlan;
};

/* Pads a frame with zeros to `least` bytes. NICs do this themselves but virtual links do not, and
 * NFD drops a short frame. */
static ALWAYS_INLINE void ethernet_pad(struct rte_mbuf *frame, uint32_t least)
{
    if (LIKELY(frame->pkt_len >= least))
        return;
    uint16_t missing = (uint16_t)(least - frame->pkt_len);
    char *padding = rte_pktmbuf_append(frame, missing);
    if (LIKELY(padding))
        memset(padding, 0, missing);
}

/* Writes the header of frames from a port to a remote; returns its size. A `vlan` of 0 is none. */
uint8_t ethernet_write_typed(uint8_t out[ETHER_HEADER_LIMIT], const struct rte_ether_addr *to,
                             const struct rte_ether_addr *from, uint16_t vlan, uint16_t type);

static inline uint8_t ethernet_write_header(uint8_t out[ETHER_HEADER_LIMIT],
                                            const struct rte_ether_addr *to,
                                            const struct rte_ether_addr *from, uint16_t vlan)
{
    return ethernet_write_typed(out, to, from, vlan, ETHERTYPE_NDN);
}

/* Whether the destination is still zero, because the next hop's address is not yet known. */
static inline bool ethernet_lacks_destination(const uint8_t *header)
{
    static const struct rte_ether_addr none;
    return memcmp(header, &none, sizeof none) == 0; /* it may lie at an odd address */
}

struct ethernet_header {
    struct rte_ether_addr to, from;
    uint16_t vlan, type;
};

/* Reads the header at `cursor`, which covers the frame's bytes, and moves the cursor past it.
 * Returns false if the frame is too short. */
bool ethernet_read_header(const struct rte_mbuf *frame, struct cursor *cursor,
                          struct ethernet_header *header);

/* Whether a frame is addressed to `own`, or is a multicast frame from another station. */
static inline bool ethernet_is_for(const struct ethernet_header *header,
                                   const struct rte_ether_addr *own)
{
    return rte_is_multicast_ether_addr(&header->to) ? !rte_is_same_ether_addr(&header->from, own)
                                                    : rte_is_same_ether_addr(&header->to, own);
}

static inline uint64_t ethernet_hash(const struct rte_ether_addr *address)
{
    uint64_t bits = 0;
    memcpy(&bits, address, sizeof *address);
    return random_mix(bits);
}
