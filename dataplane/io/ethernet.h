/* Ethernet framing for NDN: one optional VLAN tag, then the EtherType 0x8624. */
#pragma once

#include "dataplane/io/plane.h"

/* Writes the header of frames from a port to a remote; returns its size. A `vlan` of 0 is none. */
uint8_t ethernet_write_header(uint8_t out[ETHER_HEADER_LIMIT], const struct rte_ether_addr *to,
                              const struct rte_ether_addr *from, uint16_t vlan);

struct ethernet_header {
    struct rte_ether_addr to, from;
    uint16_t vlan;
};

/* Moves a cursor over a frame's bytes past its header. False unless the frame carries NDN. */
bool ethernet_read_header(const struct rte_mbuf *frame, struct cursor *cursor,
                          struct ethernet_header *header);

/* Whether a frame is for a port's own address, or from another to a group. */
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

/* Finds each frame's face, and fills `packets` for engine_receive; returns how many. It takes all
 * the frames: the others are counted and freed. */
size_t ethernet_receive(const struct plane *plane, uint8_t port, struct rte_mbuf **frames,
                        size_t count, struct packet *packets, struct drop_counts *drops);
