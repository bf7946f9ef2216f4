#include "dataplane/io/ethernet.h"

enum { VLAN_ID_MASK = 0xfff };

uint8_t ethernet_write_header(uint8_t out[ETHER_HEADER_LIMIT], const struct rte_ether_addr *to,
                              const struct rte_ether_addr *from, uint16_t vlan)
{
    uint8_t *at = mempcpy(mempcpy(out, to, sizeof *to), from, sizeof *from);
    if (vlan)
        at = tlv_write_fixed(tlv_write_fixed(at, RTE_ETHER_TYPE_VLAN, 2), vlan, 2);
    return (uint8_t)(tlv_write_fixed(at, ETHERTYPE_NDN, 2) - out);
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
    return type == ETHERTYPE_NDN;
}

/* Finds the face of a frame, and moves the cursor past its header. */
static enum drop classify(const struct plane *plane, uint8_t port, const struct rte_mbuf *frame,
                          struct cursor *cursor, struct packet *packet)
{
    struct ethernet_header header;
    if (!ethernet_read_header(frame, cursor, &header))
        return DROP_NOT_NDN;
    if (!ethernet_is_for(&header, &plane->ports[port].mac))
        return DROP_NOT_FOR_US;
    if (rte_is_multicast_ether_addr(&header.from))
        return DROP_UNKNOWN_FACE;
    bool group = rte_is_multicast_ether_addr(&header.to);
    packet->sender = group ? (uint16_t)ethernet_hash(&header.from) : 0;
    packet->face =
        links_find_ether(&plane->links, port, header.vlan, group ? &header.to : &header.from);
    return packet->face ? DROP_NONE : DROP_UNKNOWN_FACE;
}

/* Copies a frame that came in several buffers into one. */
static COLD enum drop join(const struct plane *plane, struct rte_mbuf **frame)
{
    if ((*frame)->pkt_len > BUFFER_LARGE)
        return DROP_OVERSIZE;
    struct rte_mbuf *whole = rte_pktmbuf_copy(*frame, plane->large, 0, UINT32_MAX);
    if (!whole)
        return DROP_NO_BUFFER;
    rte_pktmbuf_free(*frame);
    *frame = whole;
    return DROP_NONE;
}

size_t ethernet_receive(const struct plane *plane, uint8_t port, struct rte_mbuf **frames,
                        size_t count, struct packet *packets, struct drop_counts *drops)
{
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(buffer_bytes(frames[i]));
        __builtin_prefetch(buffer_bytes(frames[i]) + CACHE_LINE);
    }
    /* Frames come in runs from one neighbour, so most have the header of the one before. */
    struct packet *packet = packets;
    const uint8_t *known = NULL;
    size_t known_size = 0;
    for (size_t i = 0; i < count; i++) {
        enum drop refusal = UNLIKELY(frames[i]->nb_segs > 1) ? join(plane, &frames[i]) : DROP_NONE;
        struct rte_mbuf *frame = frames[i];
        uint8_t *bytes = buffer_bytes(frame);
        bool stripped = frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED;
        size_t header_size = known_size;
        if (LIKELY(!refusal && known && !stripped && frame->data_len >= known_size &&
                   bytes_equal(bytes, known, known_size))) {
            packet->face = packet[-1].face;
            packet->sender = packet[-1].sender;
        } else {
            struct cursor cursor = cursor_over(bytes, frame->data_len);
            if (refusal || (refusal = classify(plane, port, frame, &cursor, packet))) {
                drops_add(drops, refusal, 1);
                rte_pktmbuf_free(frame);
                continue;
            }
            header_size = known_size = (size_t)(cursor.at - bytes);
            known = stripped ? NULL : bytes;
        }
        packet->wire = bytes + header_size;
        packet->size = (uint16_t)(frame->data_len - header_size);
        packet->buffer = frame;
        packet++;
    }
    return (size_t)(packet - packets);
}
