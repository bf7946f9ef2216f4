/* Faces on DPDK ports: what goes into their links, and what changes there under traffic. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/worker/plane.h"

/* These fill in how a link is reached, on the port `link->via` and at `link->remote`. */
void port_face_frame_ether(struct face *face, const struct port *port, uint16_t vlan);
void port_face_frame_udp(struct face *face, const struct port *port);

/* The same for a checked face of the operator's. An error blames a key. */
bool port_face_describe(const struct plane *plane, uint8_t port, const struct face_config *wanted,
                        struct face *face, struct error *error);

/* For the control thread: the largest MTU that a face on a port can be given now. */
uint16_t port_face_most_mtu(const struct plane *plane, const struct face *face);

/* For the control thread, once a memif port's face has followed a change of its link. An
 * application that leaves takes the routes that it registered with it. */
void port_face_follow_memif(struct plane *plane, uint8_t number);

/* For the control thread, with the lock, while the port is still halted: gives its faces the
 * address and the MTU that it has now. */
void port_face_follow_reset(struct plane *plane, uint8_t number);

/* The rest is for UDP faces, from any thread that may look at them. */

void port_face_set_next_hop(struct face *face, const struct rte_ether_addr *mac);

/* Notes that a datagram came from the remote, by way of the station `from`. */
void port_face_hear(struct tables *tables, struct face *face, const struct rte_ether_addr *from,
                    uint64_t now);

/* Notes a sign that the remote cannot be reached. */
void port_face_doubt(struct plane *plane, struct face *face, uint64_t now);

/* Sends no IP packet larger than `mtu`, within what the port and IPv6 allow. */
void port_face_set_path_mtu(struct face *face, const struct port *port, uint32_t mtu);

/* For the control thread: has the port let in the VLAN and the group of an Ethernet face that was
 * added, and no longer those that only a removed face needed. */
bool port_face_join(struct plane *plane, const struct face *face, struct error *error);
void port_face_leave(struct plane *plane, const struct face *gone);
