/* A face: a neighbour or an application. This is what every face has. Its transport (transport.h)
 * keeps the rest behind it, and the simulator's faces have none. */
#pragma once

#include "dataplane/face/address.h"
#include "dataplane/face/congestion.h"
#include "dataplane/face/traffic.h"
#include "ndn/packet.h"

enum { FACE_NAME_LIMIT = 64 };

/* A worker's ways out: the ports by number, and then the socket thread. */
enum { PORT_LIMIT = 16, WAY_SOCKETS = PORT_LIMIT, WAY_COUNT };

enum face_flags {
    FACE_PADDED = DECODE_PADDED,
    FACE_PEER = DECODE_PEER, /* a cooperating router */
    FACE_LOCAL = 4,          /* an application on this host, for /localhost and /localhop */
    FACE_MULTI_ACCESS = 8,   /* a group: it gets no Nacks, and its own are dropped */
    FACE_BOUND = 16,   /* the cache is bound to its traffic; see strategies/policy/binding.h */
    FACE_LIMITED = 32, /* see face_limit_interests */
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
    const struct transport *transport;
    uint32_t id; /* from 1, and never reused within 2^32 faces */
    uint8_t flags;
    uint8_t state;       /* change it with face_set_state */
    bool mark_due;       /* the next packet gets a CongestionMark */
    uint8_t way;         /* that its frames leave by */
    uint16_t mtu;        /* the most bytes after the header; a larger packet goes in fragments */
    uint16_t room;       /* the most of those that fit a buffer of its way */
    uint8_t header_size; /* that its transport writes before each frame */

    /* Tells apart faces with one remote and one way. Only the transport knows what it counts. */
    uint16_t channel;
    uint16_t allow_place; /* of the list that may refuse its remote (worker/plane.h), or 0 */
    struct address remote;
    uint16_t own_mtu; /* as it was given, which its port's may hold `mtu` below; else 0 */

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

    bool accepted;      /* the remote opened its connection, so it is found by no address */
    uint8_t connection; /* the transport writes it, and then calls plane_note_connections */
    uint8_t followed;   /* the `connection` that the control thread has acted on */
    int failure;        /* the errno that ended the last connection, or 0 */
};

/* What a transport starts a new face from. */
static inline struct face face_of(const struct transport *transport, uint8_t way)
{
    return (struct face){.transport = transport, .way = way, .room = UINT16_MAX};
}

/* Seldom, since other workers may be reading the same cache line. */
static inline void face_note_heard(struct face *face, uint64_t now)
{
    if (READ_ONCE(face->last_heard) + 10 * MILLISECOND < now)
        WRITE_ONCE(face->last_heard, now);
}
