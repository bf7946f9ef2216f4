#include "ndn/link.h"

enum {
    /* Sequence, FragIndex and FragCount, at the most. */
    FRAGMENT_FIELDS_SIZE = 10 + 4 + 4,
    /* With the LpPacket's and the Fragment's type and length. */
    FRAGMENT_OVERHEAD = FRAGMENT_FIELDS_SIZE + 4 + 4,
};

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

struct fragmenter fragmenter_start(const struct link_header *header, const uint8_t *wire,
                                   size_t size, size_t mtu, uint64_t sequence)
{
    size_t room = mtu - FRAGMENT_OVERHEAD;
    uint16_t count = (uint16_t)((link_fields_size(header) + size + room - 1) / room);
    return (struct fragmenter){header, cursor_over(wire, size), mtu, {sequence, 0, count}};
}

size_t fragmenter_next(struct fragmenter *fragmenter, uint8_t *out)
{
    struct fragment_header *next = &fragmenter->next;
    if (next->index == next->count)
        return 0;
    /* Only the first fragment carries the packet's own headers. */
    uint8_t fields[LINK_HEADER_LIMIT], *end = fields;
    size_t own = next->index ? 0 : link_fields_size(fragmenter->header);
    end = tlv_write_fixed(tlv_write_head(end, LP_SEQUENCE, 8), next->sequence++, 8);
    end = tlv_write_integer(end, LP_FRAGMENT_INDEX, next->index++);
    end = tlv_write_integer(end, LP_FRAGMENT_COUNT, next->count);
    if (own)
        end = link_write_fields(end, fragmenter->header);

    size_t size = MIN(cursor_left(fragmenter->rest), fragmenter->mtu - FRAGMENT_OVERHEAD - own);
    size_t used = (size_t)(end - fields);
    uint8_t *at = tlv_write_head(out, LP_PACKET, used + tlv_size(LP_FRAGMENT, size));
    at = tlv_write(mempcpy(at, fields, used), LP_FRAGMENT, fragmenter->rest.at, size);
    fragmenter->rest.at += size;
    return (size_t)(at - out);
}
