/* A face: a neighbour or an application, and how to reach it. */
#pragma once

#include "dataplane/face/address.h"
#include "dataplane/face/congestion.h"
#include "dataplane/face/traffic.h"
#include "dataplane/port/ip/headers.h"
#include "ndn/packet.h"
#include "strategies/policy/policy.h"

enum face_flags {
    FACE_PADDED = DECODE_PADDED,
    FACE_PEER = DECODE_PEER, /* a cooperating router */
    FACE_LOCAL = 4,          /* an application on this host, for /localhost and /localhop */
    FACE_MULTI_ACCESS = 8,   /* a group: it gets no Nacks, and its own are dropped */
    FACE_BOUND = 16,   /* the cache is bound to its traffic; see strategies/policy/binding.h */
    FACE_LIMITED = 32, /* see tables_limit_face */
};

enum face_state {
    FACE_UP,
    FACE_DOUBTFUL, /* the remote seems unreachable: used only where no next hop is up */
    FACE_DOWN,
};

/* What a face made on demand is charged to (origins.h). Each is 0 where there is none. */
struct origin {
    uint16_t own, network;
};

enum { ORIGIN_COUNT = 1 << 16 };
enum { PORT_HEADER_LIMIT = 66 /* with UDP/IPv6 */ };

/* What goes before a face's frames. All but the first are on a port. */
enum framing { FRAMING_SOCKET, FRAMING_ETHER, FRAMING_IPV4, FRAMING_IPV6, FRAMING_MEMIF };

/* Where a UDP face on a port gets its Ethernet destination. */
enum next_hop_source { NEXT_HOP_GIVEN, NEXT_HOP_ASKED, NEXT_HOP_HEARD };

enum { STREAM_MTU = UINT16_MAX }; /* nothing is cut into fragments */

enum persistency {
    FACE_ON_DEMAND,  /* it ends with its connection, or when idle */
    FACE_PERSISTENT, /* it ends with its connection */
    FACE_PERMANENT,  /* it connects again */
};

enum connection_state {
    CONNECTION_OPEN /* or it needs none */,
    CONNECTION_AWAITED,
    CONNECTION_LOST
};

struct face {
    uint32_t id; /* from 1, and never reused within 2^32 faces */
    uint8_t flags;
    uint8_t state;       /* change it with tables_set_face_state */
    uint16_t mtu;        /* of what follows the Ethernet or UDP header */
    uint8_t header_size; /* 0 for a socket or memif */
    uint8_t via;         /* the port or the socket */
    bool mark_due;       /* the next packet gets a CongestionMark */
    uint8_t framing;
    uint16_t room; /* after the UDP header, before IP must fragment */
    struct udp_partial_sums sums;
    union {
        uint8_t header[PORT_HEADER_LIMIT];
        uint64_t header_start;
    };

    struct address remote;
    uint16_t vlan;
    uint16_t own_mtu; /* as it was given, which its port's may hold `mtu` below; else 0 */
    uint8_t next_hop;
    union socket_address source; /* on a wildcard socket, where the remote sent to; else zero */

    char name[FACE_NAME_LIMIT + 1];  /* "" for a face made on demand */
    bool disabled;                   /* by the operator */
    bool routed;                     /* it has had a plain route */
    bool registered;                 /* or one of another kind */
    uint64_t last_heard, doubted_at; /* written by whoever receives for it */
    struct traffic earlier;          /* the counts of its slot when it came */
    uint8_t persistency;
    bool came_named; /* as only the operator's faces do; unlike `name`, it never changes */
    struct origin origin;
    uint32_t interest_rate;                /* 0 for no limit; see face_table_limit */
    struct congestion_settings congestion; /* face_table_add fills them */

    bool accepted;    /* a stream that the remote opened; it is found by no address */
    uint8_t followed; /* the `connection` that the control thread has acted on */
    /* The socket thread's. Others may read the first two. */
    uint8_t connection;
    int failure; /* the errno that ended the last connection, or 0 */
    struct stream *stream;
    struct marker marker;
    uint64_t looked_at; /* at a UDP socket's queue */
    uint16_t refusals; /* of its next datagram, by a queue of the kernel's that held none of ours */
};

static inline bool face_is_on_port(const struct face *face)
{
    return face->framing != FRAMING_SOCKET;
}

/* These two are for a UDP face on a port. */
static inline enum ip_version face_ip_version(const struct face *face)
{
    return face->framing == FRAMING_IPV4 ? IP_V4 : IP_V6;
}

static inline size_t face_path_mtu(const struct face *face)
{
    return READ_ONCE(face->room) + UDP_HEADER_SIZE + ip_header_size(face_ip_version(face));
}

/* Seldom, since other workers may be reading the same cache line. */
static inline void face_note_heard(struct face *face, uint64_t now)
{
    if (READ_ONCE(face->last_heard) + 10 * MILLISECOND < now)
        WRITE_ONCE(face->last_heard, now);
}
