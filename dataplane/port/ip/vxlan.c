#include "dataplane/port/ip/vxlan.h"

#include "ndn/name.h"
#include "ndn/types.h"

enum { HAS_VNI = 0x08, HEADER_SIZE = VXLAN_OVERHEAD - RTE_ETHER_HDR_LEN };
enum { FLAGS_SHIFT = 56, VNI_SHIFT = 8 }; /* in the header as one number */

/* The RFC has a receiver ignore the reserved bits. */
bool vxlan_read_header(struct cursor *bytes, uint32_t *tunnel)
{
    uint64_t header;
    if (!cursor_read_fixed(bytes, HEADER_SIZE, &header))
        return false;
    *tunnel = tunnel_of_vni(header >> VNI_SHIFT & VNI_LIMIT);
    return header >> FLAGS_SHIFT & HAS_VNI;
}

enum drop vxlan_read_inner(struct cursor *bytes, struct inner_addresses wanted)
{
    struct rte_ether_hdr header;
    if (cursor_left(*bytes) < sizeof header)
        return DROP_BAD_VXLAN;
    memcpy(&header, bytes->at, sizeof header);
    bytes->at += sizeof header;
    if (header.ether_type != htons(ETHERTYPE_NDN))
        return DROP_NOT_NDN;
    if (memcmp(&header.dst_addr, &wanted.local, RTE_ETHER_ADDR_LEN) != 0 ||
        memcmp(&header.src_addr, &wanted.remote, RTE_ETHER_ADDR_LEN) != 0)
        return DROP_WRONG_INNER_MAC;
    return DROP_NONE;
}

void vxlan_write(uint8_t *out, uint32_t tunnel, struct inner_addresses inner)
{
    uint64_t header =
        htobe64((uint64_t)HAS_VNI << FLAGS_SHIFT | (uint64_t)tunnel_vni(tunnel) << VNI_SHIFT);
    uint16_t type = htons(ETHERTYPE_NDN);
    out = mempcpy(out, &header, sizeof header);
    out = mempcpy(out, &inner.remote, RTE_ETHER_ADDR_LEN);
    out = mempcpy(out, &inner.local, RTE_ETHER_ADDR_LEN);
    memcpy(out, &type, sizeof type);
}

/* The name is the first element of both an Interest and Data. */
static uint64_t hash_packet(struct tlv packet, uint64_t seed)
{
    struct tlv name;
    if (!cursor_read(&packet.value, &name))
        return 0;
    return name_hash((struct name){name.value.at, cursor_left(name.value)}, seed);
}

/* Only the first fragment has the name, so fragments go by that one's sequence number. */
static uint64_t hash_link_packet(struct cursor fields, uint64_t seed)
{
    uint64_t sequence = 0, index = 0, count = 1;
    struct tlv field, packet;
    while (cursor_read(&fields, &field)) {
        if (field.type == LP_SEQUENCE)
            tlv_integer(field, &sequence);
        else if (field.type == LP_FRAGMENT_INDEX)
            tlv_integer(field, &index);
        else if (field.type == LP_FRAGMENT_COUNT)
            tlv_integer(field, &count);
        else if (field.type == LP_FRAGMENT && count == 1 && cursor_read(&field.value, &packet))
            return hash_packet(packet, seed);
    }
    return random_mix(sequence - index);
}

uint16_t vxlan_source_port(struct cursor frame, uint64_t seed)
{
    struct tlv outer;
    if (!cursor_read(&frame, &outer))
        return VXLAN_SOURCE_PORT_LEAST;
    uint64_t hash =
        outer.type == LP_PACKET ? hash_link_packet(outer.value, seed) : hash_packet(outer, seed);
    return (uint16_t)(VXLAN_SOURCE_PORT_LEAST | hash);
}
