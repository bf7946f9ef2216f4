#include "ndn/link.h"

enum {
    /* Sequence, FragIndex and FragCount, at the most. */
    FRAGMENT_FIELDS_SIZE = 10 + 4 + 4,
    /* With the LpPacket's and the Fragment's type and length. */
    FRAGMENT_OVERHEAD = FRAGMENT_FIELDS_SIZE + 4 + 4,
    TX_SEQUENCE_SIZE = 3 + 1 + 8,
};

size_t link_signals_size(const struct link_header *header)
{
    size_t size = 0;
    if (header->nack)
        size += header->nack == NACK_UNSPECIFIED ? 4 : 9;
    if (header->flags & (LINK_INCOMING_FACE | LINK_NEXT_HOP))
        size += 4 + tlv_integer_size(header->face);
    size += header->flags & LINK_NO_CACHE ? 9 : 0;
    size += header->congestion_mark ? 5 : 0;
    return size + (header->flags & LINK_NON_DISCOVERY ? 4 : 0);
}

uint8_t *link_write_signals(uint8_t *out, const struct link_header *header)
{
    if (header->nack == NACK_UNSPECIFIED)
        out = tlv_write_head(out, LP_NACK, 0);
    else if (header->nack)
        out = tlv_write_integer(tlv_write_head(out, LP_NACK, 5), LP_NACK_REASON, header->nack);
    if (header->flags & LINK_INCOMING_FACE)
        out = tlv_write_integer(out, LP_INCOMING_FACE, header->face);
    else if (header->flags & LINK_NEXT_HOP)
        out = tlv_write_integer(out, LP_NEXT_HOP_FACE, header->face);
    if (header->flags & LINK_NO_CACHE)
        out = tlv_write_integer(tlv_write_head(out, LP_CACHE_POLICY, 5), LP_CACHE_POLICY_TYPE, 1);
    if (header->congestion_mark)
        out = tlv_write_integer(out, LP_CONGESTION_MARK, header->congestion_mark);
    if (header->flags & LINK_NON_DISCOVERY)
        out = tlv_write_head(out, LP_NON_DISCOVERY, 0);
    return out;
}

uint8_t *link_write_cooperation(uint8_t *out, const struct cooperation *header)
{
    out = tlv_write_head(out, LP_COOPERATION, COOPERATION_SIZE);
    out = tlv_write_fixed(out, header->marks, 1);
    out = tlv_write_fixed(out, header->leg, 1);
    out = tlv_write_fixed(out, header->waited, 1);
    out = tlv_write_fixed(out, header->hops, 1);
    out = tlv_write_fixed(out, header->target, 4);
    return tlv_write_fixed(out, header->value, 4);
}

/* Only the first fragment carries the packet's own headers. */
static size_t own_fields_size(const struct fragmenter *fragmenter)
{
    size_t announced = cursor_left(fragmenter->announcement);
    return link_fields_size(fragmenter->header) +
           (announced ? tlv_size(LP_ANNOUNCEMENT, announced) : 0);
}

static size_t frame_overhead(const struct fragmenter *fragmenter)
{
    return FRAGMENT_OVERHEAD + (fragmenter->numbered ? TX_SEQUENCE_SIZE : 0);
}

/* An announcement for which the first frame has no room is left out. */
static void count_frames(struct fragmenter *fragmenter)
{
    size_t room = fragmenter->mtu - frame_overhead(fragmenter);
    if (frame_overhead(fragmenter) + own_fields_size(fragmenter) >= fragmenter->mtu)
        fragmenter->announcement = (struct cursor){0};
    size_t size = own_fields_size(fragmenter) + cursor_left(fragmenter->rest);
    fragmenter->next.count = (uint16_t)((size + room - 1) / room);
}

struct fragmenter fragmenter_start(const struct link_header *header, const uint8_t *wire,
                                   size_t size, size_t mtu, uint64_t sequence)
{
    struct fragmenter fragmenter = {
        .header = header, .rest = cursor_over(wire, size), .mtu = mtu, .next.sequence = sequence};
    count_frames(&fragmenter);
    return fragmenter;
}

void fragmenter_announce(struct fragmenter *fragmenter, struct cursor announcement)
{
    if (cursor_left(announcement) <= ANNOUNCEMENT_SIZE_LIMIT)
        fragmenter->announcement = announcement;
    count_frames(fragmenter);
}

void fragmenter_number(struct fragmenter *fragmenter)
{
    fragmenter->numbered = true;
    count_frames(fragmenter);
}

size_t fragmenter_total_size(const struct fragmenter *fragmenter)
{
    return fragmenter->next.count * frame_overhead(fragmenter) + own_fields_size(fragmenter) +
           cursor_left(fragmenter->rest);
}

/* By its type, a TxSequence belongs among the packet's own fields. *number is set to its value. */
static uint8_t *write_numbered_fields(uint8_t *out, struct link_header header, uint8_t **number)
{
    struct link_header later = {.flags = header.flags & LINK_NON_DISCOVERY,
                                .cooperation = header.cooperation};
    header.flags &= ~LINK_NON_DISCOVERY;
    header.cooperation = (struct cooperation){0};
    *number = tlv_write_head(link_write_fields(out, &header), LP_TX_SEQUENCE, 8);
    return link_write_fields(tlv_write_fixed(*number, 0, 8), &later);
}

size_t fragmenter_next(struct fragmenter *fragmenter, uint8_t *out)
{
    struct fragment_header *next = &fragmenter->next;
    if (next->index == next->count)
        return 0;
    uint8_t fields[FRAGMENT_FIELDS_SIZE + TX_SEQUENCE_SIZE + LINK_HEADER_LIMIT +
                   ANNOUNCEMENT_SIZE_LIMIT];
    uint8_t *end = fields, *number = fields;
    size_t own = next->index ? 0 : own_fields_size(fragmenter);
    /* NFD refuses these fields on a stream, even for a single frame. */
    if (next->count > 1 || fragmenter->numbered)
        end = tlv_write_fixed(tlv_write_head(end, LP_SEQUENCE, 8), next->sequence++, 8);
    if (next->count > 1) {
        end = tlv_write_integer(end, LP_FRAGMENT_INDEX, next->index);
        end = tlv_write_integer(end, LP_FRAGMENT_COUNT, next->count);
    }
    next->index++;
    if (fragmenter->numbered)
        end = write_numbered_fields(end, own ? *fragmenter->header : (struct link_header){0},
                                    &number);
    else if (own)
        end = link_write_fields(end, fragmenter->header);
    if (own && cursor_left(fragmenter->announcement))
        end = tlv_write(end, LP_ANNOUNCEMENT, fragmenter->announcement.at,
                        cursor_left(fragmenter->announcement));

    size_t size =
        MIN(cursor_left(fragmenter->rest), fragmenter->mtu - frame_overhead(fragmenter) - own);
    size_t used = (size_t)(end - fields);
    uint8_t *at = tlv_write_head(out, LP_PACKET, used + tlv_size(LP_FRAGMENT, size));
    fragmenter->number_at = (size_t)(at - out) + (size_t)(number - fields);
    at = tlv_write(mempcpy(at, fields, used), LP_FRAGMENT, fragmenter->rest.at, size);
    fragmenter->rest.at += size;
    return (size_t)(at - out);
}
