/* A face is the link to a neighbour or an application. struct face is the part that all faces have.
 * A transport (transport.h) keeps its own data after it. Simulated faces have no transport. */
#pragma once

#include "common/net/address.h"
#include "dataplane/face/congestion.h"
#include "dataplane/face/traffic.h"
#include "ndn/packet.h"

enum { FACE_NAME_LIMIT = 64 };

/* The IncomingFaceId of Data from the cache, as in NFD. No face of a running router has this id. */
enum { FACE_ID_CACHE = 254 };

/* A way is an output through which a worker sends: a port, by number, or the socket thread. */
enum { PORT_LIMIT = 16, WAY_SOCKETS = PORT_LIMIT, WAY_COUNT };

enum face_flags {
    FACE_PADDED = DECODE_PADDED,
    FACE_PEER = DECODE_PEER,   /* a cooperating router */
    FACE_LOCAL = DECODE_LOCAL, /* an application on this host, for /localhost and /localhop */
    FACE_MULTI_ACCESS = 8,     /* a multicast group: Nacks are neither sent nor accepted */
    FACE_BOUND = 16,   /* the cache is bound to its traffic; see strategies/policy/binding.h */
    FACE_LIMITED = 32, /* see face_limit_interests */
    /* A local face that is told where packets came from, and may choose their next hop. */
    FACE_LOCAL_FIELDS = DECODE_LOCAL_FIELDS,
    FACE_RELIABLE = 128, /* frames that it loses are repeated; see reliability.h */
};

enum face_state {
    FACE_UP,
    FACE_DOUBTFUL, /* the remote seems unreachable: used only where no next hop is up */
    FACE_DOWN,
};

/* Who is charged for a face made on demand: hashes of its remote and of that remote's network, each
 * 0 if there is none. See origins.h. */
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
    uint8_t way;         /* the way that its frames leave by */
    uint16_t mtu;        /* the most bytes after the header; a larger packet goes in fragments */
    uint16_t room;       /* the most bytes after the header that fit one buffer of its way */
    uint8_t header_size; /* bytes that its transport writes before each frame */

    /* Tells apart faces with the same remote and way. The transport defines it: a VLAN, say. */
    uint16_t channel;
    /* Index of the allow list that applies to its remote (dataplane/worker/plane.h), or 0. */
    uint16_t allow_place;
    uint32_t tunnel; /* 0 for none; see tunnel.h */
    struct address remote;
    uint16_t own_mtu; /* the configured MTU, or 0; its port may keep `mtu` lower */

    char name[FACE_NAME_LIMIT + 1];  /* "" for a face made on demand */
    bool disabled;                   /* by the operator */
    bool routed;                     /* it has had a plain route (route_is_plain in lookup/rib.h) */
    bool registered;                 /* it has had a route that is not plain */
    uint64_t last_heard, doubted_at; /* times, written by the thread that receives for it */
    struct traffic earlier;          /* its slot's counts when it was added, to subtract */
    uint8_t persistency;
    bool came_named; /* it was created with a name, so by the operator; this never changes */
    bool reliability_chosen; /* a command has turned FACE_RELIABLE on or off */
    struct origin origin;
    uint32_t interest_rate;                /* 0 for no limit; see face_table_limit */
    struct congestion_settings congestion; /* set by face_table_add */

    bool accepted; /* the remote opened its connection; it is not indexed by address */
    /* An enum connection_state. The transport writes it, then calls plane_note_connections. */
    uint8_t connection;
    uint8_t followed; /* the `connection` that the control thread has acted on */
    int failure;      /* the errno that ended the last connection, or 0 */
};

/* Returns the initial value of a transport's new face. */
static inline struct face face_of(const struct transport *transport, uint8_t way)
{
    return (struct face){.transport = transport, .way = way, .room = UINT16_MAX};
}

/* For the control thread. Workers change only FACE_RELIABLE, of a face that follows its remote. */
static inline void face_set_flag(struct face *face, enum face_flags flag, bool on)
{
    if (on)
        __atomic_fetch_or(&face->flags, (uint8_t)flag, __ATOMIC_RELAXED);
    else
        __atomic_fetch_and(&face->flags, (uint8_t)~flag, __ATOMIC_RELAXED);
}

static ALWAYS_INLINE bool face_is_reliable(const struct face *face)
{
    return READ_ONCE(face->flags) & FACE_RELIABLE;
}

/* Whether it is the remote that turns the face's reliability on, by sending a TxSequence. */
static inline bool face_follows_remote(const struct face *face)
{
    return READ_ONCE(face->persistency) == FACE_ON_DEMAND && !READ_ONCE(face->reliability_chosen);
}

/* Updates `last_heard`, but at most every 10 ms, since other workers read the same cache line. */
static inline void face_note_heard(struct face *face, uint64_t now)
{
    if (READ_ONCE(face->last_heard) + 10 * MILLISECOND < now)
        WRITE_ONCE(face->last_heard, now);
}
