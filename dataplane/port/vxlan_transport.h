/* NDN in VXLAN on a port, as NDN-DPDK speaks it. Such a face is a UDP face (udp_transport.h) with
 * two more headers, and shares its next hop and path MTU. It is found by its remote's IP address
 * and its `tunnel`, whatever the UDP source port, and is never made on demand. */
#pragma once

#include "dataplane/port/ip/vxlan.h"
#include "dataplane/port/udp_transport.h"

extern const struct transport vxlan_transport;

struct vxlan_face {
    struct port_udp_face udp;
    struct inner_addresses inner; /* a reload may change them; read with vxlan_inner */
};

static inline struct inner_addresses vxlan_inner(const struct vxlan_face *own)
{
    return (struct inner_addresses){.local = READ_ONCE(own->inner.local),
                                    .remote = READ_ONCE(own->inner.remote)};
}

/* Fails if a port with this MTU has no room for the face's `mtu`, or for the least that any face
 * needs. The remote must be resolved. */
bool vxlan_check_mtu(const struct face_config *wanted, uint64_t port_mtu, struct error *error);

/* Returns NULL if the host has no face with this tunnel. */
static inline struct vxlan_face *vxlan_find(const struct plane *plane, uint8_t port,
                                            const struct in6_addr *host, uint32_t tunnel)
{
    return (struct vxlan_face *)face_table_find_tunnel(&plane->faces, port, host, tunnel);
}
