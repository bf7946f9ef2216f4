/* UDP on a port, through the port's own IP host. Its frames come in through input.c, and the slow
 * path finds its next hops. Any thread that may look at a face may call. */
#pragma once

#include "dataplane/port/ip/headers.h"
#include "dataplane/port/port.h"
#include "dataplane/worker/plane.h"

extern const struct transport port_udp_transport;

/* Where a face gets its Ethernet destination: from its configuration, by ARP or neighbour
 * discovery, or from the frames that it receives. */
enum next_hop_source { NEXT_HOP_GIVEN, NEXT_HOP_ASKED, NEXT_HOP_HEARD };

struct port_udp_face {
    struct face face;
    uint8_t version;  /* an enum ip_version */
    uint8_t next_hop; /* an enum next_hop_source */
    struct udp_partial_sums sums;
    uint8_t tunnel_size; /* the bytes of the face's `header_size` that follow the UDP header */
    union {
        uint8_t header[PORT_HEADER_LIMIT];
        uint64_t header_start;
    };
};

/* Returns NULL if the remote has no face. */
static inline struct port_udp_face *port_udp_find(const struct plane *plane, uint8_t port,
                                                  const union socket_address *remote)
{
    return (struct port_udp_face *)face_table_find_udp(&plane->faces, port, 0, remote);
}

/* The next face that is a struct port_udp_face or starts with one, as face_table_next. */
struct port_udp_face *port_udp_next(const struct plane *plane, uint32_t *slot);

/* Adds a face for a remote that has sent a datagram by way of the station `from`, as
 * plane_add_on_demand_locked does. */
enum drop port_udp_add_on_demand(struct plane *plane, uint8_t port,
                                 const union socket_address *remote,
                                 const struct rte_ether_addr *from, uint64_t now);

void port_udp_set_next_hop(struct port_udp_face *own, const struct rte_ether_addr *mac);

/* Notes that a datagram came from the remote, by way of the station `from`. */
void port_udp_hear(struct plane *plane, struct port_udp_face *own,
                   const struct rte_ether_addr *from, uint64_t now);

/* The path MTU is the largest IP packet that the face sends. A new value is raised to IPv6's
 * minimum, and capped at the port's MTU. A tunnel's `mtu` follows it. */
size_t port_udp_path_mtu(const struct port_udp_face *own);
void port_udp_set_path_mtu(const struct plane *plane, struct port_udp_face *own, uint32_t mtu);

/* The rest is for the transports of tunnels, which set `tunnel_size` before `describe`. */

/* As the `send_frame` hook, for a frame that already has the tunnel's own headers. */
void port_udp_send_tunnelled(struct output *output, const struct port_udp_face *own,
                             struct rte_mbuf *frame, size_t room, uint16_t source_port);

/* The `changed` and `port_was_reset` hooks. */
void port_udp_changed(struct plane *plane, const struct face *face);
void port_udp_follow_reset(struct plane *plane, struct face *face);
