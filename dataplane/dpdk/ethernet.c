#include "dataplane/dpdk/ethernet.h"

enum { VLAN_ID_MASK = 0xfff };

uint8_t ethernet_write_typed(uint8_t out[ETHER_HEADER_LIMIT], const struct rte_ether_addr *to,
                             const struct rte_ether_addr *from, uint16_t vlan, uint16_t type)
{
    uint8_t *at = mempcpy(mempcpy(out, to, sizeof *to), from, sizeof *from);
    if (vlan)
        at = tlv_write_fixed(tlv_write_fixed(at, RTE_ETHER_TYPE_VLAN, 2), vlan, 2);
    return (uint8_t)(tlv_write_fixed(at, type, 2) - out);
}

bool ethernet_read_header(const struct rte_mbuf *frame, struct cursor *cursor,
                          struct ethernet_header *header)
{
    uint64_t skipped, type = 0;
    uint64_t vlan = frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED ? frame->vlan_tci : 0;
    const uint8_t *start = cursor->at;
    if (!cursor_read_fixed(cursor, sizeof header->to, &skipped) ||
        !cursor_read_fixed(cursor, sizeof header->from, &skipped) ||
        !cursor_read_fixed(cursor, 2, &type))
        return false;
    if (type == RTE_ETHER_TYPE_VLAN && !vlan && cursor_read_fixed(cursor, 2, &vlan))
        cursor_read_fixed(cursor, 2, &type);
    memcpy(&header->to, start, sizeof header->to);
    memcpy(&header->from, start + sizeof header->to, sizeof header->from);
    header->vlan = vlan & VLAN_ID_MASK;
    header->type = (uint16_t)type;
    return true;
}
