#include "dataplane/port/tx_checksum.h"

void tx_checksum_finish(struct rte_mbuf *const *frames, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        if (!(frame->ol_flags & RTE_MBUF_F_TX_UDP_CKSUM))
            continue;
        frame->ol_flags &= ~(RTE_MBUF_F_TX_UDP_CKSUM | RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IPV6);
        size_t udp_at = (size_t)frame->l2_len + frame->l3_len, first = frame->data_len - udp_at;
        struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(buffer_bytes(frame) + udp_at);
        uint64_t sum = checksum_add(udp, first);
        if (UNLIKELY(frame->next))
            sum += checksum_at(checksum_add_any(buffer_bytes(frame->next), frame->next->data_len),
                               first);
        udp->dgram_cksum = udp_checksum(sum);
    }
}
