/* What VXLAN (RFC 7348) puts between the UDP header and an NDN frame: its own header, and an inner
 * Ethernet header without a VLAN tag. Nothing here allocates or keeps state. */
#pragma once

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/face/tunnel.h"
#include "ndn/drops.h"

enum { VXLAN_SOURCE_PORT_LEAST = 49152 }; /* source ports go from here to 65,535 */

/* The inner addresses. Each is the first six bytes of a word, so that one store changes it. */
struct inner_addresses {
    uint64_t local, remote;
};

static inline uint64_t inner_address_of(const struct address *address)
{
    uint64_t word = 0;
    memcpy(&word, address->mac, sizeof address->mac);
    return word;
}

static inline struct address address_of_inner(uint64_t word)
{
    struct address address = {.kind = ADDRESS_ETHER};
    memcpy(address.mac, &word, sizeof address.mac);
    return address;
}

/* Reads the VXLAN header, and moves the cursor past it. Returns false if the header is cut short or
 * its flags announce no VNI. */
bool vxlan_read_header(struct cursor *bytes, uint32_t *tunnel);

/* Reads the inner Ethernet header that follows, and moves the cursor past it. Returns DROP_NONE if
 * the frame is NDN from the remote address to the local one. */
enum drop vxlan_read_inner(struct cursor *bytes, struct inner_addresses wanted);

/* Writes both headers, VXLAN_OVERHEAD bytes, for a frame from the local address to the remote. */
void vxlan_write(uint8_t *out, uint32_t tunnel, struct inner_addresses inner);

/* Chooses the UDP source port for an NDN frame, by which the receiver's NIC picks a queue. Whole
 * packets of one name get the same port, and so stay in order. The fragments of one packet also get
 * one port, because NDN-DPDK reassembles in each queue by itself. */
uint16_t vxlan_source_port(struct cursor frame, uint64_t seed);
