/* A running router's faces: the engine's struct face, with how to reach the other end.
 *
 * Any thread registered for RCU may look faces up. Changes need the router's lock. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/face/address.h"
#include "dataplane/face/congestion.h"
#include "dataplane/port/ip/headers.h"
#include "lookup/rib.h"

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

struct link {
    struct face face;
    uint16_t mtu;        /* of what follows the Ethernet or UDP header */
    uint8_t header_size; /* 0 for a socket or memif */
    uint8_t via;         /* the port or the socket */
    bool mark_due;       /* the next packet gets a CongestionMark */
    uint8_t framing;
    uint16_t room; /* after the UDP header, before IP must fragment */
    struct udp_sums sums;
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
    uint32_t interest_rate;                /* 0 for no limit; see links_limit */
    struct congestion_settings congestion; /* links_add fills them */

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

static inline bool link_is_on_port(const struct link *link)
{
    return link->framing != FRAMING_SOCKET;
}

/* These two are for a UDP face on a port. */
static inline enum ip_version link_ip_version(const struct link *link)
{
    return link->framing == FRAMING_IPV4 ? IP_V4 : IP_V6;
}

static inline size_t link_path_mtu(const struct link *link)
{
    return READ_ONCE(link->room) + UDP_HEADER_SIZE + ip_header_size(link_ip_version(link));
}

/* Seldom, since other workers may be reading the same cache line. */
static inline void link_note_heard(struct link *link, uint64_t now)
{
    if (READ_ONCE(link->last_heard) + 10 * MILLISECOND < now)
        WRITE_ONCE(link->last_heard, now);
}

struct links {
    struct tables *tables;
    struct name_table by_address; /* of face ids */
    struct name_table by_name;
    struct congestion_settings congestion; /* of ports, and of new faces */
    uint32_t interest_rate;                /* of new faces on demand */
    struct rib rib; /* the FIB is written through it, by the control thread */
    struct engine *engines[WORKER_LIMIT];
    uint16_t *faces_by_origin;
};

/* Destroy them even if this fails, and before the tables. */
bool links_init(struct links *links, struct tables *tables, struct error *error);
void links_destroy(struct links *links);

/* Adds a copy of `link`, whose address and name no face has yet. */
struct link *links_add(struct links *links, const struct link *link, struct error *error);

/* Puts a copy of `link` in the place of a face with the same id and name, under an address that no
 * face has yet. The old one is retired. */
struct link *links_replace(struct links *links, struct link *old, const struct link *link,
                           struct error *error);

/* To a name that no face has, or to "". On failure it has none. */
bool links_rename(struct links *links, struct link *link, const char *name, struct error *error);

/* Sets the most Interests a second that are taken from a face; with 0, any number. */
void links_limit(struct links *links, struct link *link, uint32_t interest_rate);

/* Removes a face, and leaves its routes to rib_step. */
bool links_remove(struct links *links, struct link *link, struct error *error);

static inline struct link *links_get(const struct links *links, uint32_t id)
{
    return (struct link *)tables_face(links->tables, id);
}

static inline bool link_is_stream(const struct link *link)
{
    return link->remote.kind >= ADDRESS_TCP;
}

/* Whether silence ends it. An application may wait on its connection for as long as it likes. */
static inline bool link_expires(const struct link *link)
{
    return link->persistency == FACE_ON_DEMAND &&
           !(link->accepted && link->face.flags & FACE_LOCAL);
}

/* For the socket thread: the bytes that wait to leave on a face. */
static inline void link_note_queue(struct link *link, uint64_t queued, uint64_t now)
{
    if (marker_note(&link->marker, &link->congestion, queued, now))
        WRITE_ONCE(link->mark_due, true);
    else if (!link->marker.next && READ_ONCE(link->mark_due))
        WRITE_ONCE(link->mark_due, false);
}

/* The next face from *slot, which starts at 0; NULL after the last. */
struct link *links_next(const struct links *links, uint32_t *slot);

/* The id of the face with this remote, or 0. */
uint32_t links_find_ether(const struct links *links, uint8_t port, uint16_t vlan,
                          const struct rte_ether_addr *mac);
uint32_t links_find_udp(const struct links *links, uint8_t socket,
                        const union socket_address *remote);
uint32_t links_find_udp_on_port(const struct links *links, uint8_t port,
                                const union socket_address *remote);
uint32_t links_find_memif(const struct links *links, uint8_t port);
uint32_t links_find_same(const struct links *links, const struct link *link);

/* NULL where no face has the name. */
struct link *links_find_name(const struct links *links, const char *name);

/* By name, id or remote address, as a user would write it; the error suggests a name. */
struct link *links_find_named(const struct links *links, const char *word, struct error *error);

/* Its name, or for a face made on demand its id. */
struct link_label {
    char text[FACE_NAME_LIMIT + 1];
};

struct link_label link_label(const struct link *link);
struct traffic links_traffic(const struct links *links, const struct link *link);
uint64_t links_pit_places(const struct links *links, const struct link *link);
