/* Frames come in runs from one remote, so most have the headers of the one before, and need no
 * search for their face. For input.c. */
#pragma once

#include "dataplane/port/udp_transport.h"

struct input_run {
    struct rte_mbuf *const *frames;
    size_t count;
    struct packet *packets;       /* to fill; the one before them is that of `known` */
    const struct rte_mbuf *known; /* a frame that was found to be from `face` */
    size_t header_size;           /* in that frame */
    uint16_t vlan;
    const struct port_udp_face *udp; /* that face, where the frame is UDP; else NULL */
};

/* Takes frames up to the first that needs a closer look, and returns how many. */
size_t input_take_run(struct input_run run, const struct port *port, const struct face *face);

/* Over a virtual link the sending kernel leaves the sum for a NIC to finish, and none does.
 * `pseudo` is the sum of the pseudo-header. */
static ALWAYS_INLINE bool udp_is_unfinished(const struct port *port, const struct rte_udp_hdr *udp,
                                            uint64_t pseudo)
{
    return !port->device.pci && udp->dgram_cksum == checksum_fold(pseudo);
}

/* Nor does one cut a UDP_SEGMENT batch, which comes as one such datagram with more after its first
 * packet. `size` is what has come of it, the header included. */
bool udp_holds_several(const struct rte_udp_hdr *udp, size_t size);

static ALWAYS_INLINE bool udp_is_intact(const struct port *port, const struct rte_mbuf *frame,
                                        const struct rte_udp_hdr *udp, size_t size,
                                        enum ip_version version, uint64_t pseudo)
{
    /* L4_CKSUM_NONE has this bit too: virtio's host vouches for the bytes, but wrote no sum. */
    if (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_GOOD)
        return true;
    if (!udp->dgram_cksum)
        return version == IP_V4;
    if (LIKELY(checksum_is_right(pseudo + checksum_add(udp, size))))
        return true;
    return udp_is_unfinished(port, udp, pseudo) && !udp_holds_several(udp, size);
}
