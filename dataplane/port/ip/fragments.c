#define ALLOW_EXPERIMENTAL_API /* dropping overdue pieces, which is stable from DPDK 23.11 */

#include "dataplane/port/ip/fragments.h"

#include <stdlib.h>

#include <rte_ip_frag.h>

enum { WAYS = 8, OFFSET_UNIT = 8 };

struct ip_joiner {
    struct rte_ip_frag_tbl *table;
    struct rte_mempool *large;
    struct drop_counts *drops;
    struct rte_ip_frag_death_row dead;
};

struct ip_joiner *ip_joiner_create(struct rte_mempool *large, struct drop_counts *drops)
{
    struct ip_joiner *joiner = malloc(sizeof *joiner);
    if (!joiner)
        return NULL;
    *joiner = (struct ip_joiner){.large = large, .drops = drops};
    joiner->table = rte_ip_frag_table_create(IP_JOIN_LIMIT / 4, WAYS, IP_JOIN_LIMIT,
                                             IP_JOIN_TIMEOUT, SOCKET_ID_ANY);
    if (joiner->table)
        return joiner;
    free(joiner);
    return NULL;
}

void ip_joiner_destroy(struct ip_joiner *joiner)
{
    if (joiner)
        rte_ip_frag_table_destroy(joiner->table);
    free(joiner);
}

static void bury(struct ip_joiner *joiner)
{
    if (!joiner->dead.cnt)
        return;
    drops_add(joiner->drops, DROP_IP_FRAGMENTS, joiner->dead.cnt);
    rte_ip_frag_free_death_row(&joiner->dead, 0);
}

static struct rte_mbuf *flatten(struct ip_joiner *joiner, struct rte_mbuf *chain)
{
    bool fits = chain->pkt_len <= BUFFER_LARGE;
    struct rte_mbuf *whole = fits ? rte_pktmbuf_copy(chain, joiner->large, 0, UINT32_MAX) : NULL;
    rte_pktmbuf_free(chain);
    if (whole)
        whole->ol_flags &= RTE_MBUF_F_RX_VLAN_STRIPPED; /* the NIC has checked no sum of this */
    else
        drops_add(joiner->drops, fits ? DROP_NO_BUFFER : DROP_OVERSIZE, 1);
    return whole;
}

struct rte_mbuf *ip_joiner_add(struct ip_joiner *joiner, struct rte_mbuf *frame,
                               const struct ip_packet *packet, uint64_t now)
{
    uint8_t *header = buffer_bytes(frame) + (packet->header - buffer_bytes(frame));
    frame->l2_len = (uint64_t)(header - buffer_bytes(frame));
    frame->l3_len = (uint64_t)(packet->payload.at - header);
    struct rte_mbuf *whole =
        packet->version == IP_V4
            ? rte_ipv4_frag_reassemble_packet(joiner->table, &joiner->dead, frame, now,
                                              (struct rte_ipv4_hdr *)header)
            : rte_ipv6_frag_reassemble_packet(
                  joiner->table, &joiner->dead, frame, now, (struct rte_ipv6_hdr *)header,
                  (struct rte_ipv6_fragment_ext *)(header + sizeof(struct rte_ipv6_hdr)));
    bury(joiner);
    if (!whole)
        return NULL;
    if (packet->version == IP_V4)
        ipv4_seal(rte_pktmbuf_mtod_offset(whole, struct rte_ipv4_hdr *, whole->l2_len));
    return flatten(joiner, whole);
}

void ip_joiner_expire(struct ip_joiner *joiner, uint64_t now)
{
    rte_ip_frag_table_del_expired_entries(joiner->table, &joiner->dead, now);
    bury(joiner);
}

/* DPDK's own cutters need a port that chains buffers, and give every IPv6 datagram the id 0. */
bool ip_cutter_next(struct ip_cutter *cutter, struct rte_mbuf *piece)
{
    const uint8_t *whole = buffer_bytes(cutter->frame);
    size_t headers = cutter->ip_at + ip_header_size(cutter->version);
    size_t added = cutter->version == IP_V6 ? IP_FRAGMENT_HEADER_SIZE : 0;
    size_t room = cutter->mtu - ip_header_size(cutter->version) - added;
    size_t left = cutter->frame->data_len - headers - cutter->done;
    bool more = left > room;
    size_t size = more ? room - room % OFFSET_UNIT : left;

    uint8_t *out = mempcpy(buffer_bytes(piece), whole, headers);
    if (cutter->version == IP_V4) {
        struct rte_ipv4_hdr *header = (struct rte_ipv4_hdr *)out - 1;
        header->total_length = htons((uint16_t)(sizeof *header + size));
        header->fragment_offset =
            htons((uint16_t)(cutter->done / OFFSET_UNIT | (more ? RTE_IPV4_HDR_MF_FLAG : 0)));
        ipv4_seal(header);
    } else {
        struct rte_ipv6_hdr *header = (struct rte_ipv6_hdr *)out - 1;
        struct rte_ipv6_fragment_ext place = {header->proto, 0,
                                              htons((uint16_t)(cutter->done | more)), cutter->id};
        header->proto = IPPROTO_FRAGMENT;
        header->payload_len = htons((uint16_t)(added + size));
        out = mempcpy(out, &place, sizeof place);
    }
    memcpy(out, whole + headers + cutter->done, size);
    buffer_set_size(piece, headers + added + size);
    cutter->done += size;
    return more;
}
