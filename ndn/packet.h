/* A received packet, and its decoder: NDN packet format v0.3 under NDNLPv2, refusing what ndn-cxx
 * refuses. Decoding copies nothing and allocates nothing; offsets count from `wire`. */
#pragma once

#include "ndn/drops.h"
#include "ndn/link.h"
#include "ndn/types.h"

enum packet_kind { PACKET_INTEREST, PACKET_DATA, PACKET_NACK, PACKET_FRAGMENT, PACKET_IDLE };

enum { DEFAULT_LIFETIME_MS = 4000 };

enum selector {
    SELECT_PREFIX = 1, /* CanBePrefix */
    SELECT_FRESH = 2,  /* MustBeFresh */
    SELECT_DIGEST = 4, /* the name ends in an implicit digest */
};

static inline bool selectors_allow_longer_name(uint8_t selectors)
{
    return (selectors & (SELECT_PREFIX | SELECT_DIGEST)) == SELECT_PREFIX;
}

struct packet {
    /* From the driver: a frame, which decoding narrows to the network packet or fragment in it. */
    uint8_t *wire;
    void *buffer; /* the driver's handle on those bytes; NULL where it holds none */
    uint32_t face;
    uint16_t size;
    uint16_t sender; /* tells a multi-access face's senders apart; else 0 */

    /* From the engine. */
    uint64_t hash;
    uint8_t relay;

    /* From decoding. */
    uint8_t kind;
    uint8_t selectors; /* enum selector */
    uint16_t name_at, name_size;
    union {
        struct { /* an Interest or a Nack; an offset of 0 means absent */
            uint16_t nonce_at, hop_limit_at, hint_at;
            uint32_t nonce;
            uint32_t lifetime_ms;
        };
        struct { /* Data */
            uint16_t content_at, content_size;
            uint64_t freshness_ms;
        };
        struct fragment_header fragment;
    };
    struct link_header link;
};

enum decode_flags {
    DECODE_PADDED = 1,        /* the link may add bytes after the frame, as Ethernet does */
    DECODE_PEER = 2,          /* read the cooperation header */
    DECODE_LOCAL = 4,         /* the sender is on this host, and may send IncomingFaceId */
    DECODE_LOCAL_FIELDS = 64, /* it may also send NextHopFaceId */
};

/* The fields of a frame that are for the link service, and go no further. */
struct hop_fields {
    bool any; /* the frame has one of the fields below */
    bool has_tx_sequence;
    bool has_sequence; /* set only along with a TxSequence */
    uint64_t tx_sequence, sequence;
    struct cursor acks; /* see packet_next_ack */
    struct cursor announcement;
};

/* Walks a frame's Acks:
 *     for (struct cursor at = hop.acks; packet_next_ack(&at, &tx_sequence);) */
bool packet_next_ack(struct cursor *acks, uint64_t *tx_sequence);

/* Decodes `wire` and `size`. Returns why to drop the frame, or DROP_NONE. Either way it sets the
 * fields of *hop that the frame carries, and leaves the others. */
enum drop frame_decode(struct packet *packet, unsigned flags, struct hop_fields *hop);

/* As frame_decode, for a receiver that sends no Acks. */
static inline enum drop packet_decode(struct packet *packet, unsigned flags)
{
    return frame_decode(packet, flags, &(struct hop_fields){0});
}

/* As packet_decode, for a bare Interest or Data whose `link` is already filled. */
enum drop packet_decode_network(struct packet *packet);

static inline struct name packet_name(const struct packet *packet)
{
    return (struct name){packet->wire + packet->name_at, packet->name_size};
}

/* The name without any implicit digest. This is what the tables hash. */
static inline struct name packet_key(const struct packet *packet)
{
    size_t digest = packet->selectors & SELECT_DIGEST ? DIGEST_COMPONENT_SIZE : 0;
    return (struct name){packet->wire + packet->name_at, packet->name_size - digest};
}

/* Walks a decoded Interest's ForwardingHint:
 *     for (struct cursor at = packet_hints(interest); packet_next_hint(&at, &name);) */
struct cursor packet_hints(const struct packet *interest);
bool packet_next_hint(struct cursor *hints, struct name *name);
