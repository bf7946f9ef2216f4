/* NDNLPv2 headers, and the frames that carry a packet over a link. Nothing here allocates. */
#pragma once

#include "ndn/cooperation.h"
#include "ndn/name.h"
#include "ndn/types.h"

enum {
    LINK_HEADER_LIMIT = 112, /* the most that link_write_header writes */
    FRAME_SIZE_LIMIT = 9216, /* a whole packet with any headers that a peer adds */
    FRAGMENT_COUNT_LIMIT = 400,
    LINK_MTU_LEAST = 256,
    COOPERATION_SIZE = 12,
    PIT_TOKEN_LIMIT = 32,
    ANNOUNCEMENT_SIZE_LIMIT = 1024, /* a larger PrefixAnnouncement field is skipped */
};

/* The fields that few packets have. */
enum link_flags {
    LINK_NO_CACHE = 1,
    LINK_NON_DISCOVERY = 2, /* of self-learning: the Interest follows a route */
    LINK_INCOMING_FACE = 4, /* `face` tells an application where the packet came from */
    LINK_NEXT_HOP = 8,      /* `face` is where an application wants its Interest sent */
    /* Only on a packet that was received: the first `announcement_size` of its bytes are the prefix
     * announcement that came with it. See link_service_take_announcement. */
    LINK_ANNOUNCED = 16,
    LINK_HAS_NUMBER = LINK_INCOMING_FACE | LINK_NEXT_HOP | LINK_ANNOUNCED,
};

struct link_header {
    uint8_t token_size;
    uint8_t nack; /* an enum nack_reason, or 0 */
    uint8_t congestion_mark;
    uint8_t flags; /* enum link_flags */
    struct cooperation cooperation;
    uint8_t token[PIT_TOKEN_LIMIT];
    union { /* unset without one of LINK_HAS_NUMBER */
        uint32_t face;
        uint32_t announcement_size;
    };
};

struct fragment_header {
    uint64_t sequence;
    uint16_t index, count;
    bool reliable; /* it came with a TxSequence, so its sender repeats the others if need be */
};

/* Empties a header. The token's bytes are left: only token_size of them ever count. */
static inline void link_header_clear(struct link_header *header)
{
    memset(header, 0, offsetof(struct link_header, token));
}

/* Turns an Interest's header into its answer's, so that only the PIT token goes back. */
static inline void link_header_keep_only_token(struct link_header *header)
{
    uint8_t token_size = header->token_size;
    link_header_clear(header);
    header->token_size = token_size;
}

/* Field by field: a wider load of fields that were just stored would stall. */
static ALWAYS_INLINE bool link_header_is_empty(const struct link_header *header)
{
    return !header->token_size && !(header->nack | header->congestion_mark | header->flags) &&
           cooperation_is_empty(&header->cooperation);
}

_Static_assert(offsetof(struct link_header, token) == 16, "clearing it takes one store");

/* mempcpy without the call for the usual tokens, of four to eight bytes. */
static ALWAYS_INLINE uint8_t *token_copy(uint8_t *out, const uint8_t *token, size_t size)
{
    if (size < 4 || size > 8)
        return size ? mempcpy(out, token, size) : out;
    memcpy(out, token, 4);
    return mempcpy(out + size - 4, token + size - 4, 4);
}

/* The next five are helpers of link_header_size and link_write_header, which are inlined into each
 * transport's sender. Signals are the fields between the PIT token and the cooperation header. */
size_t link_signals_size(const struct link_header *header) __attribute__((pure));
uint8_t *link_write_signals(uint8_t *out, const struct link_header *header);
uint8_t *link_write_cooperation(uint8_t *out, const struct cooperation *header);

static ALWAYS_INLINE size_t link_fields_size(const struct link_header *header)
{
    size_t size = header->token_size ? 2 + header->token_size : 0;
    if (UNLIKELY(header->nack | header->congestion_mark | header->flags))
        size += link_signals_size(header);
    return size + (cooperation_is_empty(&header->cooperation) ? 0 : 4 + COOPERATION_SIZE);
}

/* In ascending order of type, as NDNLPv2 requires. */
static ALWAYS_INLINE uint8_t *link_write_fields(uint8_t *out, const struct link_header *header)
{
    if (header->token_size) {
        out = tlv_write_head(out, LP_PIT_TOKEN, header->token_size);
        out = token_copy(out, header->token, header->token_size);
    }
    if (UNLIKELY(header->nack | header->congestion_mark | header->flags))
        out = link_write_signals(out, header);
    if (!cooperation_is_empty(&header->cooperation))
        out = link_write_cooperation(out, &header->cooperation);
    return out;
}

/* The size of the NDNLPv2 header in front of an unfragmented packet of `size`; 0 if `header` is
 * empty. */
static ALWAYS_INLINE size_t link_header_size(const struct link_header *header, size_t size)
{
    if (link_header_is_empty(header))
        return 0;
    return tlv_size(LP_PACKET, link_fields_size(header) + tlv_size(LP_FRAGMENT, size)) - size;
}

/* Writes that NDNLPv2 header, and returns where the packet goes. */
static ALWAYS_INLINE uint8_t *link_write_header(uint8_t *out, const struct link_header *header,
                                                size_t size)
{
    if (link_header_is_empty(header))
        return out;
    out = tlv_write_head(out, LP_PACKET, link_fields_size(header) + tlv_size(LP_FRAGMENT, size));
    return tlv_write_head(link_write_fields(out, header), LP_FRAGMENT, size);
}

/* Cuts a packet that is too large for a link into frames. */
struct fragmenter {
    const struct link_header *header;
    struct cursor rest;
    size_t mtu;
    struct fragment_header next;
    struct cursor announcement; /* see fragmenter_announce */
    bool numbered;              /* see fragmenter_number */
    size_t number_at;           /* where the last frame has the eight bytes of its TxSequence */
};

/* The frames take `next.count` sequence numbers from `sequence` on. The header and the packet must
 * last until the final frame, and the MTU be at least LINK_MTU_LEAST. */
struct fragmenter fragmenter_start(const struct link_header *header, const uint8_t *wire,
                                   size_t size, size_t mtu, uint64_t sequence);

/* Has the first frame carry a prefix announcement, unless the MTU leaves no room for one. Call it
 * before the first frame, for a header without a cooperation part. It may raise `next.count`. */
void fragmenter_announce(struct fragmenter *fragmenter, struct cursor announcement);

/* Gives every frame a Sequence, and a TxSequence for the caller to fill in. Call it before the
 * first frame. It may raise `next.count`. */
void fragmenter_number(struct fragmenter *fragmenter);

/* The most bytes that all the frames take together. Call it before the first frame. */
size_t fragmenter_total_size(const struct fragmenter *fragmenter);

/* Writes the next frame, of at most the MTU, and returns its size; 0 after the last. */
size_t fragmenter_next(struct fragmenter *fragmenter, uint8_t *out);
