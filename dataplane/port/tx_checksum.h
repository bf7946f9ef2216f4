/* UDP checksums of outgoing frames. Each is first left as a NIC wants it to finish. Where none
 * will, a whole batch is finished just before it leaves: summing bytes that were written a moment
 * ago would wait for each write. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/dpdk/buffers.h"
#include "dataplane/port/ip/headers.h"

/* Marks a frame that udp_finish_header left partial. */
static ALWAYS_INLINE void tx_checksum_defer(struct rte_mbuf *frame, enum ip_version version,
                                            size_t ip_at)
{
    frame->tx_offload = rte_mbuf_tx_offload(ip_at, ip_header_size(version), 0, 0, 0, 0, 0);
    frame->ol_flags |=
        RTE_MBUF_F_TX_UDP_CKSUM | (version == IP_V4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
}

/* Finishes and unmarks those of the frames that are marked. They have at most two buffers, and
 * any padding is zeros. */
void tx_checksum_finish(struct rte_mbuf *const *frames, size_t count);
