/* Ethernet framing for NDN: one optional VLAN tag, then the EtherType 0x8624. */
#pragma once

#include "dataplane/io/plane.h"

/* Writes the header of frames from a port to a remote; returns its size. A `vlan` of 0 is none. */
uint8_t ethernet_write_header(uint8_t out[ETHER_HEADER_LIMIT], const struct rte_ether_addr *to,
                              const struct rte_ether_addr *from, uint16_t vlan);

/* Finds each frame's face, and fills `packets` for engine_receive; returns how many. It takes all
 * the frames: the others are counted and freed. */
size_t ethernet_receive(const struct plane *plane, uint8_t port, struct rte_mbuf **frames,
                        size_t count, struct packet *packets, struct drop_counts *drops);
