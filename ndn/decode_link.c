/* The NDNLPv2 half of the decoder. */
#include "ndn/packet.h"

static bool is_ignorable(uint32_t type)
{
    return type >= 800 && type <= 959 && type % 4 == 0;
}

/* A header's one inner integer, or 0 where it is absent. */
static bool read_inner(struct tlv header, uint32_t type, uint64_t *number)
{
    *number = 0;
    for (struct tlv inner; cursor_left(header.value);)
        if (!cursor_read(&header.value, &inner) ||
            (inner.type == type && !tlv_integer(inner, number)))
            return false;
    return true;
}

/* Bytes past the known ones are for later releases. */
static bool read_cooperation(struct cursor value, struct cooperation *header)
{
    uint64_t front, back;
    if (!cursor_read_fixed(&value, 4, &front) || !cursor_read_fixed(&value, 8, &back))
        return false;
    *header = (struct cooperation){.marks = (uint8_t)(front >> 24),
                                   .leg = (uint8_t)(front >> 16),
                                   .waited = (uint8_t)(front >> 8),
                                   .hops = (uint8_t)front,
                                   .target = (uint32_t)(back >> 32),
                                   .value = (uint32_t)back};
    return true;
}

struct numbering {
    uint64_t sequence, index, count;
    bool has_sequence;
};

static void read_tx_sequence(struct tlv header, struct hop_fields *hop)
{
    if (cursor_left(header.value) == 8)
        hop->has_tx_sequence = tlv_integer(header, &hop->tx_sequence);
    hop->any = true;
}

/* Acks are adjacent, so the cursor runs from the first one's value to the end of the last. */
static void read_ack(struct tlv header, struct hop_fields *hop)
{
    if (cursor_left(header.value) != 8)
        return;
    if (!hop->acks.at)
        hop->acks.at = header.value.at;
    hop->acks.end = header.value.end;
    hop->any = true;
}

bool packet_next_ack(struct cursor *acks, uint64_t *tx_sequence)
{
    if (!cursor_read_fixed(acks, 8, tx_sequence))
        return false;
    for (struct tlv next; cursor_read(acks, &next);) {
        if (cursor_left(next.value) == 8) {
            acks->at = next.value.at;
            break;
        }
    }
    return true;
}

/* Ignoring a NextHopFaceId would misroute its Interest. */
static bool is_forbidden(uint32_t type, unsigned flags)
{
    return (type == LP_INCOMING_FACE && !(flags & DECODE_LOCAL)) ||
           (type == LP_NEXT_HOP_FACE && !(flags & DECODE_LOCAL_FIELDS));
}

/* An id that no face can have becomes 0. */
static COLD bool read_local_field(struct tlv header, unsigned flags, struct link_header *link)
{
    uint64_t id;
    if (is_forbidden(header.type, flags) || !tlv_integer(header, &id))
        return false;
    link->flags &= ~LINK_INCOMING_FACE;
    link->flags |= header.type == LP_NEXT_HOP_FACE ? LINK_NEXT_HOP : LINK_INCOMING_FACE;
    link->face = id <= UINT32_MAX ? (uint32_t)id : 0;
    return true;
}

static bool read_header(struct tlv header, unsigned flags, struct link_header *link,
                        struct numbering *numbering, struct hop_fields *hop)
{
    uint64_t number;
    size_t size = cursor_left(header.value);
    switch (header.type) {
    case LP_SEQUENCE:
        numbering->has_sequence = true;
        return size == 8 && tlv_integer(header, &numbering->sequence);
    case LP_FRAGMENT_INDEX:
        return tlv_integer(header, &numbering->index);
    case LP_FRAGMENT_COUNT:
        return tlv_integer(header, &numbering->count);
    case LP_PIT_TOKEN:
        if (size < 1 || size > PIT_TOKEN_LIMIT)
            return false;
        link->token_size = (uint8_t)size;
        token_copy(link->token, header.value.at, size);
        return true;
    case LP_NACK:
        if (!read_inner(header, LP_NACK_REASON, &number))
            return false;
        link->nack =
            number == NACK_CONGESTION || number == NACK_DUPLICATE || number == NACK_NO_ROUTE
                ? (uint8_t)number
                : NACK_UNSPECIFIED;
        return true;
    case LP_INCOMING_FACE:
    case LP_NEXT_HOP_FACE:
        return read_local_field(header, flags, link);
    case LP_CACHE_POLICY:
        link->flags |= LINK_NO_CACHE;
        return read_inner(header, LP_CACHE_POLICY_TYPE, &number) && number == 1;
    case LP_CONGESTION_MARK:
        if (!tlv_integer(header, &number))
            return false;
        link->congestion_mark = (uint8_t)MIN(number, UINT8_MAX);
        return true;
    case LP_ACK:
        read_ack(header, hop);
        return true;
    case LP_TX_SEQUENCE:
        read_tx_sequence(header, hop);
        hop->has_sequence = numbering->has_sequence;
        hop->sequence = numbering->sequence;
        return true;
    case LP_NON_DISCOVERY:
        link->flags |= LINK_NON_DISCOVERY;
        return true;
    case LP_ANNOUNCEMENT:
        hop->announcement = header.value;
        hop->any = true;
        return true;
    case LP_COOPERATION:
        return !(flags & DECODE_PEER) || read_cooperation(header.value, &link->cooperation);
    default:
        return is_ignorable(header.type);
    }
}

static enum drop read_fragment(struct packet *packet, struct cursor fragment,
                               const struct numbering *numbering)
{
    if (numbering->index >= numbering->count || numbering->count > FRAGMENT_COUNT_LIMIT ||
        (numbering->count > 1 && !numbering->has_sequence))
        return DROP_BAD_FRAGMENT;
    packet->wire += fragment.at - packet->wire;
    packet->size = (uint16_t)cursor_left(fragment);
    if (LIKELY(numbering->count == 1))
        return packet_decode_network(packet);
    packet->kind = PACKET_FRAGMENT;
    packet->fragment = (struct fragment_header){.sequence = numbering->sequence,
                                                .index = (uint16_t)numbering->index,
                                                .count = (uint16_t)numbering->count};
    return DROP_NONE;
}

/* A frame that is refused for one field still gets its Ack, since sending it again cannot help. */
static COLD enum drop refuse_field(struct tlv field, struct cursor rest, unsigned flags,
                                   struct hop_fields *hop)
{
    enum drop reason = is_forbidden(field.type, flags) ? DROP_LOCAL_FIELD : DROP_BAD_LINK_HEADER;
    while (field.type != LP_TX_SEQUENCE)
        if (!cursor_read(&rest, &field))
            return reason;
    read_tx_sequence(field, hop);
    return reason;
}

static enum drop read_link_packet(struct packet *packet, struct cursor fields, unsigned flags,
                                  struct hop_fields *hop)
{
    struct numbering numbering = {.count = 1};
    struct tlv field;
    for (uint32_t previous = 0; cursor_left(fields); previous = field.type) {
        if (!cursor_read(&fields, &field))
            return DROP_MALFORMED;
        if (field.type == LP_FRAGMENT)
            return cursor_left(fields) ? refuse_field(field, fields, flags, hop)
                                       : read_fragment(packet, field.value, &numbering);
        if (field.type < previous + (field.type != LP_ACK) ||
            !read_header(field, flags, &packet->link, &numbering, hop))
            return refuse_field(field, fields, flags, hop);
    }
    packet->kind = PACKET_IDLE;
    return DROP_NONE;
}

enum drop frame_decode(struct packet *packet, unsigned flags, struct hop_fields *hop)
{
    struct cursor frame = cursor_over(packet->wire, packet->size);
    struct tlv outer;
    if (UNLIKELY(!cursor_read(&frame, &outer) || (cursor_left(frame) && !(flags & DECODE_PADDED))))
        return DROP_MALFORMED;
    link_header_clear(&packet->link);
    if (outer.type == LP_PACKET)
        return read_link_packet(packet, outer.value, flags, hop);
    packet->size = (uint16_t)(frame.at - packet->wire);
    return packet_decode_network(packet);
}
