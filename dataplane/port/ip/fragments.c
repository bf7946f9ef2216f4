#define ALLOW_EXPERIMENTAL_API /* dropping overdue pieces, which is stable from DPDK 23.11 */

#include "dataplane/port/ip/fragments.h"

#include <stdlib.h>

#include <rte_ip_frag.h>

enum { WAYS = 8, OFFSET_UNIT = 8 };

struct ip_reassembly {
    struct rte_ip_frag_tbl *table;
    struct rte_mempool *large;
    struct drop_counts *drops;
    struct rte_ip_frag_death_row dead;
};

struct ip_reassembly *ip_reassembly_create(struct rte_mempool *large, struct drop_counts *drops)
{
    struct ip_reassembly *reassembly = malloc(sizeof *reassembly);
    if (!reassembly)
        return NULL;
    *reassembly = (struct ip_reassembly){.large = large, .drops = drops};
    reassembly->table = rte_ip_frag_table_create(IP_REASSEMBLY_LIMIT / 4, WAYS, IP_REASSEMBLY_LIMIT,
                                                 IP_REASSEMBLY_TIMEOUT, SOCKET_ID_ANY);
    if (reassembly->table)
        return reassembly;
    free(reassembly);
    return NULL;
}

void ip_reassembly_destroy(struct ip_reassembly *reassembly)
{
    if (reassembly)
        rte_ip_frag_table_destroy(reassembly->table);
    free(reassembly);
}

static void bury(struct ip_reassembly *reassembly)
{
    if (!reassembly->dead.cnt)
        return;
    drops_add(reassembly->drops, DROP_IP_FRAGMENTS, reassembly->dead.cnt);
    rte_ip_frag_free_death_row(&reassembly->dead, 0);
}

static struct rte_mbuf *flatten(struct ip_reassembly *reassembly, struct rte_mbuf *chain)
{
    bool fits = chain->pkt_len <= BUFFER_LARGE;
    struct rte_mbuf *whole =
        fits ? rte_pktmbuf_copy(chain, reassembly->large, 0, UINT32_MAX) : NULL;
    rte_pktmbuf_free(chain);
    if (whole)
        whole->ol_flags &= RTE_MBUF_F_RX_VLAN_STRIPPED; /* the NIC has checked no sum of this */
    else
        drops_add(reassembly->drops, fits ? DROP_NO_BUFFER : DROP_OVERSIZE, 1);
    return whole;
}

struct rte_mbuf *ip_reassembly_add(struct ip_reassembly *reassembly, struct rte_mbuf *frame,
                                   const struct ip_packet *packet, uint64_t now)
{
    uint8_t *header = buffer_bytes(frame) + (packet->header - buffer_bytes(frame));
    frame->l2_len = (uint64_t)(header - buffer_bytes(frame));
    frame->l3_len = (uint64_t)(packet->payload.at - header);
    struct rte_mbuf *whole =
        packet->version == IP_V4
            ? rte_ipv4_frag_reassemble_packet(reassembly->table, &reassembly->dead, frame, now,
                                              (struct rte_ipv4_hdr *)header)
            : rte_ipv6_frag_reassemble_packet(
                  reassembly->table, &reassembly->dead, frame, now, (struct rte_ipv6_hdr *)header,
                  (struct rte_ipv6_fragment_ext *)(header + sizeof(struct rte_ipv6_hdr)));
    bury(reassembly);
    if (!whole)
        return NULL;
    if (packet->version == IP_V4)
        ipv4_set_checksum(rte_pktmbuf_mtod_offset(whole, struct rte_ipv4_hdr *, whole->l2_len));
    return flatten(reassembly, whole);
}

void ip_reassembly_expire(struct ip_reassembly *reassembly, uint64_t now)
{
    rte_ip_frag_table_del_expired_entries(reassembly->table, &reassembly->dead, now);
    bury(reassembly);
}

/* DPDK's own cutters need a port that chains buffers, and give every IPv6 datagram the id 0. */
bool ip_fragmenter_next(struct ip_fragmenter *fragmenter, struct rte_mbuf *piece)
{
    const uint8_t *whole = buffer_bytes(fragmenter->frame);
    size_t headers = fragmenter->ip_at + ip_header_size(fragmenter->version);
    size_t added = fragmenter->version == IP_V6 ? IP_FRAGMENT_HEADER_SIZE : 0;
    size_t room = fragmenter->mtu - ip_header_size(fragmenter->version) - added;
    size_t left = fragmenter->frame->data_len - headers - fragmenter->done;
    bool more = left > room;
    size_t size = more ? room - room % OFFSET_UNIT : left;

    uint8_t *out = mempcpy(buffer_bytes(piece), whole, headers);
    if (fragmenter->version == IP_V4) {
        struct rte_ipv4_hdr *header = (struct rte_ipv4_hdr *)out - 1;
        header->total_length = htons((uint16_t)(sizeof *header + size));
        header->fragment_offset =
            htons((uint16_t)(fragmenter->done / OFFSET_UNIT | (more ? RTE_IPV4_HDR_MF_FLAG : 0)));
        ipv4_set_checksum(header);
    } else {
        struct rte_ipv6_hdr *header = (struct rte_ipv6_hdr *)out - 1;
        struct rte_ipv6_fragment_ext place = {
            header->proto, 0, htons((uint16_t)(fragmenter->done | more)), fragmenter->id};
        header->proto = IPPROTO_FRAGMENT;
        header->payload_len = htons((uint16_t)(added + size));
        out = mempcpy(out, &place, sizeof place);
    }
    memcpy(out, whole + headers + fragmenter->done, size);
    buffer_set_size(piece, headers + added + size);
    fragmenter->done += size;
    return more;
}
