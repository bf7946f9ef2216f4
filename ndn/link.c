#include "ndn/link.h"

#include "ndn/types.h"

enum {
    /* Sequence, FragIndex and FragCount, at the most. */
    FRAGMENT_FIELDS_SIZE = 10 + 4 + 4,
    /* With the LpPacket's and the Fragment's type and length. */
    FRAGMENT_OVERHEAD = FRAGMENT_FIELDS_SIZE + 4 + 4,
};

static ALWAYS_INLINE size_t fields_size(const struct link_header *header)
{
    size_t size = header->token_size ? 2 + header->token_size : 0;
    if (header->nack)
        size += header->nack == NACK_UNSPECIFIED ? 4 : 9;
    size += header->no_cache ? 9 : 0;
    size += header->congestion_mark ? 5 : 0;
    return size + (cooperation_is_empty(&header->cooperation) ? 0 : 4 + COOPERATION_SIZE);
}

static uint8_t *write_cooperation(uint8_t *out, const struct cooperation *header)
{
    out = tlv_write_head(out, LP_COOPERATION, COOPERATION_SIZE);
    out = tlv_write_fixed(out, header->marks, 1);
    out = tlv_write_fixed(out, header->leg, 1);
    out = tlv_write_fixed(out, header->waited, 1);
    out = tlv_write_fixed(out, header->hops, 1);
    out = tlv_write_fixed(out, header->target, 4);
    return tlv_write_fixed(out, header->value, 4);
}

/* In ascending order of type, as NDNLPv2 requires. */
static ALWAYS_INLINE uint8_t *write_fields(uint8_t *out, const struct link_header *header)
{
    if (header->token_size) {
        out = tlv_write_head(out, LP_PIT_TOKEN, header->token_size);
        out = token_copy(out, header->token, header->token_size);
    }
    if (header->nack == NACK_UNSPECIFIED)
        out = tlv_write_head(out, LP_NACK, 0);
    else if (header->nack)
        out = tlv_write_integer(tlv_write_head(out, LP_NACK, 5), LP_NACK_REASON, header->nack);
    if (header->no_cache)
        out = tlv_write_integer(tlv_write_head(out, LP_CACHE_POLICY, 5), LP_CACHE_POLICY_TYPE, 1);
    if (header->congestion_mark)
        out = tlv_write_integer(out, LP_CONGESTION_MARK, header->congestion_mark);
    if (!cooperation_is_empty(&header->cooperation))
        out = write_cooperation(out, &header->cooperation);
    return out;
}

/* Inlined at link time, as is the next: they run for every packet. */
ALWAYS_INLINE size_t link_header_size(const struct link_header *header, size_t size)
{
    if (link_header_is_empty(header))
        return 0;
    return tlv_size(LP_PACKET, fields_size(header) + tlv_size(LP_FRAGMENT, size)) - size;
}

ALWAYS_INLINE uint8_t *link_write_header(uint8_t *out, const struct link_header *header,
                                         size_t size)
{
    if (link_header_is_empty(header))
        return out;
    out = tlv_write_head(out, LP_PACKET, fields_size(header) + tlv_size(LP_FRAGMENT, size));
    return tlv_write_head(write_fields(out, header), LP_FRAGMENT, size);
}

struct fragmenter fragmenter_start(const struct link_header *header, const uint8_t *wire,
                                   size_t size, size_t mtu, uint64_t sequence)
{
    size_t room = mtu - FRAGMENT_OVERHEAD;
    uint16_t count = (uint16_t)((fields_size(header) + size + room - 1) / room);
    return (struct fragmenter){header, cursor_over(wire, size), mtu, {sequence, 0, count}};
}

size_t fragmenter_next(struct fragmenter *fragmenter, uint8_t *out)
{
    struct fragment_header *next = &fragmenter->next;
    if (next->index == next->count)
        return 0;
    /* Only the first fragment carries the packet's own headers. */
    uint8_t fields[LINK_HEADER_LIMIT], *end = fields;
    size_t own = next->index ? 0 : fields_size(fragmenter->header);
    end = tlv_write_fixed(tlv_write_head(end, LP_SEQUENCE, 8), next->sequence++, 8);
    end = tlv_write_integer(end, LP_FRAGMENT_INDEX, next->index++);
    end = tlv_write_integer(end, LP_FRAGMENT_COUNT, next->count);
    if (own)
        end = write_fields(end, fragmenter->header);

    size_t size = MIN(cursor_left(fragmenter->rest), fragmenter->mtu - FRAGMENT_OVERHEAD - own);
    size_t used = (size_t)(end - fields);
    uint8_t *at = tlv_write_head(out, LP_PACKET, used + tlv_size(LP_FRAGMENT, size));
    at = tlv_write(mempcpy(at, fields, used), LP_FRAGMENT, fragmenter->rest.at, size);
    fragmenter->rest.at += size;
    return (size_t)(at - out);
}
